"""What is kept of one posterior: a weighted sample, its headline numbers, and what to doubt."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, hypot
from typing import Any

import numpy as np

from pbhwalk.inference._integral import binaries_alone, drawn
from pbhwalk.inference._line import Allowed, Line
from pbhwalk.inference._options import AMPLITUDE, Prior, role
from pbhwalk.inference._posteriors import ALLOWED_TOLERANCE, EVIDENCE_TOLERANCE, Posterior
from pbhwalk.inference._problem import Case, Parameter, Problem
from pbhwalk.numerics.arrays import Array
from pbhwalk.observations._binaries import power_law
from pbhwalk.observations._binary_prior import FLAT_AMPLITUDE, FLAT_GAMMA, NormalPrior
from pbhwalk.observations._joint import JointPulsars
from pbhwalk.signals.observables import HZ_MPC

QUANTILES = (0.025, 0.16, 0.5, 0.84, 0.975)
BINARIES = ("binaries.log10_amplitude", "binaries.gamma")
_KEPT = 2**18
"""A posterior is thinned to this many draws, most of which repeat."""
_SPECTRA = 4000
"""The draws whose waves give the band, and the shares that are warned of."""
_ENDLESS = Prior(start=-100, stop=100)
"""Stands for the range of a normal prior, whose ends no posterior reaches."""
_EDGE_CELLS = 20
"""The posterior's own range is cut into this many cells, to see whether it is high at an end."""
_PILED = 0.15
"""A posterior is cut off by its prior if its density there is this share of its peak, as a normal
one is at its 95 % points."""
_ONE_SIDED = 0.95
"""The credibility of the limit that is then given."""
_LARGE = 0.3
"""From this A on, or this height of a table or a function, perturbation theory is doubtful."""
_MUCH = 0.05
"""A share of the posterior that earns a warning."""
_IN_THE_TAILS = 1e-4
"""A share of the posterior that lies some 4σ out, where the data's densities mean nothing."""
_POOR = 6.0
"""A best fit is poor if its ln L is this far below the best power law's. With two parameters
fewer, chance would do that once in 400 times."""
_UNFELT = 0.01
"""Induced waves below this share of the binaries' are hidden from the data."""
_WAVENUMBER = 1e3
"""A prior that starts above this is a wavenumber's, in 1/Mpc."""
_CURVE_POINTS = 60
_CURVE_MARGIN = 1.5
"""The best fit is drawn this factor beyond the data's frequencies."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Points of a posterior, with their shares of it. The amplitude is the last parameter."""

    parameters: list[Parameter]
    points: Array
    shares: Array

    def marginal(self, index: int) -> tuple[Array, Array]:
        """One parameter's distinct coordinates, ascending, and the share of each."""
        coordinates, which = np.unique(self.points[:, index], return_inverse=True)
        return coordinates, np.bincount(which, self.shares)

    def quantiles(self, index: int, levels: Any) -> Array:
        """The coordinates of a range below which these shares lie."""
        coordinates, shares = self.marginal(index)
        return np.interp(levels, np.cumsum(shares) - shares / 2, coordinates)

    def statistics(self, index: int) -> dict[str, Any]:
        """One parameter's entry in fit.json."""
        parameter, (coordinates, shares) = self.parameters[index], self.marginal(index)
        found: dict[str, Any] = {}
        if parameter.is_numeric:
            values = parameter.on_scale(coordinates)
            mean = float(shares @ values)
            if parameter.listed:
                at = values[np.searchsorted(np.cumsum(shares), QUANTILES)]
            else:
                at = parameter.on_scale(self.quantiles(index, QUANTILES))
            found = {"log10": parameter.log, "mean": mean}
            found["std"] = float(np.sqrt(shares @ (values - mean) ** 2))
            found["quantiles"] = dict(zip(map(str, QUANTILES), at.tolist(), strict=True))
        if parameter.listed:
            each = np.bincount(coordinates.astype(int), shares, len(parameter.listed))
            return found | {"values": list(parameter.listed), "probabilities": each.tolist()}
        if edges := self.edges(index):
            low, high = parameter.on_scale(self.quantiles(index, [1 - _ONE_SIDED, _ONE_SIDED]))
            one_sided = {"below": float(high)} if edges == (0,) else {"above": float(low)}
            found["limit"] = one_sided if len(edges) == 1 else {}
        return found

    def edges(self, index: int) -> tuple[int, ...]:
        """The ends of a range, 0 and 1, at which the posterior is still high."""
        coordinates, shares = self.marginal(index)
        width = np.ptp(self.quantiles(index, [0.001, 0.999])) / _EDGE_CELLS + 1e-9
        peak = np.bincount(
            (coordinates / width).astype(int) - int(coordinates[0] / width), shares
        ).max()
        at_end = (shares[np.abs(coordinates - end) < width].sum() for end in (0, 1))
        return tuple(end for end, share in enumerate(at_end) if share > _PILED * peak)


@dataclass(frozen=True, eq=False)
class Result:
    """The fit of some ``cases`` that differ only in their black holes."""

    cases: list[Case]
    data: JointPulsars
    sample: Sample
    numbers: dict[str, Any]
    """Its entries in fit.json, but for the black holes'."""
    lines: dict[Case, Line]
    black_holes: dict[Case, dict[str, Any]]
    """The entries of each case that has a line."""
    curves: dict[str, Array]
    """The quantiles of h²Ω in the data's bins, and the best fit's h²Ω."""
    warnings: list[str]

    @staticmethod
    def of(problem: Problem, posterior: Posterior) -> "Result":
        integral, best = posterior.integral, posterior.best
        data, binaries = integral.likelihood.data, problem.options.binaries
        parameters, points = _all_parameters(problem, posterior)
        kept, counts = np.unique(drawn(integral.shares, _KEPT), return_counts=True)
        sample = Sample(parameters, points[kept], counts / _KEPT)

        ln_rival, rival_error, _ = binaries_alone(binaries or NormalPrior(), data)
        numbers = {
            "ln_evidence": integral.ln_evidence,
            "ln_evidence_error": posterior.evidence_error,
            "ln_bayes_factor": integral.ln_evidence - ln_rival,
            "ln_bayes_factor_error": hypot(posterior.evidence_error, rival_error),
            "parameters": {each.key: sample.statistics(i) for i, each in enumerate(parameters)},
            "best_fit": {
                p.key: p.value(at) for p, at in zip(parameters, points[best].tolist(), strict=True)
            },
            "best_ln_likelihood": float(integral.ln_likelihood[best]),
            "impossible_share": integral.impossible,
            "pulsars": {"name": data.name, "bins": len(data.frequency_hz), "used": data.describe()},
        }
        black_holes = {
            case: _black_holes(posterior.allowed[case], line, posterior)
            for case, line in posterior.lines.items()
        }
        rays = drawn(integral.shares, _SPECTRA)
        induced, rivals = integral.waves(rays)
        curves = {"band": np.quantile(induced + rivals, QUANTILES, axis=1)} | _best_curve(posterior)
        if binaries:
            curves["binaries_band"] = np.quantile(rivals, QUANTILES, axis=1)
        warnings = [
            *_missed(posterior),
            *_about_the_prior(posterior, sample),
            *_about_the_waves(posterior, rays),
            *_about_the_data(posterior, induced, rivals),
            *(
                f"on the line, for example, {n}"
                for each in posterior.lines.values()
                for n in each.notes
            ),
        ]
        return Result(
            posterior.cases,
            data,
            sample,
            numbers,
            posterior.lines,
            black_holes,
            curves,
            list({kind_of(warning): warning for warning in warnings}.values()),
        )


def kind_of(warning: str) -> str:
    """What warnings share that differ only in their numbers or in a file's name."""
    return re.sub(r"^\S+: |[-+]?\b\d[\d.e+-]*", "", warning)


def _all_parameters(problem: Problem, posterior: Posterior) -> tuple[list[Parameter], Array]:
    """The problem's parameters, the binaries' and the amplitude; and each ray's coordinates."""
    integral, options = posterior.integral, problem.options
    parameters, columns = list(problem.parameters), [integral.points]
    if integral.binaries:
        ranges = FLAT_AMPLITUDE, FLAT_GAMMA
        for key, (low, high), values in zip(BINARIES, ranges, integral.binaries[:2], strict=True):
            prior = Prior(start=low, stop=high) if options.binaries == "flat" else _ENDLESS
            parameters.append(Parameter(key, prior))
            columns.append((values - prior.start) / (prior.stop - prior.start))
    parameters.append(Parameter(AMPLITUDE, Prior(**dict(options.amplitude))))
    columns.append((integral.ln_amplitude - integral.lowest) / (integral.highest - integral.lowest))
    return parameters, np.column_stack(columns)


def _black_holes(allowed: Allowed, line: Line, posterior: Posterior) -> dict[str, Any]:
    ln_most = line.exactly(posterior.integral.points[posterior.best]).ln_amplitude
    return {
        "p_allowed": allowed.share,
        "p_allowed_error": allowed.error,
        "p_unanswered": allowed.unanswered,
        "best_fit_limit": None if np.isnan(ln_most) else exp(ln_most),
    }


def _best_curve(posterior: Posterior) -> dict[str, Array]:
    integral, ray = posterior.integral, np.array([posterior.best])
    bins = integral.likelihood.data.frequency_hz
    frequency = np.geomspace(bins.min() / _CURVE_MARGIN, bins.max() * _CURVE_MARGIN, _CURVE_POINTS)
    orders = integral.likelihood.shapes.exactly(integral.points[posterior.best], frequency)
    omega_h2 = integral.weights(ray, integral.ln_amplitude[ray, None]).ravel() @ orders
    if rival := integral.binaries:
        omega_h2 += power_law(rival.log10_amplitude[ray], rival.gamma[ray], frequency)[:, 0]
    return {"best_frequency_hz": frequency, "best_omega_h2": omega_h2}


def _missed(posterior: Posterior) -> Iterator[str]:
    if (error := posterior.evidence_error) > EVIDENCE_TOLERANCE:
        yield (
            f"ln Z is good only to {error:.2g}, not {EVIDENCE_TOLERANCE}, as the posterior fills "
            "too little of the prior; narrow the priors around it"
        )
    for allowed in posterior.allowed.values():
        if allowed.share < _IN_THE_TAILS and not allowed.unanswered:
            yield (
                f"p_allowed = {allowed.share:.1g} rests on the data's far tails, which their "
                f"samples do not resolve; quote it as below {_IN_THE_TAILS:g}"
            )
        elif allowed.error > ALLOWED_TOLERANCE * allowed.share:
            yield (
                f"p_allowed = {allowed.share:.2g} is good only to {allowed.error:.1g}, not to "
                f"{ALLOWED_TOLERANCE:.0%} of itself; quote it with that error, or narrow the priors"
            )


def _about_the_prior(posterior: Posterior, sample: Sample) -> Iterator[str]:
    if impossible := posterior.integral.impossible:
        why = posterior.integral.likelihood.shapes.why_impossible
        yield (
            f"{impossible:.0%} of the prior's box is impossible and was left out, so Z is the "
            f"mean over the rest; for example, {why}"
        )
    for each in sample.parameters:
        if each.prior and not each.log and _WAVENUMBER < each.value(0) <= each.value(1) / 10:
            yield (
                f"the prior of {each.key} is linear, so nearly all of it lies in its top decade; "
                "add `scale: log` unless you mean that"
            )
    piled = [  # the data say nothing of the black holes' settings, and little of the binaries'
        f"{each.key} = {' and '.join(f'{each.value(end):.3g}' for end in ends)}"
        + " (unconstrained)" * (len(ends) > 1)
        for index, each in enumerate(sample.parameters)
        if each.prior and role(each.key) != "black holes" and (ends := sample.edges(index))
    ]
    if piled:
        yield (
            f"the posterior piles up at the prior's edge, {', '.join(piled)}, so the results "
            "depend on where the prior ends; widen it, or quote it with them"
        )


def _about_the_waves(posterior: Posterior, rays: Array) -> Iterator[str]:
    integral = posterior.integral
    shapes = [integral.likelihood.shapes.all[number] for number in integral.numbers[rays]]
    yield from dict.fromkeys(warning for shape in shapes for warning in shape.warnings)
    amplitude = np.exp(integral.ln_amplitude[rays])
    if (large := np.mean(amplitude * [shape.height for shape in shapes] > _LARGE)) > _MUCH:
        yield (
            f"{large:.0%} of the posterior has an amplitude near or above 1 (over {_LARGE}), "
            "where the second-order waves are doubtful"
        )
    if integral.likelihood.form:
        _, F, G = integral.form_at(rays).expansion
        skew = amplitude * [shape.variance for shape in shapes] * (F * F + abs(G))
        at = int(np.argsort(skew)[int((1 - _MUCH) * len(rays))])  # among the least Gaussian
        point, form = integral.points[rays[at]], integral.form_at(rays[at])
        yield from integral.likelihood.shapes.doubts(point, amplitude[at], form)


def _about_the_data(posterior: Posterior, induced: Array, rivals: Array) -> Iterator[str]:
    data = posterior.integral.likelihood.data
    yield from data.warnings
    if np.all(induced < _UNFELT * rivals):
        k = data.frequency_hz / HZ_MPC
        yield (
            "the binaries hide the induced waves throughout the posterior, which therefore only "
            f"repeats your priors; the data see k from {k.min():.1e} to {k.max():.1e} /Mpc, so "
            "check the spectrum's wavenumbers and amplitude"
        )
    free = binaries_alone("flat", data, aim=np.inf)[2]
    shortfall = free - posterior.integral.ln_likelihood[posterior.best]
    if shortfall > _POOR:
        yield (
            f"nothing in the prior fits the data: the best ln L is {shortfall:.1f} below that of "
            "a free power law, so the posterior shows only the least bad; widen the priors"
        )
    if (floored := data.on_floor((induced + rivals).T).any(axis=-1).mean()) > _MUCH:
        yield (
            f"in {floored:.0%} of the posterior some pulsar bin is at its floor, where the "
            "data have no samples; these spectra fit badly, and the numbers rest on that floor"
        )
