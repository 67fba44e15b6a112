"""The block of settings by which a sweep's `points` name a chain, and say how to read it."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pbhwalk.settings import Count, Number, Settings
from pbhwalk.tables.columns import Column


class ChainColumn(Settings):
    """The column from which a setting, or the weight, is taken."""

    column: Column
    log10: bool = False
    ln: bool = False
    unit: str | None = None
    """Of a wavenumber, once any logarithm is undone."""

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
    """By dotted key, or `weight`."""
    burn_in: Annotated[Number, AfterValidator(_share)] | None = None
    samples: Count | None = None
    """So many rows are drawn by weight; by default every row is used."""
