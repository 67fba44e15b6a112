"""The workflow's config, validated as a whole before any job runs."""

import difflib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from pbhwalk.errors import PbhwalkError
from pbhwalk.field.spectrum_shapes import Amplitude, GaussianBump
from pbhwalk.model import Threshold
from pbhwalk.pipeline.freshness.user_files import INVENTED, named_paths
from pbhwalk.pipeline.sweeps.check import check_sweep
from pbhwalk.pipeline.sweeps.setting_keys import is_key
from pbhwalk.pipeline.sweeps.sweep import Sweep
from pbhwalk.sampling.options import MAX_STEPS, Sampling
from pbhwalk.settings import Count, Number, Positive, Seed, Settings, require
from pbhwalk.yaml_text import read_yaml, require_small

KStar = Annotated[Number, Field(ge=0.01, le=1000)]
Width = Annotated[Number, Field(ge=1e-3, le=5)]
Walks = Annotated[Count, Field(ge=100, le=10**7)]
_NULLS = ("null", "Null", "NULL", "~", "")


class Paper(Settings):
    """The paper's model, with scales in units of the bump's width Δ."""

    amplitude: Amplitude
    """The spectrum's amplitude P₀."""
    k_star: KStar
    """The wavenumber k̃★ of the bump, in units of its width."""
    alpha: Annotated[Number, Field(ge=0, le=100)]
    """The power α of k by which the bump rises."""
    threshold: Threshold
    """The threshold δc."""
    k_star_curves: Annotated[list[KStar], Field(min_length=1, max_length=7)]
    """The k̃★ of the curves in figure 1, right; at most seven."""

    def spectrum(self) -> dict[str, Any]:
        return GaussianBump(
            amplitude=self.amplitude, k_star=self.k_star, alpha=self.alpha
        ).resolved()


class Supplement(Settings):
    """The supplementary figures."""

    seed: Seed
    """The seed of these figures' walks."""
    walks: Walks
    """The number of walks in each of their ensembles."""
    steps: Annotated[list[Positive], Field(min_length=1)]
    """The steps Δτ̃ of figure S4. One that needs over 4,000 steps is left out, with a warning."""
    target_f_pbh: Positive
    """The f_PBH at which figure S5 compares the windows."""
    amplitudes: Annotated[list[Amplitude], Field(min_length=1, max_length=7)]
    """The amplitudes of figure S6; at most seven."""
    widths: Annotated[list[Width], Field(min_length=1)]
    """The widths of figure S6."""


class Config(Settings):
    """All of config.yaml."""

    paper: Paper
    """The paper's model."""
    ensemble: Sampling
    """The paper's Monte Carlo."""
    supplement: Supplement
    """The supplementary figures."""
    sweeps: Annotated[list[Sweep], BeforeValidator(lambda sweeps: [] if sweeps is None else sweeps)]
    """What `snakemake sweeps` runs. A list given with `--configfile` replaces this one."""

    @property
    def convergence_end(self) -> float:
        """The τ̃ by which the paper's walks have all but stopped crossing."""
        return self.paper.k_star + 4 + self.paper.alpha**0.5 / 2

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        steps, most = self.supplement.steps, MAX_STEPS["structured"]
        require(max(steps) <= 0.5, "supplement.steps should be at most 0.5")
        require(
            self.convergence_end / max(steps) <= most,
            f"supplement.steps: {max(steps):g} makes a grid too large for memory at this "
            f"paper.k_star; use at least {1.05 * self.convergence_end / most:.2g}",
        )
        folders = [sweep.folder.lower() for sweep in self.sweeps]
        for sweep in self.sweeps:
            once = folders.count(sweep.folder.lower()) == 1
            require(once, f"sweeps: the name {sweep.name!r} is used twice; rename one")
        return self


def load_config(
    merged: dict[str, Any],
    files: Sequence[str | Path],
    folder: Path | None = None,
    check: bool = True,
) -> tuple[Config, Path]:
    """Validate the config that Snakemake merged from ``files``, of which later ones win.

    Also return the ``folder`` from which the sweeps' paths start, by default `sweeps_folder`. It
    is relative if it lies inside the working directory, so that no result depends on where that
    is. ``check`` tries the sweeps' points too, which a cluster's job need not repeat.
    """
    folder = folder or sweeps_folder(files)
    with suppress(ValueError):
        folder = folder.resolve().relative_to(Path.cwd())
    require_small(merged, "config")
    config = Config.parse(_with_nulls(merged), source="config")
    for sweep in config.sweeps if check else ():
        if files:
            _require_todays_workflow(sweep, Path(files[0]).parent)
        check_sweep(sweep, folder)
    return config, folder


def sweeps_folder(files: Sequence[str | Path]) -> Path:
    """The folder of the last config file that has `sweeps`, or else the working directory."""
    naming = [Path(file) for file in files if "sweeps" in (read_yaml(Path(file)) or {})]
    return naming[-1].absolute().parent if naming else Path.cwd()


def without_foreign_keys(merged: dict[str, Any]) -> dict[str, Any]:
    """A config shared with an importing workflow, less its keys. A misspelling of ours stays."""
    return {
        key: value
        for key, value in merged.items()
        if difflib.get_close_matches(str(key), Config.model_fields, cutoff=0.8)
    }


def _with_nulls(value: Any, key: str = "") -> Any:
    """Snakemake reads `--config` with a loader that leaves YAML's null as text."""
    if isinstance(value, dict):
        return {name: _with_nulls(item, str(name)) for name, item in value.items()}
    if isinstance(value, list) and key == "points":  # a carried column may hold any text
        return [
            {name: _with_nulls(cell) if is_key(str(name)) else cell for name, cell in row.items()}
            if isinstance(row, dict)
            else row
            for row in value
        ]
    if isinstance(value, list):
        return [_with_nulls(item, key) for item in value]
    return None if value in _NULLS and key not in ("name", "path", "column") else value


def _require_todays_workflow(sweep: Sweep, root: Path) -> None:
    """A release's rules run on this library, but would mishandle what they never knew."""
    needs = {
        "`points` and `curves` need": (sweep.points or not sweep.curves) and "sweep_summary_alone",
        "`fit` needs": sweep.fit and "sweep_fit",
        f"{INVENTED} needs": INVENTED in named_paths(sweep.model) and "invented_pulsars",
    }
    for feature, script in needs.items():
        if script and not (root / f"workflow/scripts/{script}.py").is_file():
            raise PbhwalkError(
                f"config: {feature} today's workflow; run `pbhwalk init --update {root}`"
            )
