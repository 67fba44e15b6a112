"""Find the jobs whose results are stale, and make Snakemake rerun those and no others.

A job's recipe is four digests: of its settings, its code, its libraries, and the recipes of the
jobs that make its inputs. The last passes any change down to all that follows from it.
`Task.why_stale` compares the recipe with the one on the job's receipt.

Snakemake reruns a job if an input is newer than an output, so the verdict is put in those terms.
Every job has one more input, a small file that holds its recipe.

- If the result is stale, that file is written anew, and so is newer than the outputs.
- If not, the rule marks the file `ancient`, which has Snakemake ignore its time, and
  `Task.align_times` sees to it that no other input is newer than the outputs either.
"""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pbhwalk.pipeline.freshness import receipts, snapshots
from pbhwalk.pipeline.freshness._declared import declarations
from pbhwalk.pipeline.freshness.digests import digest
from pbhwalk.pipeline.freshness.sources import checksums_by_path, code_checksums, library_versions

RECIPES = Path(".snakemake/recipes")


@dataclass
class Task:
    """One job of one rule."""

    script: Path
    settings: dict[str, Any]
    """Its wildcards and params."""
    upstream: Sequence["Task"]
    """The jobs that make its inputs."""
    outputs: Sequence[str]
    _latest: int | None = None

    @cached_property
    def recipe(self) -> dict[str, str]:
        """A digest of each thing that decides the outputs. No time or absolute path enters."""
        return {
            "settings": digest(self.settings),
            "code": digest(code_checksums(self.script)),
            "libraries": digest(library_versions(self.script)),
            "inputs": digest([task.recipe for task in self.upstream]),
        }

    @cached_property
    def outdated(self) -> str | None:
        """Why the job must run again, if it must: its result is stale, or held no answer."""
        receipt = receipts.read(self.outputs)
        failure = receipt and any(map(os.path.exists, self.outputs)) and receipt.failure
        return self.why_stale() or failure or None

    def why_stale(self) -> str | None:
        """Why the outputs, as they are at this moment, are not what today's recipe gives.

        It is None if they are, and also if there are none: Snakemake itself remakes missing files,
        and only if they are needed.
        """
        present = [*map(receipts.fingerprint, self.outputs)]
        if not any(present):
            return None
        receipt = receipts.read(self.outputs)
        if receipt is None:
            return "there is no record of how it was made"
        if changed := [
            part for part in self.recipe if self.recipe[part] != receipt.recipe.get(part)
        ]:
            return f"its {' and '.join(changed)} changed"
        return "it was changed after it was made" if receipt.outputs != present else None

    def align_times(self) -> int:
        """Date fresh outputs no earlier than their inputs. Return the latest time of all, in ns.

        Copying a folder can leave a result older than its inputs, which Snakemake would take for
        stale. Marking those inputs `ancient` instead would be wrong: Snakemake would then keep the
        result even when it reruns the job that makes them.
        """
        if self._latest is not None:
            return self._latest
        inputs = max((task.align_times() for task in self.upstream), default=0)
        times = [inputs]
        for output in filter(Path.exists, map(Path, self.outputs)):
            stamp = output / ".snakemake_timestamp"  # by which Snakemake dates a folder
            dated = stamp if stamp.exists() else output
            times.append(dated.stat().st_mtime_ns)
            if times[-1] < inputs and not self.outdated:
                with suppress(OSError):  # then it is merely recomputed
                    os.utime(dated, ns=(inputs, inputs))
        self._latest = max(times)
        return self._latest

    def recipe_file(self, renew: bool) -> str:
        """The recipe as a file; with ``renew``, one that is newer than the outputs."""
        # Each has its own folder, as Snakemake lists a folder once and misses later additions.
        path = RECIPES / f"{self.script.stem}.{digest(self.recipe)}" / "recipe.json"
        code = checksums_by_path(self.script)  # for the job to check; a folder may have moved
        record = {"recipe": self.recipe, "code": code, "declarations": declarations()}
        if renew or snapshots.read(path) | {"time": None} != record | {"time": None}:
            # Snakemake ignores a newer input whose content is the same, so the time goes in too.
            snapshots.write(path, record | {"time": time.time()})
        if renew:
            now = path.stat().st_mtime
            for output in map(Path, self.outputs):
                if output.is_file() and output.stat().st_mtime >= now:  # from a clock that ran fast
                    os.utime(output, (now - 2, now - 2))  # some file systems count in 2 s
        return str(path)
