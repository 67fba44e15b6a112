"""The settings of the signals. None of them is needed."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from pbhwalk.settings import Count, File, Number, Settings, listed, path_alone
from pbhwalk.tables.columns import Column

CurveQuantity = Literal["omega_h2", "omega", "strain", "asd", "psd"]
"""h²Ω, Ω, the characteristic strain, and the strain's amplitude and power spectral densities."""


class SensitivityFile(Settings):
    """A file, folder or glob of detectors' curves. What is not set is found from the header."""

    path: File
    """The file, folder or glob."""
    frequency_column: Column | None = None
    """The frequencies' column, by name or by number from 1. Unless set, found or the first."""
    column: Column | None = None
    """The curve's column, by name or by number from 1. Unless set, the header's or the second."""
    quantity: CurveQuantity | None = None
    """What the curve holds; unless set, what the header says, or else h²Ω."""
    log10: bool | tuple[bool, bool] = False
    """Whether both columns hold log₁₀; `[false, true]` for the second alone."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if it cannot be told from the file."""


class Campaign(Settings):
    """How a detector observes."""

    years: Annotated[Number, Field(ge=1e-9, le=1e3)] = 4.0
    """How long it observes, in years of 365.25 days."""
    pair: bool = False
    """Whether two instruments, each with this noise, are correlated. LISA is one instrument."""


class Lisa(Campaign):
    """LISA, whose noise is built in."""

    name: Literal["lisa"] = "lisa"


class DetectorFile(Campaign, SensitivityFile):
    """A file, folder or glob of noise curves."""

    response: Annotated[Number, Field(ge=1e-12, le=1)] = 1.0
    """The response to a background, which divides the noise power: 0.2 for LIGO's bare ASD."""


def _name_or_path(value: Any) -> Any:
    is_lisa = isinstance(value, str) and value.lower() == "lisa"
    return {"name": "lisa"} if is_lisa else path_alone(value)


def _kind(value: Any) -> str:
    built_in = isinstance(value, Lisa) or (isinstance(value, Mapping) and "name" in value)
    return "built in" if built_in else "a file"


AnyDetector = Annotated[
    Annotated[Lisa, Tag("built in")] | Annotated[DetectorFile, Tag("a file")],
    Discriminator(_kind),
    BeforeValidator(_name_or_path),
]


def _number_as_text(value: Any) -> Any:
    """YAML reads a name such as ``15`` as a number."""
    return str(value) if isinstance(value, Real) and not isinstance(value, bool) else value


_Name = Annotated[str, BeforeValidator(_number_as_text)]


class PulsarFiles(Settings):
    """A pulsar timing array's free spectrum: a ceffyl folder, or a folder or zip of them."""

    reads_subfolders: ClassVar[bool] = True
    """Tells the workflow that a file at any depth of the folder can change a result."""

    path: File
    """A ceffyl folder, or a folder or zip that holds some."""
    bins: Count | None = None
    """How many of the lowest frequencies to use; unless set, those below 28 nHz."""
    analysis: _Name | None = None
    """The name of the folder to take, if `path` holds several."""
    label: _Name | None = None
    """What figures and reports call these data; unless set, the folder's name."""


def _one_or_several(value: Any) -> str:
    return "several" if isinstance(value, list | tuple) else "one"


def _not_empty(arrays: tuple[PulsarFiles, ...]) -> tuple[PulsarFiles, ...]:
    if not arrays:
        raise ValueError("the list is empty; name a folder of pulsar data, or remove the key")
    return arrays


_Array = Annotated[PulsarFiles, BeforeValidator(path_alone)]
_Arrays = Annotated[
    Annotated[_Array, Tag("one")]
    | Annotated[tuple[_Array, ...], AfterValidator(_not_empty), Tag("several")],
    Discriminator(_one_or_several),
]


class SignalOptions(Settings):
    """The ``signals`` block of a model."""

    sensitivities: Annotated[
        tuple[Annotated[SensitivityFile, BeforeValidator(path_alone)], ...], BeforeValidator(listed)
    ] = ()
    """Curves to lay over the plot of the waves: paths, or blocks with a `path`."""
    detectors: Annotated[tuple[AnyDetector, ...], BeforeValidator(listed)] = ()
    """Noise curves, each of which gives a signal-to-noise ratio: `lisa`, paths, or blocks."""
    pulsars: _Arrays | None = None
    """A pulsar timing array's free spectrum, as a path or a block. A list is taken jointly."""
    gaussian_only: bool = False
    """Leave non-Gaussianity out of the waves and of μ, as if ζ were ζ_G."""

    @property
    def arrays(self) -> tuple[PulsarFiles, ...]:
        """The pulsar timing arrays that `pulsars` names: none, one or several."""
        return (self.pulsars,) if isinstance(self.pulsars, PulsarFiles) else self.pulsars or ()
