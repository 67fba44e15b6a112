"""Tell Snakemake, by content alone, which results are today's.

Snakemake goes by file times and by notes in ``.snakemake/``, and neither survives a copy, an
archive or `git restore`. So every job has one more input, its recipe: a file named by a digest of
the job's settings, code and libraries, and of the recipes of its inputs. If the outputs lack a
receipt for that recipe, the file is written anew, and Snakemake finds an input newer than the
outputs. If they have one, the recipe is `ancient`, and no input is left newer than the outputs.
"""

import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pbhwalk.pipeline import receipts, snapshots
from pbhwalk.pipeline.sources import checksums_by_path, code_checksums, library_versions
from pbhwalk.pipeline.sweep import digest

RECIPES = Path(".snakemake/recipes")


@dataclass
class Task:
    """One job of one rule."""

    script: Path
    settings: dict[str, Any]
    """Its wildcards and params."""
    upstream: Sequence["Task"]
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
        """Why the job must run again. Missing outputs are for Snakemake to miss."""
        receipt = receipts.read(self.outputs)
        failure = receipt and any(map(os.path.exists, self.outputs)) and receipt.failure
        return self.why_stale() or failure or None

    def why_stale(self) -> str | None:
        """Why the outputs, as they are at this moment, are not what today's recipe gives."""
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

    def settle(self) -> int:
        """Date fresh outputs no earlier than their inputs. Return the latest time of all, in ns.

        A copy can leave a result older than its inputs, which Snakemake would take for stale.
        Marking the inputs `ancient` is no cure: that also stops a rerun from being passed on, and
        Snakemake looks no further down a chain once it has found a job to run.
        """
        if self._latest is not None:
            return self._latest
        inputs = max((task.settle() for task in self.upstream), default=0)
        times = [inputs]
        for output in filter(Path.exists, map(Path, self.outputs)):
            stamp = output / ".snakemake_timestamp"  # which dates a folder
            dated = stamp if stamp.exists() else output
            times.append(dated.stat().st_mtime_ns)
            if times[-1] < inputs and not self.outdated:
                with suppress(OSError):  # then it is merely recomputed
                    os.utime(dated, ns=(inputs, inputs))
        self._latest = max(times)
        return self._latest

    def recipe_file(self, renew: bool) -> str:
        """The recipe as a file; with ``renew``, one that is newer than the outputs."""
        # In a folder of its own: Snakemake lists a folder once, and misses what is added later.
        path = RECIPES / f"{self.script.stem}.{digest(self.recipe)}" / "recipe.json"
        code = checksums_by_path(self.script)  # for the job to check; a folder may have moved
        if renew or snapshots.read(path).get("code") != code:
            # The time gives it a new checksum, or Snakemake would forgive it for being newer.
            snapshots.write(path, {"recipe": self.recipe, "code": code, "time": time.time()})
        if renew:
            now = path.stat().st_mtime
            for output in map(Path, self.outputs):
                if output.is_file() and output.stat().st_mtime >= now:  # from a clock that ran fast
                    os.utime(output, (now - 2, now - 2))  # some file systems count in 2 s
        return str(path)
