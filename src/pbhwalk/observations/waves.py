"""h²Ω today at chosen frequencies, for likelihoods and for other people's samplers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbhwalk.errors import PbhwalkError, warn
from pbhwalk.field.power_panels import Power
from pbhwalk.field.spectrum_shapes import Arrays, Function, Table
from pbhwalk.model import Model, Physics
from pbhwalk.numerics.arrays import Array
from pbhwalk.numerics.threads import one_thread
from pbhwalk.signals.cubature import TOLERANCE
from pbhwalk.signals.induced_waves import evaluate
from pbhwalk.signals.outline import outline
from pbhwalk.tables.spectrum_file import K_UNITS

ANY_WINDOW = {"window": "top_hat", "transfer": True}
"""The waves need no window. This one stands in, as it conflicts with no other setting."""
_SMOOTH_TOLERANCE = 3e-3
"""The cubature's estimate of its error allows for noise in P(k). A formula has none, and its true
error is over ten times smaller, so this looser and quicker aim still gives well under 0.1 %."""


@one_thread()
def omega_h2(model: Model | Mapping[str, Any], frequency_hz: ArrayLike) -> Array:
    """h²Ω of the induced waves today, in the shape of ``frequency_hz``, to 0.1 %.

    It solves no black holes, so a dict needs no ``window``, and the amplitude is the spectrum's
    own whatever ``target_f_pbh`` says. With non-Gaussianity it is the Gaussian part. Its only
    warnings are doubts about how a table was read.
    """
    if isinstance(model, Mapping):
        model = Model.parse({**model} if model.get("window") else {**model, **ANY_WINDOW})
    if not isinstance(model, Physics):
        raise PbhwalkError("omega_h2 takes a Model or a dict; for a file, pass load_model(path)")
    try:
        frequency = np.asarray(frequency_hz, dtype=float)
    except (TypeError, ValueError):
        frequency = np.array(np.nan)
    if not np.all(np.isfinite(frequency) & (frequency >= 0)):
        raise PbhwalkError("frequency_hz should be numbers in Hz, with none negative or infinite")
    power = model.spectrum.power()
    warn(power.warnings)
    return waves_today(power, model, frequency)[()]


def waves_today(power: Power, model: Physics, frequency_hz: Array) -> Array:
    """h²Ω = Ω_r h² G(k) Ω(k) at each frequency, each from its own integral; zero at f = 0.

    ``power`` is the spectrum of ``model``, which also gives the redshift.
    """
    may_be_noisy = isinstance(model.spectrum, Table | Arrays | Function)
    result, positive = np.zeros(frequency_hz.shape), frequency_hz > 0
    if positive.any():
        k = K_UNITS["Hz"] * frequency_hz[positive]
        tolerance = TOLERANCE if may_be_noisy else _SMOOTH_TOLERANCE
        omega = evaluate(outline(power), np.log(k), tolerance)[0]
        result[positive] = model.mass.radiation_h2(k) * omega
    return result
