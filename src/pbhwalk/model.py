"""A model: every setting of one calculation, and the file that holds it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from pbhwalk.collapse.barrier import LARGEST_COMPACTION
from pbhwalk.collapse.mass_convention import MassConvention
from pbhwalk.collapse.options import AnyThreshold, Collapse, CriticalCollapse, Threshold
from pbhwalk.collapse.rule import TOO_HIGH, CollapseRule, collapse_rule
from pbhwalk.errors import PbhwalkError
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.process import Process
from pbhwalk.field.windows import WINDOWS
from pbhwalk.mergers._options import MergerOptions
from pbhwalk.settings import Positive, Settings, explain, listed, path_alone, require, switch
from pbhwalk.signals.options import SignalOptions
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.tables.bound_options import BoundFile
from pbhwalk.yaml_text import read_yaml

__all__ = ["BoundFile", "Comparison", "CriticalCollapse", "Model", "Physics", "Threshold"]
__all__ += ["listed", "load_model", "read_settings", "read_yaml"]

PRESETS: dict[str, dict[str, Any]] = {
    "compaction": {
        "window": "top_hat",
        "transfer": True,
        "threshold": "shape",
        "collapse": {"nonlinear": True, "qcd": True, "critical": True},
        "mass": {"g_star": "standard_model"},
    }
}


class Comparison(Settings):
    """Asks for the usual estimates beside the excursion-set result."""

    critical_collapse: CriticalCollapse | None = None
    """Adds each estimate with critical collapse too. Unless set, it is `collapse.critical`."""


def _target(value: Any) -> Any:
    if isinstance(value, str) and value[:1].isalpha() and value != "allowed":
        raise ValueError(f"should be a number or allowed, not {value!r}")
    return value


class Physics(Process):
    """The settings that determine a mass function."""

    preset: Literal["compaction"] | None = None
    """Stands for [the physics of current papers](collapse.md). A setting given beside it wins."""
    threshold: AnyThreshold = 0.45
    """δc: a number, `shape`, a table `{path: FILE}` or, in Python, a function of M_H in M☉."""
    collapse: Collapse = Field(default_factory=Collapse)
    """What the threshold applies to, and what mass a black hole gets."""
    mass: MassConvention = Field(default_factory=MassConvention)
    """How scales become masses, and chances of collapse become abundances."""
    solver: SolverOptions = Field(default_factory=SolverOptions)
    """How the first crossings are found, and to what tolerance."""
    target_f_pbh: Annotated[Positive | Literal["allowed"] | None, BeforeValidator(_target)] = None
    """Replaces the amplitude with the one that gives this f_PBH. With `allowed`, it is the lowest
    at which f_PBH = 1, a bound or a limit on mergers is reached."""

    @model_validator(mode="before")
    @classmethod
    def _expand_preset(cls, settings: Any) -> Any:
        return with_preset(settings)

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        if self.collapse.nonlinear and isinstance(self.threshold, float):
            require(self.threshold < LARGEST_COMPACTION, TOO_HIGH.format(self.threshold))
        if self.collapse.critical:
            require(
                not WINDOWS[self.window].rough,
                "critical collapse takes the mass from the summit of a walk's excursion, and a "
                "sharp-k walk is too rough to have one; use a smooth window, or set "
                "`collapse.critical: false`",
            )
            self._require_finite_masses()
        return self

    def _require_finite_masses(self) -> None:
        form = self.non_gaussianity
        require(
            self.collapse.nonlinear or not (form and form.diverges),
            "the logarithmic form lets delta grow without limit, so with critical collapse the "
            "masses would too; set `collapse.nonlinear: true`",
        )

    def collapse_rule(self, covariance: Covariance) -> CollapseRule:
        """The barrier and the masses, for this model's ``covariance`` at any amplitude."""
        return collapse_rule(covariance, self.threshold, self.collapse, self.mass)


def with_preset(settings: Any) -> Any:
    """Raw settings, with those of their ``preset`` wherever they give none."""
    name = settings.get("preset") if isinstance(settings, Mapping) else None
    if not isinstance(name, str):
        return settings
    if name not in PRESETS:  # or a missing window would be blamed
        raise ValueError(f"preset: should be {' or '.join(map(repr, PRESETS))}, not {name!r}")
    merged = PRESETS[name] | dict(settings)
    for key, block in PRESETS[name].items():
        if isinstance(block, dict) and isinstance(merged[key], Mapping):
            # pbhstat's convention has a g★ of its own.
            own = merged[key].get("convention") == "pbhstat"
            merged[key] = ({} if own else block) | dict(merged[key])
    return merged


class Model(Physics):
    """The settings of one calculation, with the keys and values of a model file.

    It needs a ``spectrum``, and a ``window`` or a ``preset``::

        spectrum = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}
        model = pbhwalk.Model(spectrum=spectrum, preset="compaction", signals=True)

    In Python, ``spectrum`` may also be a function P(k) or a pair of arrays ``(k, P)``, and
    ``threshold`` a function of the horizon mass in M☉. A model cannot be changed once it is made,
    and a bad or unknown setting raises `PbhwalkError` at once.
    """

    compare: Annotated[Comparison | None, BeforeValidator(switch)] = None
    """`true` adds [the usual estimates](abundance.md#the-usual-estimates) of the mass function."""
    signals: Annotated[SignalOptions | None, BeforeValidator(switch)] = None
    """`true` adds [induced waves and the μ-distortion](signals.md); a block adds data."""
    bounds: Annotated[
        tuple[Annotated[BoundFile, BeforeValidator(path_alone)], ...], BeforeValidator(listed)
    ] = ()
    """Tables of the largest f_PBH at each mass, which give a [verdict](bounds.md)."""
    mergers: Annotated[MergerOptions | None, BeforeValidator(switch)] = None
    """`true` adds the black holes' [merger rate](mergers.md), and the waves of their mergers."""

    @model_validator(mode="after")
    def _comparable(self) -> Self:
        if self.compare and self.compare.critical_collapse:
            self._require_finite_masses()
        return self

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise explain(error, settings) from None

    # Marks this as pydantic's own __init__, so that `parse` bypasses it and keeps its folder.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]


def read_settings(path: Path) -> dict[str, Any]:
    """The settings of a model file, as written."""
    content = read_yaml(path)
    if content is None:
        raise PbhwalkError(f"{path}: it is empty; a model needs a `spectrum` and a `window`")
    if not isinstance(content, dict):
        raise PbhwalkError(
            f"{path}: a model holds `key: value` pairs; if this is a table, name it in a model "
            "as `spectrum: {shape: table, path: FILE}`"
        )
    return content


def load_model(path: str | Path) -> Model:
    """Read a `Model` from a YAML or JSON file. Relative paths in it start from its folder."""
    path = Path(path)
    return Model.parse(read_settings(path), path.parent, str(path))
