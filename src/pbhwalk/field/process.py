"""The settings that fix the random process δ(τ): a spectrum, a window and a transfer function."""

from pydantic import field_validator

from pbhwalk.field.covariance import Covariance
from pbhwalk.field.spectrum_shapes import AnySpectrum
from pbhwalk.field.windows import WINDOWS, Kernel
from pbhwalk.settings import Settings


class Process(Settings):
    """Everything that the covariance depends on."""

    spectrum: AnySpectrum
    window: str
    transfer: bool = False

    @field_validator("window")
    @classmethod
    def _known(cls, window: str) -> str:
        if window not in WINDOWS:
            raise ValueError(f"unknown window {window!r}; use one of {', '.join(WINDOWS)}")
        return window

    def covariance(self) -> Covariance:
        """Read the spectrum and pair it with the kernel."""
        kernel = Kernel(WINDOWS[self.window], self.transfer)
        return Covariance(self.spectrum.power(), kernel)
