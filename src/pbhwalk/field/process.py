"""The settings that fix the random process δ(τ): a spectrum, a kernel and a local form."""

from typing import Self

from pydantic import field_validator, model_validator

from pbhwalk.field.covariance import Covariance
from pbhwalk.field.non_gaussianity import AnyForm
from pbhwalk.field.spectrum_shapes import AnySpectrum
from pbhwalk.field.windows import WINDOWS, Kernel
from pbhwalk.settings import Settings, require


class Process(Settings):
    """Everything that the covariance depends on."""

    spectrum: AnySpectrum
    """The curvature power spectrum P(k), with k in 1/Mpc."""
    window: str
    """The [window](#window) that smooths the density contrast."""
    transfer: bool = False
    """Whether modes inside the horizon decay by the radiation era's transfer function."""
    non_gaussianity: AnyForm | None = None
    """A local form ζ = F(ζ_G). It needs `window: top_hat` and `transfer: true`."""

    @field_validator("window")
    @classmethod
    def _known(cls, window: str) -> str:
        if window not in WINDOWS:
            raise ValueError(f"unknown window {window!r}; use one of {', '.join(WINDOWS)}")
        return window

    @model_validator(mode="after")
    def _local_in_real_space(self) -> Self:
        require(
            not self.non_gaussianity or (self.window == "top_hat" and self.transfer),
            "`non_gaussianity` needs `window: top_hat` and `transfer: true`: only a sphere in real "
            "space turns delta into a value on its surface, where the local form applies",
        )
        return self

    def covariance(self) -> Covariance:
        """Read the spectrum and pair it with the kernel."""
        kernel = Kernel(WINDOWS[self.window], self.transfer)
        return Covariance(self.spectrum.power(), kernel, self.non_gaussianity)
