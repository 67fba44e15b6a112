"""An invented free spectrum, made from a known peak in P(k), to show and to test fits.

In each bin an imaginary array measures the power ρ² + σ² of waves and white noise, as the mean of n
complex Gaussian modes. It finds exactly the true power P, with no scatter, so the best fit is the
truth. With a prior uniform in log ρ, the bin's posterior density is proportional to

    (ρ² + σ²)⁻ⁿ exp[−n P/(ρ² + σ²)].
"""

import io
from math import pi

import numpy as np

from pbhwalk.observations.pulsar_files import FLOOR
from pbhwalk.observations.waves import omega_h2
from pbhwalk.signals.sensitivity import H100

TRUTH = {"shape": "lognormal", "amplitude": 0.02, "k_star": 1e7, "width": 0.5}
_FREQUENCY_HZ = 1.9e-9 * np.arange(1, 15)
_LOG10_RHO = np.linspace(-11, -5, 1201)
_NOISE_S, _MODES = 4e-9, 4
"""σ in seconds, and n."""


def invented_files() -> dict[str, bytes]:
    """The content of a ceffyl folder, by file name, with a note on what it is."""
    f = _FREQUENCY_HZ
    waves = omega_h2({"spectrum": TRUTH, "mass": {"g_star": "standard_model"}}, f)
    measured = H100**2 * waves * f[0] / (8 * pi**4 * f**5) + _NOISE_S**2
    ratio = measured[:, None] / (100**_LOG10_RHO + _NOISE_S**2)
    ln_density = _MODES * (np.log(ratio) - ratio)
    ln_density -= np.log(np.trapezoid(np.exp(ln_density), _LOG10_RHO))[:, None]
    arrays = {"freqs": f, "log10rhogrid": _LOG10_RHO, "density": ln_density.clip(FLOOR)[None]}
    truth = ", ".join(f"{key}: {value}" for key, value in TRUTH.items())
    note = f"INVENTED DATA: no pulsar was observed. pbhwalk made them from the spectrum\n{truth}\n"
    files = {"README.txt": note.encode()}
    for name, values in arrays.items():
        np.save(stream := io.BytesIO(), values)
        files[f"{name}.npy"] = stream.getvalue()
    return files
