"""From a model to its solution: the one path of the command, of a sweep and of a notebook."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, overload

from numpy.typing import ArrayLike

from pbhwalk import progress, store
from pbhwalk._headlines import as_html, headlines
from pbhwalk._observable import Observable
from pbhwalk.abundance.allowed import caveats_of_allowed, limited_by
from pbhwalk.abundance.amplitude import search
from pbhwalk.abundance.bound_files import Bound, BoundSet, read_bounds
from pbhwalk.abundance.bounds import Confrontation, confront
from pbhwalk.abundance.comparison import Estimates, compare
from pbhwalk.abundance.mass_function import MassFunction, limits, mass_function
from pbhwalk.collapse.rule import CollapseRule
from pbhwalk.collapse.shape_report import ShapeReport
from pbhwalk.errors import PbhwalkError, explained_by, warn
from pbhwalk.field.covariance import Covariance
from pbhwalk.field.spectrum_shapes import Table
from pbhwalk.mergers._limits import LimitSet, read_limits
from pbhwalk.mergers._result import Mergers, mergers_of
from pbhwalk.mergers._search import lowest_limit
from pbhwalk.model import Model, Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.memory import reuse_freed_memory
from pbhwalk.numerics.threads import one_thread
from pbhwalk.solvers.crossing import FirstCrossing
from pbhwalk.solvers.dispatch import first_crossing
from pbhwalk.solvers.options import SolverOptions
from pbhwalk.solvers.robustness import robustness_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pbhwalk.observations.observed import ObservedSignals

# Imported by name and on use: Matplotlib is slow to load, and the pipeline, which follows import
# statements, would take an edit to a plot for a change to every number.
_PLOTS, _SAVING = "pbhwalk.plots.solution", "pbhwalk.saving"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(FirstCrossing):
    """Every result of one model, as `solve` returns it.

    Start with `f_pbh`, `f`, `bounds`, `summary`, `plot` and `save`. The arrays, such as ``P``, give
    the walks' first crossings against ``tau``. In a notebook a solution shows as a table.

    It can be pickled, if its model can, and then needs none of the model's tables.
    """

    model: Model
    """The model as solved. After a search for ``target_f_pbh``, it holds the amplitude found."""
    rule: CollapseRule | None = None
    """The barrier and the law of masses that the model's settings came to."""
    bounds: Confrontation | None = None
    """The verdict of the model's ``bounds`` and ``mergers.limits``, if it has any."""
    bound_curves: tuple[Bound, ...] = ()
    """The curves f_max(M) that were read from the model's ``bounds``."""
    estimates: Estimates | None = None
    """The usual estimates, such as Press and Schechter's, if the model has ``compare``."""
    signals: "ObservedSignals | None" = None
    """The induced waves, the μ-distortion and the data's verdict, if the model has ``signals``."""
    mergers: Mergers | None = None
    """How often the black holes merge, and their waves, if the model has ``mergers``."""
    solves: int = 1
    """How many amplitudes were solved: one, unless the model has a ``target_f_pbh``."""
    reading: str = ""
    """Which columns of the spectrum's table, and of the threshold's, were used."""
    table_sha256: str | None = None
    """The checksum of the spectrum's table, as it was when solved."""
    function_sha256: dict[str, str] | None = None
    """For a spectrum from a Python file, the checksum of each of the user's files, as solved."""
    shape_report: ShapeReport | None = None
    """Which peak's threshold counts, if the threshold comes from the spectrum's shape."""
    _covariance: Covariance | None = None

    @property
    def covariance(self) -> Covariance:
        """The covariance of the walk, at the amplitude as solved."""
        covariance = self._covariance or self.model.covariance()
        if self.function_sha256 and dict(covariance.power.code_sha256) != self.function_sha256:
            raise PbhwalkError("the spectrum's code has changed since it was solved; solve again")
        return covariance

    def __getstate__(self) -> dict[str, Any]:
        """A table's spectrum is kept, as its file may change. The model gives any other back."""
        own = self._covariance if isinstance(self.model.spectrum, Table) else None
        return vars(self) | {"_covariance": own and Covariance(own.power, own.kernel, own.form)}

    @property
    def _observables(self) -> list[Observable]:
        """The results that the model asked for beside its mass function."""
        values = (getattr(self, field.name) for field in fields(self))
        return [value for value in values if isinstance(value, Observable)]

    @cached_property
    def masses(self) -> MassFunction:
        """The mass function, with no warning raised; `summary` still lists them."""
        return mass_function(self, self.model.mass)

    @property
    def amplitude(self) -> float:
        """The spectrum's amplitude as solved. For a table or a function it multiplies P(k)."""
        return self.model.spectrum.amplitude

    @property
    def threshold(self) -> float | None:
        """With ``threshold: shape``, the δc found, at the peak that makes most of f_PBH."""
        if self.shape_report:
            return self.shape_report.threshold
        return self.rule.shape.threshold if self.rule and self.rule.shape else None

    @property
    def thresholds(self) -> list[dict[str, float]] | None:
        """The ``k``, ``threshold`` and ``share`` of f_PBH of each peak, if there are several."""
        return (self.shape_report.thresholds or None) if self.shape_report else None

    @property
    def type_ii_share(self) -> float | None:
        """The share of f_PBH from walks that reach δ = 4/3, in critical, nonlinear collapse."""
        return (
            self.summits.type_ii_share if self.summits and self.model.collapse.nonlinear else None
        )

    @property
    def limited_by(self) -> str | None:
        """With ``target_f_pbh: allowed``, the bound that sets the amplitude, or "f_PBH = 1".

        It is "no bound (evaporated)" if only f_PBH = 1 stopped the search, but the holes are gone.
        """
        if self.model.target_f_pbh != "allowed":
            return None
        return limited_by(
            self.masses, self.bound_curves, self.mergers._judged if self.mergers else ()
        )

    @property
    def convention(self) -> str:
        """One line on how scales were turned into masses."""
        shares = self.dP_dtau * self.weight * self.tau**2
        busiest = float(self.tau[shares.argmax()]) if shares.any() else None
        scaling = self.rule and self.rule.scaling
        return self.model.mass.describe(busiest, scaling.describe() if scaling else "")

    @cached_property
    def mass_function(self) -> MassFunction:
        """The mass function f(M), if k is in 1/Mpc. Its first use warns where the physics stops."""
        warn(limits(self.masses, self.model.mass))
        return self.masses

    @overload
    def f(self, masses: float) -> float: ...
    @overload
    def f(self, masses: ArrayLike) -> Array: ...
    def f(self, masses: ArrayLike) -> float | Array:
        """The share of dark matter per unit ln M, at one mass in M☉ or an array of them.

        It is zero outside the range of masses that was solved.
        """
        return self.mass_function(masses)

    @property
    def f_pbh(self) -> float:
        """The black holes' share of dark matter."""
        return self.mass_function.f_pbh

    @property
    def f_pbh_error(self) -> float:
        """The absolute numerical error of `f_pbh`; an upper limit, if nothing was found to form."""
        return self.mass_function.f_pbh_error

    def summary(self) -> dict[str, Any]:
        """The results that summary.json has, as plain values, with every warning."""
        summary: dict[str, Any] = {
            "P_total": self.P_total,
            "P_total_error": self.P_total_error,
            "f_pbh": self.masses.f_pbh,
            "f_pbh_error": self.masses.f_pbh_error,
            "peak_mass_msun": self.masses.peak_mass,
            "mean_mass_msun": self.masses.mean_mass,
            "amplitude": self.amplitude,
            "method": self.method,
            "warnings": [*self.warnings, *limits(self.masses, self.model.mass)],
            "convention": self.convention,
            "solves": self.solves,
        }
        for name in ("threshold", "thresholds", "type_ii_share", "limited_by"):
            if (value := getattr(self, name)) is not None:
                summary[name] = value
        if self.reading:
            summary["reading"] = self.reading
        for observable in self._observables:
            summary |= observable._entries()
        return summary

    def provenance(self) -> dict[str, Any]:
        """The entries of summary.json that say what was solved."""
        record = {"seed": self.model.solver.seed, "model": self.model.resolved()}
        checksums = {name: getattr(self, name) for name in ("table_sha256", "function_sha256")}
        return record | {name: value for name, value in checksums.items() if value}

    def plot(self) -> "Figure":
        """Draw the spectrum, the variance, the mass function, and any bounds, mergers and waves."""
        _ = self.mass_function  # for its warnings
        return import_module(_PLOTS).overview(self)

    def plot_estimates(self) -> "Figure":
        """Draw the mass function beside the usual estimates. The model needs ``compare``."""
        return import_module(_PLOTS).comparison(self)

    def save(self, folder: str | Path) -> None:
        """Write the tables, the plots and summary.json to ``folder``, as ``pbhwalk solve`` does.

        They replace an earlier run's files only once all of them are whole.
        """
        import_module(_SAVING).save(self, Path(folder).expanduser())

    def __repr__(self) -> str:
        masses = self.masses
        lines = [
            f"<{self._title}",
            f"P_total = {self.P_total:.6g} +- {self.P_total_error:.1e} ({self.method})",
            f"f_PBH = {masses.f_pbh:.5g} +- {masses.f_pbh_error:.1e}"
            + (f", peak at {masses.peak_mass:.4g} Msun" if masses.f_pbh else ""),
        ]
        if self.bounds:
            lines.append(f"bounds: {self.bounds.lines()['bounds']}")
        if self.mergers:
            lines.append(f"mergers: {self.mergers.lines()['mergers']}")
        if count := len(self.summary()["warnings"]):
            lines.append(f"{count} warning{'s' * (count > 1)}: see summary()")
        return "\n  ".join(lines) + ">"

    def _repr_html_(self) -> str:
        """For a notebook: what the command prints, as a table."""
        summary = self.summary() | self.provenance()
        return as_html(self._title, headlines(summary, self._observables), summary["warnings"])

    @property
    def _title(self) -> str:
        shape, window = self.model.spectrum.shape, self.model.window
        return f"Solution: {shape} spectrum of amplitude {self.amplitude:.6g}, {window} window"

    @classmethod
    def of(
        cls,
        crossing: FirstCrossing,
        covariance: Covariance,
        rule: CollapseRule,
        model: Model,
        bounds: BoundSet,
        solves: int = 1,
        rate_limits: LimitSet | None = None,
    ) -> Self:
        """Derive all that ``model`` asks for from its crossings. `solve` calls this."""
        masses = mass_function(crossing, model.mass)
        estimates = None
        if model.compare:
            estimates = compare(masses, covariance, rule.barrier, model, model.compare)
        signals = signals_of(model, covariance)
        shape_report = rule.report(covariance, crossing)
        caveats = (*rule.warnings, *shape_report.warnings, *crossing.warnings, *bounds.warnings)
        caveats += signals.warnings if signals else ()
        mergers = None
        if model.mergers:
            rate_limits = rate_limits or read_limits(model.mergers)
            detectors = signals.detectors if signals else ()
            mergers = mergers_of(masses, rate_limits, bounds.bounds, detectors)
            caveats += mergers.warnings
        judged = mergers._judged if mergers else ()
        verdict = confront(masses, bounds.bounds, judged) if bounds.bounds or judged else None
        caveats += tuple(verdict.doubts() if verdict else ())
        if model.target_f_pbh == "allowed":
            tighter = signals.broken_limits if signals else {}
            caveats += tuple(caveats_of_allowed(masses, bounds.bounds, tighter, judged))
        return cls(
            **vars(replace(crossing, warnings=caveats)),
            model=model,
            solves=solves,
            rule=rule,
            bounds=verdict,
            bound_curves=bounds.bounds,
            estimates=estimates,
            signals=signals,
            mergers=mergers,
            reading="; ".join(filter(None, [covariance.power.reading, rule.reading])),
            function_sha256=dict(covariance.power.code_sha256) or None,
            shape_report=shape_report,
            _covariance=covariance,
        )


def solve(model: Model | dict[str, Any], **options: Any) -> Solution:
    """Find a model's black holes, and whatever else it asks for: a verdict, waves or mergers.

    ``model`` is a `Model`, or a dictionary of its settings::

        spectrum = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}
        solution = pbhwalk.solve({"spectrum": spectrum, "preset": "compaction", "mergers": True})
        print(solution.f_pbh, solution.mergers.rate)

    ``options`` override its ``solver`` block: ``method``, ``tolerance``, ``seed``, ``tau_min`` and
    ``tau_max``.

    A bad setting or file raises `PbhwalkError`, and a valid model with no answer `NoAnswerError`.
    Each caveat is raised as a `PbhwalkWarning`, and listed in the solution's ``summary()``.
    """
    if isinstance(model, dict):
        model = Model.parse(model)
    elif type(model) is Physics:
        model = Model.parse(dict(model))
    if not isinstance(model, Model):
        raise PbhwalkError("solve takes a Model or a dict; for a file, use solve(load_model(path))")
    if options:
        solver = SolverOptions.parse(model.solver.model_dump() | options)
        model = model.model_copy(update={"solver": solver})
    solution = read_and_solve(model)
    warn(solution.warnings)
    if model.bounds or model.compare or model.mergers:  # the masses' caveats are due now
        _ = solution.mass_function
    return solution


@one_thread()
def read_and_solve(model: Model) -> Solution:
    """Read the model's files and solve it, showing progress. It keeps warnings, and raises none."""
    with progress.watching():
        bounds = read_bounds(model.bounds)  # first, so that a bad file costs no solve
        if model.signals:
            from pbhwalk.observations.observed import check_files  # slow to load

            check_files(model.signals)
        covariance = model.covariance()
        if not isinstance(model.spectrum, Table):
            return solve_with(covariance, model, bounds)
        checksum = store.checksum(model.spectrum.path.read_bytes())
        return replace(solve_with(covariance, model, bounds), table_sha256=checksum)


@one_thread()
def solve_with(
    covariance: Covariance,
    model: Model,
    bounds: BoundSet | None = None,
    rate_limits: LimitSet | None = None,
) -> Solution:
    """Solve ``model``, whose covariance, bounds and limits on mergers may serve others too."""
    reuse_freed_memory()
    progress.report("first crossings")
    bounds, solves = bounds or read_bounds(model.bounds), 1
    rate_limits = rate_limits or read_limits(model.mergers)
    so_far = [*covariance.power.warnings, *(covariance.form.warnings if covariance.form else ())]
    with explained_by(so_far):
        rule = model.collapse_rule(covariance)
    allowed = model.target_f_pbh == "allowed"
    real = [limit for limit in rate_limits.limits if not limit.forecast]
    so_far += [*rule.warnings, *((*bounds.warnings, *rate_limits.warnings) if allowed else ())]
    with explained_by(so_far):
        if model.target_f_pbh is None:
            crossing = first_crossing(covariance, rule.barrier, model.solver, rule.scaling)
        else:
            crossing, scale, solves = (
                lowest_limit(covariance, rule, model, bounds.bounds, real)
                if allowed and real
                else search(covariance, rule, model, model.target_f_pbh, bounds.bounds)
            )
            covariance, model = covariance.scaled(scale), _scaled(model, scale)
    caveats = [*robustness_warnings(covariance, rule.barrier, model.solver.tau_max)]
    if model.solver.tau_min and crossing.P[0] > 1e-3 * crossing.P_total:
        unless = " unless their summits come after it" if rule.scaling else ""
        caveats.append(
            f"{crossing.P[0] / crossing.P_total:.1%} of the crossings come before tau_min: P "
            f"counts them, but the mass function and f_PBH do not{unless}; lower tau_min"
        )
    crossing = replace(crossing, warnings=(*caveats, *crossing.warnings))
    return Solution.of(crossing, covariance, rule, model, bounds, solves, rate_limits)


def _scaled(model: Model, factor: float) -> Model:
    amplitude = {"amplitude": float(model.spectrum.amplitude * factor)}
    return model.model_copy(update={"spectrum": model.spectrum.model_copy(update=amplitude)})


@one_thread()
def signals_of(model: Model, covariance: Covariance | None = None) -> "ObservedSignals | None":
    """The signals that ``model`` asks for, if any, with no black holes solved.

    They are those of its own amplitude, whatever its ``target_f_pbh``. Passing the model's
    ``covariance`` saves reading the spectrum again.
    """
    if not model.signals:
        return None
    from pbhwalk.observations.observed import observe  # needs a part of SciPy that is slow to load

    progress.report("induced waves")
    power = covariance.power if covariance else model.spectrum.power()
    return observe(power, model, model.signals)
