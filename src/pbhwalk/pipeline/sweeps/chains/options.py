"""The block of settings by which a sweep's `points` name a chain, and say how to read it."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pbhwalk.settings import Count, Number, Settings
from pbhwalk.tables.columns import Column


class ChainColumn(Settings):
    """The column from which a setting, or the weight, is taken."""

    column: Column
    """The column's name, or its number from 1, with any weight or index counted too."""
    log10: bool = False
    """Whether the column holds log₁₀ of the value."""
    ln: bool = False
    """Whether the column holds the natural logarithm of the value."""
    unit: str | None = None
    """The unit of a wavenumber, such as `Hz` or `1/kpc`, once any logarithm is undone."""

    @model_validator(mode="after")
    def _one_logarithm(self) -> Self:
        if self.log10 and self.ln:
            raise ValueError("a column holds log10 or ln, not both; remove one")
        return self


def _column_alone(value: Any) -> Any:
    return value if isinstance(value, dict | ChainColumn) else {"column": value}


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise ValueError(f"should be a share of each file's rows, such as 0.3, not {value:g}")
    return value


class Chain(Settings):
    """A sampler's run, or any other table with a point in each row."""

    path: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
    """A file, a glob, a run's folder, or the root of the names of its files."""
    columns: dict[str, Annotated[ChainColumn, BeforeValidator(_column_alone)]] = Field(
        default_factory=dict
    )
    """The column for each setting, by its dotted key, and for the `weight`."""
    burn_in: Annotated[Number, AfterValidator(_share)] | None = None
    """The share of each file's rows to leave out, such as 0.3. Nested samples have none."""
    samples: Count | None = None
    """The number of rows to draw by weight. Unless it is set, every row is used."""
