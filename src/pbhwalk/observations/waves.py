"""h²Ω today at chosen frequencies, for likelihoods and for other people's samplers."""

from collections.abc import Mapping
from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk import progress
from pbhwalk.errors import NoAnswerError, PbhwalkError, warn
from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.field.power_panels import Power
from pbhwalk.field.spectrum_shapes import Arrays, Function, Table
from pbhwalk.model import Model, Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.threads import one_thread
from pbhwalk.signals._orders import Waves
from pbhwalk.signals.cubature import _REACH, TOLERANCE
from pbhwalk.tables.spectrum_file import K_UNITS

ANY_WINDOW = {"window": "top_hat", "transfer": True}
"""The waves need no window. This one stands in, as it conflicts with no other setting."""
_SMOOTH_TOLERANCE = 3e-3
"""The cubature's estimate of its error allows for noise in P(k). A formula has none, and its true
error is usually ten times smaller, so this looser and quicker aim still gives 0.1 %."""
_MOST_FREQUENCIES = 1_000_000
"""The most that one call takes, which is minutes of work."""


@one_thread()
def omega_h2(model: Model | Mapping[str, Any], frequency_hz: ArrayLike) -> Array:
    """h²Ω of the induced waves today, in the shape of ``frequency_hz``.

    It is good to about 0.1 %, or to 1 % with non-Gaussianity, which it includes unless the model
    has ``signals.gaussian_only``. It solves no black holes, so a dict needs no ``window``, and the
    amplitude is the spectrum's own whatever ``target_f_pbh`` says. It takes up to a million
    frequencies. Its only warnings are doubts about how a table was read, and about whether the
    non-Gaussian part is complete.
    """
    if isinstance(model, Mapping):
        model = Model.parse({**model} if model.get("window") else {**model, **ANY_WINDOW})
    if not isinstance(model, Physics):
        raise PbhwalkError("omega_h2 takes a Model or a dict; for a file, pass load_model(path)")
    frequency = _frequencies(frequency_hz)
    power = _power_for(model, K_UNITS["Hz"] * frequency[frequency > 0])
    warn(power.warnings)
    waves = Waves(power, _form(model))
    with progress.watching():
        orders = _orders_today(waves, model, frequency)
    warn(waves.doubts(orders))
    return waves.total(orders)[()]


def waves_today(power: Power, model: Physics, frequency_hz: Array) -> Array:
    """h²Ω = Ω_r h² G(k) Ω(k) at each frequency; zero at f = 0.

    ``power`` is the spectrum of ``model``, which also gives the redshift and any non-Gaussianity.
    """
    waves = Waves(power, _form(model))
    return waves.total(_orders_today(waves, model, frequency_hz))


def _power_for(model: Physics, k: Array) -> Power:
    """The spectrum, as far as the waves at ``k`` need it.

    Searching a user's function is a third of the work, and Gaussian waves feel only some modes.
    """
    spectrum = model.spectrum
    if isinstance(spectrum, Function) and len(k) and not _form(model):
        with suppress(NoAnswerError):  # there is no power nearby, but there may be further off
            felt = k.min() * _REACH[0], k.max() * _REACH[1]
            return spectrum._uncut(felt).scaled(spectrum.amplitude)
    return spectrum.power()


def _form(model: Physics) -> LocalForm | None:
    """The non-Gaussianity that the waves include."""
    options = getattr(model, "signals", None)
    return None if options and options.gaussian_only else model.non_gaussianity


def _orders_today(waves: Waves, model: Physics, frequency_hz: Array) -> Array:
    """The orders of h²Ω, along a new first axis."""
    rippled = isinstance(model.spectrum, Function) and not waves.shape._is_resolved
    may_be_noisy = rippled or isinstance(model.spectrum, Table | Arrays)
    result, positive = np.zeros((waves.count, *frequency_hz.shape)), frequency_hz > 0
    if positive.any():
        k = K_UNITS["Hz"] * frequency_hz[positive]
        orders = waves.orders(np.log(k), TOLERANCE if may_be_noisy else _SMOOTH_TOLERANCE)[0]
        result[:, positive] = model.mass.radiation_h2(k) * orders
    return result


def _frequencies(given: Any) -> Array:
    """The user's frequencies as an array. They are counted before they are copied."""
    count = len(given) if isinstance(given, list | tuple | range) else 0
    count = count or prod(getattr(given, "shape", ()))
    try:
        frequency = np.asarray(given if count <= _MOST_FREQUENCIES else (), dtype=float)
    except (TypeError, ValueError):
        frequency = np.array(np.nan)
    if (count := max(count, frequency.size)) > _MOST_FREQUENCIES:
        raise PbhwalkError(
            f"omega_h2 takes at most {_MOST_FREQUENCIES:,} frequencies, not {count:,}; ask for a "
            "few thousand, and interpolate in ln f and ln Omega"
        )
    if not np.all(np.isfinite(frequency) & (frequency >= 0)):
        raise PbhwalkError("frequency_hz should be numbers in Hz, with none negative or infinite")
    return frequency
