"""Module paths and names of earlier releases, which keep working.

An old path gives the very module that replaced it. Importing by that path also gives the module,
and its classes, the old names of whatever has since been renamed.
"""

import sys
from collections.abc import Callable
from functools import reduce, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar, cast

MOVED = {
    "amplitude": "abundance.amplitude",
    "arrays": "numerics.arrays",
    "bounds": "abundance.bounds",
    "closed_forms": "paper.closed_forms",
    "convention": "collapse.mass_convention",
    "counting": "sampling.counting",
    "covariance": "field.covariance",
    "crossing": "solvers.crossing",
    "ensemble": "sampling.ensemble",
    "estimates": "abundance.estimates",
    "factors": "sampling.factors",
    "halo": "paper.halo",
    "mass": "abundance.mass_function",
    "normal": "numerics.normal",
    "observations.posterior": "inference._grid_posterior",
    "ornstein_uhlenbeck": "paper.ornstein_uhlenbeck",
    "pipeline.analytic": "paper.analytic",
    "pipeline.batch": "pipeline.sweeps.batch",
    "pipeline.claims": "paper.claims",
    "pipeline.closing_words": "pipeline.sweeps.closing_words",
    "pipeline.counted": "pipeline.sweeps.ensemble_point",
    "pipeline.ensemble_barrier": "pipeline.ensembles.barrier",
    "pipeline.ensemble_point": "pipeline.sweeps.ensemble_point",
    "pipeline.plain": "pipeline.freshness.digests",
    "pipeline.point": "pipeline.sweeps.point",
    "pipeline.point_list": "pipeline.sweeps.point_list",
    "pipeline.receipts": "pipeline.freshness.receipts",
    "pipeline.recipes": "pipeline.freshness.recipes",
    "pipeline.sampling": "sampling.options",
    "pipeline.setting_keys": "pipeline.sweeps.setting_keys",
    "pipeline.sources": "pipeline.freshness.sources",
    "pipeline.stages": "pipeline.ensembles.chunks",
    "pipeline.stored_curves": "pipeline.sweeps.stored_curves",
    "pipeline.summary": "pipeline.sweeps.summary",
    "pipeline.summary_columns": "pipeline.sweeps.summary_columns",
    "pipeline.sweep": "pipeline.sweeps.sweep",
    "pipeline.sweep_check": "pipeline.sweeps.check",
    "pipeline.user_files": "pipeline.freshness.user_files",
    "plots.sweep.sheet": "plots.sweep.page",
    "power": "field.power_panels",
    "process": "field.process",
    "quadrature": "field.quadrature",
    "report": "cli.report",
    "sampling.summits": "solvers.critical.counted",
    "scaffold": "cli.scaffold",
    "solvers.chance_anchor": "solvers.smooth.anchor",
    "solvers.chance_fit": "solvers.smooth.chance_curve",
    "solvers.chance_grid": "solvers.smooth.grid",
    "solvers.conditioned": "solvers.walks.conditioned",
    "solvers.doubts": "solvers.robustness",
    "solvers.first_chance": "solvers.smooth.first_chance",
    "solvers.heights": "solvers.critical.masses",
    "solvers.local_walks": "solvers.walks.non_gaussian",
    "solvers.panels": "solvers.walks.panels",
    "solvers.paths": "solvers.walks.whole_walks",
    "solvers.rice": "solvers.smooth.rice",
    "solvers.risers": "solvers.smooth.counted_chance",
    "solvers.slope_bridge": "solvers.walks.slope_bridge",
    "solvers.summit_anchor": "solvers.critical.anchor",
    "solvers.summit_density": "solvers.critical.density",
    "solvers.summit_fit": "solvers.critical.summit_factor",
    "solvers.summits": "solvers.critical.summits",
    "solvers.survey": "solvers.walks.crossing_range",
    "solvers.walk": "solvers.walks.walk",
    "spectra": "field.spectrum_shapes",
    "tables.last_line": "tables.chain_files._last_line",
    "tables.records": "tables.chain_files._records",
    "tables.spectrum": "tables.spectrum_file",
    "windows": "field.windows",
}
"""Each old path under ``pbhwalk``, and today's."""

RENAMED = {
    "pipeline.closing_words": {"Table": "Columns", "doubts": "column_warnings"},
    "pipeline.plain": {"plain": "canonical"},
    "pipeline.recipes": {"Task.settle": "Task.align_times"},
    "plots.sweep.sheet": {
        "Panel.entitle": "Panel.set_title",
        "Panel.say": "Panel.show_instead",
        "Panel.sheet": "Panel.page",
        "Sheet": "PanelPage",
        "Sheet.key": "PanelPage.add_to_legend",
    },
    "solvers.chance_anchor": {
        "Draws": "solvers.walks.conditioned:ChanceSamples",
        "NEGLECTED": "solvers.walks.conditioned:NEGLECTED",
        "Upcrossers": "ChanceSampler",
    },
    "solvers.chance_fit": {"Fit": "ChanceCurve", "Nodes": "RateNodes"},
    "solvers.conditioned": {"Conditioned": "NoEarlierCrossing", "Walks": "ConditionedWalks"},
    "solvers.doubts": {"doubts": "robustness_warnings"},
    "solvers.panels": {"tilts": "total_weights"},
    "solvers.paths": {
        "Nodes": "LevelSampler",
        "Nodes.pins": "LevelSampler.draw",
        "Paths": "WholeWalks",
        "Paths.pinned": "WholeWalks.through",
        "Pinned": "WalksThroughPoint",
        "Pins": "PointValues",
    },
    "solvers.risers": {
        "Risers": "CountedChance",
        "starts_afresh": "solvers.critical.anchor:rises_again",
    },
    "solvers.summit_anchor": {"Ladder": "SummitGrid", "RUNGS": "SAMPLED_HEIGHTS"},
    "solvers.summit_fit": {"SummitFit": "SummitFactor"},
    "solvers.survey": {"Survey": "CrossingRange", "survey": "crossing_range"},
}
"""For an old path, each old name and today's: in the same module, or else as ``path:name``."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def formerly(**renamed: str) -> Callable[[_Function], _Function]:
    """Let a function also take arguments by their released names, given here as old="new"."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def translated(*values: Any, **named: Any) -> Any:
            return function(*values, **{renamed.get(key, key): named[key] for key in named})

        vars(translated)["former_arguments"] = renamed
        return cast(_Function, translated)

    return decorate


def today(module: str) -> str:
    """The present name of ``module``, such as ``pbhwalk.sampling.factors``."""
    package, _, path = module.partition(".")
    return f"{package}.{MOVED[path]}" if package == "pbhwalk" and path in MOVED else module


class Redirect:
    """An import hook that answers an old path with the very module that replaced it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if today(name) != name else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's placeholder will do, since `exec_module` replaces it."""

    def exec_module(self, module: ModuleType) -> None:
        present = sys.modules[module.__name__] = import_module(today(module.__name__))
        for old, new in RENAMED.get(module.__name__.partition(".")[2], {}).items():
            path, _, name = new.rpartition(":")
            home = import_module(f"pbhwalk.{path}") if path else present
            *owners, last = old.split(".")
            setattr(reduce(getattr, owners, present), last, reduce(getattr, name.split("."), home))
