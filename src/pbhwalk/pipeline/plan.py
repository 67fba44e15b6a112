"""Lay the config out as jobs.

Work is filed under ``results/cache`` by a digest of the settings that it depends on, so equal
work is done once, whoever asks. Whether that work is up to date is for `freshness` to say.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pbhwalk import store
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.process import Process
from pbhwalk.pipeline.config import Config
from pbhwalk.pipeline.freshness import snapshots
from pbhwalk.pipeline.freshness.digests import digest
from pbhwalk.pipeline.freshness.user_files import (
    INVENTED,
    fingerprint,
    map_paths,
    named_paths,
    read_paths,
    user_files,
)
from pbhwalk.pipeline.sweeps.layout import Layout
from pbhwalk.pipeline.sweeps.packing import pack
from pbhwalk.pipeline.sweeps.point import Point
from pbhwalk.pipeline.sweeps.sweep import MAX_BATCH, Sweep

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
    follows: bool = False
    """Whether this is a cluster's job, which keeps to the snapshots of the run that sent it."""
    prefix: str = ""
    """What a workflow that imports ours puts before each of our paths."""
    _batches: dict[str, list[str]] = field(default_factory=dict)
    _ensembles: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    _paths: dict[str, list[str]] = field(default_factory=dict)
    _fingerprints: dict[str, str] = field(default_factory=dict)
    _saved: set[str] = field(default_factory=set)
    """The sweeps and the fingerprints that are in the snapshots."""

    def __post_init__(self) -> None:
        paper = self.config.paper
        model = {"spectrum": paper.spectrum(), "threshold": paper.threshold}
        self.paper = {
            window: Point.parse(model | {"window": window, "ensemble": self.config.ensemble})
            for window in PAPER_WINDOWS
        }
        self.sweeps = {sweep.folder: sweep for sweep in self.config.sweeps}
        if self.follows:
            self._fingerprints = snapshots.read(snapshots.FINGERPRINTS)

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
            # A threshold may come from the spectrum's shape, so the job reads that table too.
            draw["tables"] = [*map(self._fingerprint, read_paths([grid, draw]))]
        self.grids[key], self.draws[digest(draw)] = grid, draw
        folder = f"{CACHE}/{key}/{sampling.method}/{digest(draw)}"
        return [f"{folder}/{chunk}.npz" for chunk in range(len(sampling.chunks))]

    def ensembles(self, key: str) -> dict[str, list[str]]:
        """The chunks of each point in a batch that has an ensemble and can be drawn."""
        if key not in self._ensembles:
            self.table_checksums(key)  # first, so that a job notices an edit made from here on
            found = {}
            for name, settings in self.grid(key)["points"].items():
                with suppress(PbhwalkError):  # the batch's job meets the same error, and records it
                    if "ensemble" in settings and (point := Point.parse(settings)).ensemble:
                        point.collapse_rule(point.covariance())
                        found[name] = self.chunks(point, named_paths(settings))
            self._ensembles[key] = found
        return self._ensembles[key]

    def grid(self, key: str) -> Settings:
        """The settings behind ``key``. A cluster's job knows only its key, so plan on demand."""
        if key.startswith("sweeps/"):
            self.batches(key.split("/")[1])
            if key not in self.grids:  # on a cluster, while other batches' grids are being remade
                self.grids[key] = {
                    "points": store.read_json(f"{self.prefix}{CACHE}/{key}/grid.json")["points"]
                }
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
            listed = self.layout(name).listed
            if sweep.is_sampled(listed.keys if listed else ()):
                for key in self.batches(name):
                    self.ensembles(key)

    def tables(self, key: str) -> list[str]:
        """The users' files behind a grid, for the workflow of 0.1.0 to declare as inputs.

        Those with braces in their names are left out, as Snakemake would take them for wildcards.
        """
        return [path for path in user_files(self.grid(key)) if not {"{", "}"} & set(path)]

    def table_checksums(self, key: str) -> list[str]:
        """The fingerprint of each of the users' files, folders and globs behind a grid."""
        if key not in self._paths:
            self._paths[key] = read_paths(self.grid(key))
        return [*map(self._fingerprint, self._paths[key])]

    def uses_invented(self, key: str) -> bool:
        """Whether a batch reads the invented pulsar data."""
        signals = [point.get("signals") for point in self.grid(key)["points"].values()]
        return INVENTED in named_paths(signals)

    def fit_axes(self, name: str) -> dict[str, list[Any]]:
        """The values on each axis of a sweep that has a `fit`."""
        if not self.sweep(name).fit:
            raise PbhwalkError(f"sweep {name!r} has no `fit`; add one, with the amplitude's prior")
        return self.layout(name).axes

    def fit_files(self, name: str) -> list[Settings]:
        """The settings of a fit, once for each value of each axis."""
        sweep, axes = self.sweep(name), self.fit_axes(name)
        first = {key: values[0] for key, values in axes.items()}
        varied = (first | {key: value} for key, values in axes.items() for value in values)
        return [sweep.whole_settings(values, self.folder) for values in (first, *varied)]

    def fit_checksums(self, name: str) -> list[str]:
        return [*map(self._fingerprint, read_paths(self.fit_files(name)))]

    def _fingerprint(self, path: str) -> str:
        """Taken once, so that every job of a run must find the same content."""
        if path not in self._fingerprints:
            self._fingerprints[path] = fingerprint(path)
        return self._fingerprints[path]

    def sweep(self, name: str) -> Sweep:
        """The sweep whose folder is called ``name``."""
        if name not in self.sweeps:
            raise PbhwalkError(
                f"the config has no sweep {name!r}, only {', '.join(self.sweeps) or 'none'}; check "
                "the name, and any --configfile"
            )
        return self.sweeps[name]

    def layout(self, name: str) -> Layout:
        """A sweep's axes and points, as they were when the run began."""
        sweep = self.sweep(name)
        if self.follows:
            snapshot = snapshots.read(self._snapshot_path(name))
            if snapshot.get("sweep") == digest(sweep.resolved()):
                return Layout.from_record(snapshot["layout"])
        return sweep.layout(self.folder)

    def listing(self, name: str) -> str:
        """A digest of what a sweep's globs and its file of points come to."""
        return digest(self.layout(name).record())

    def batches(self, name: str) -> list[str]:
        """The keys of a sweep's batches. Earlier batches are kept while all their points stay."""
        if name not in self._batches:
            sweep = self.sweep(name)
            settings = (sweep.settings(v, self.folder) for v in self.layout(name).combinations())
            left = {digest(point): point for point in settings}
            size = sweep.batch_size or min(max(-(-len(left) // self.cores), 16), MAX_BATCH)
            batches = []
            for names in self._earlier_batches(name, set(left)):
                if all(point in left for point in names):
                    batches.append({point: left.pop(point) for point in names})
            batches += pack(left, size)
            keyed = {f"sweeps/{name}/{digest(sorted(batch))}": batch for batch in batches}
            self.grids |= {key: {"points": batch} for key, batch in keyed.items()}
            self._batches[name] = sorted(keyed)
        return self._batches[name]

    def _earlier_batches(self, name: str, wanted: set[str]) -> list[list[str]]:
        """The last run's batches if it had the ``wanted`` points, or else all in the cache."""
        last = snapshots.read(self._snapshot_path(name)).get("batches", [])
        if {point for batch in last for point in batch} == wanted:
            return list(last)
        found = []
        for file in sorted(Path(self.prefix, CACHE, "sweeps", name).glob("*/grid.json")):
            with suppress(PbhwalkError):  # if it is still needed, its job names it
                found.append(list(store.read_json(file)["points"]))
        return sorted(found, key=len, reverse=True)

    def _snapshot_path(self, name: str) -> Path:
        return snapshots.of_sweep(f"{self.prefix}results/sweeps/{name}")

    def save_snapshots(self) -> None:
        """Write down what has been planned since the last call. Only a real run calls this."""
        for name in self._batches.keys() - self._saved:
            snapshot = {
                "sweep": digest(self.sweeps[name].resolved()),
                "layout": self.layout(name).record(),
                "batches": [list(self.grids[key]["points"]) for key in self._batches[name]],
            }
            snapshots.write(self._snapshot_path(name), snapshot)
        if not self._saved.issuperset(self._fingerprints.values()):
            earlier = snapshots.read(snapshots.FINGERPRINTS)  # another run's jobs may need them
            snapshots.write(snapshots.FINGERPRINTS, earlier | self._fingerprints)
        self._saved.update(self._batches, self._fingerprints.values())
