"""Lay the config out as jobs.

Work is filed under ``results/cache`` by a digest of the settings that it depends on, so equal
work is done once, whoever asks. Snakemake alone decides what is out of date.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.process import Process
from pbhwalk.pipeline.config import Config
from pbhwalk.pipeline.point import Point
from pbhwalk.pipeline.sweep import MAX_BATCH, Sweep, digest
from pbhwalk.pipeline.user_files import map_paths, named_paths, user_files

CACHE = "results/cache"
PAPER_WINDOWS = ("sharp_k", "gaussian")
Settings = dict[str, Any]


@dataclass
class Plan:
    """What each wildcard of the rules stands for."""

    config: Config
    folder: Path
    cores: int
    """How many jobs can run at once. It shapes the batches, and never a result."""
    grids: dict[str, Settings] = field(default_factory=dict)
    """The content of each ``CACHE/{key}/grid.json``: a process on a grid, or a batch of points."""
    draws: dict[str, Settings] = field(default_factory=dict)
    """The settings of each ensemble."""
    _batches: dict[str, list[str]] = field(default_factory=dict)
    _files: dict[str, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        paper = self.config.paper
        model = {"spectrum": paper.spectrum(), "threshold": paper.threshold}
        self.paper = {
            window: Point.parse(model | {"window": window, "ensemble": self.config.ensemble})
            for window in PAPER_WINDOWS
        }
        self.sweeps = {sweep.folder: sweep for sweep in self.config.sweeps}

    @property
    def planned_sweeps(self) -> list[str]:
        """The sweeps that this run's targets have asked for. The workflow of 0.1.0 reads it."""
        return list(self._batches)

    def chunks(self, point: Point, paths: Iterable[str] = ()) -> list[str]:
        """The files of the point's ensemble, in order. ``paths`` are its own, as written."""
        sampling = point.ensemble
        assert sampling
        written = {str(Path(path).resolve()): path for path in paths}  # parsing made them absolute
        settings = map_paths(point.resolved(), lambda path: written.get(path, path))
        grid = {name: settings[name] for name in Process.model_fields}
        grid = {"process": grid, "step": sampling.step, "steps": sampling.steps}
        key = f"walks/{digest(grid)}"
        draw = {
            "threshold": settings["threshold"],
            "seed": sampling.seed,
            "chunks": sampling.chunks,
        }
        draw["bin_steps"] = sampling.bin_steps
        if not point.has_plain_barrier:
            draw["collapse"] = {name: settings[name] for name in ("collapse", "mass")}
            draw["tables"] = [_file_checksum(Path(path).absolute()) for path in user_files(draw)]
        self.grids[key], self.draws[digest(draw)] = grid, draw
        folder = f"{CACHE}/{key}/{sampling.method}/{digest(draw)}"
        return [f"{folder}/{chunk}.npz" for chunk in range(len(sampling.chunks))]

    def ensembles(self, key: str) -> dict[str, list[str]]:
        """The chunks of each point in a batch that has an ensemble and can be drawn."""
        found = {}
        for name, settings in self.grid(key)["points"].items():
            with suppress(PbhwalkError):  # the batch's job meets the same error, and records it
                if "ensemble" in settings and (point := Point.parse(settings)).ensemble:
                    point.collapse_rule(point.covariance())
                    found[name] = self.chunks(point, named_paths(settings))
        return found

    def grid(self, key: str) -> Settings:
        """Planned on demand: a cluster job starts from its own wildcards alone."""
        if key.startswith("sweeps/"):
            self.batches(key.split("/")[1])
            if key not in self.grids:  # on a cluster, while other batches' grids are being remade
                self.grids[key] = {"points": store.read_json(f"{CACHE}/{key}/grid.json")["points"]}
        elif key not in self.grids:
            self._plan_ensembles()
        return self.grids[key]

    def draw(self, name: str) -> Settings:
        if name not in self.draws:
            self._plan_ensembles()
        return self.draws[name]

    def _plan_ensembles(self) -> None:
        for point in self.paper.values():
            self.chunks(point)
        for name, sweep in self.sweeps.items():
            listed = sweep.point_list(self.folder)
            if sweep.is_sampled(listed.keys if listed else ()):
                for key in self.batches(name):
                    self.ensembles(key)

    def tables(self, key: str) -> list[str]:
        """The users' files behind a grid, as inputs for the workflow of 0.1.0: none has braces."""
        return [path for path in self._user_files(key) if not {"{", "}"} & set(path)]

    def table_checksums(self, key: str) -> list[str]:
        """The path and checksum of each of the users' files behind a grid."""
        return [f"{path} {_file_checksum(Path(path).absolute())}" for path in self._user_files(key)]

    def _user_files(self, key: str) -> list[str]:
        if key not in self._files:
            self._files[key] = user_files(self.grid(key))
        return self._files[key]

    def listing(self, name: str) -> str:
        """A digest of what a sweep's globs and its file of points come to."""
        sweep = self.sweeps[name]
        listed = sweep.point_list(self.folder)
        return digest(
            [sweep.axes(self.folder), listed and [listed.keys, listed.rows, listed.carried]]
        )

    def batches(self, name: str) -> list[str]:
        """The keys of a sweep's batches. Earlier batches are kept while all their points stay."""
        if name not in self._batches:
            sweep = self.sweeps[name]
            settings = (sweep.settings(v, self.folder) for v in sweep.combinations(self.folder))
            left = {digest(point): point for point in settings}
            size = sweep.batch_size or min(max(-(-len(left) // self.cores), 16), MAX_BATCH)
            batches = []
            for names in _earlier_batches(sweep):
                if all(point in left for point in names):
                    batches.append({point: left.pop(point) for point in names})
            batches += _pack(left, size)
            keyed = {f"sweeps/{name}/{digest(sorted(batch))}": batch for batch in batches}
            self.grids |= {key: {"points": batch} for key, batch in keyed.items()}
            self._batches[name] = sorted(keyed)
        return self._batches[name]


@cache
def _file_checksum(path: Path) -> str:
    return store.checksum(path.read_bytes())


def _earlier_batches(sweep: Sweep) -> list[list[str]]:
    found = []
    for file in sorted(Path(CACHE, "sweeps", sweep.folder).glob("*/grid.json")):
        with suppress(PbhwalkError):  # if it is still needed, its job names it
            found.append(list(store.read_json(file)["points"]))
    return sorted(found, key=len, reverse=True)


def _pack(points: dict[str, Settings], size: int) -> Iterator[dict[str, Settings]]:
    """Batches of about ``size``, which keep together the points that share a covariance."""
    groups = defaultdict(list)
    for name, point in points.items():
        groups[digest([point.get(key) for key in Process.model_fields])].append(name)
    batch: list[str] = []
    for _, group in sorted(groups.items()):  # in no order, so that batches cost about the same
        for start in range(0, len(group), size):
            batch += group[start : start + size]
            if len(batch) >= size:
                yield {name: points[name] for name in batch}
                batch = []
    if batch:
        yield {name: points[name] for name in batch}
