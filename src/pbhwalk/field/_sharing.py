"""How covariances that differ only in amplitude share their work. None of it changes a result.

`Covariance` has the physics. It inherits from `Sharing` the two ways in which work is kept:

- `Sharing.over` prepares the modes for one range of x, and all steps of a solve then use them.
- `Sharing.with_cache` lets `Sharing.of_shape` keep its results from one amplitude to the next, as
  in a search or a sweep.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

from pbhwalk.field.non_gaussianity import LocalForm
from pbhwalk.field.power_panels import Power
from pbhwalk.field.prepared import Prepared
from pbhwalk.field.windows import Kernel
from pbhwalk.numerics.arrays import Array

_KEPT = 8
"""The results that a cache holds. One solve uses up to three, and thresholds a factor of two apart
span three bands of amplitude (`solvers/walks/bands.py`)."""

Made = TypeVar("Made")


@dataclass(frozen=True, eq=False)
class Sharing(ABC):
    """The settings of a process, and the work on it that every amplitude can share."""

    power: Power
    """The spectrum."""
    kernel: Kernel
    """The response of δ to each of its modes."""
    form: LocalForm | None = None
    """The local form of non-Gaussianity, if any. The process is then δ_G, of δ = F′(ζ_G) δ_G."""
    extra_curvature: float = 0.0
    """The variance of ζ_G from modes longer than the spectrum's."""
    _prepared: Prepared | None = None
    _cache: dict[Hashable, Any] | None = None

    @abstractmethod
    def _prepare(self, low: float, high: float) -> Prepared:
        """The modes, and any shortcut to their sums, for ``low`` ≤ x ≤ ``high``."""

    def over(self, x: Array) -> Self:
        """This process, made quicker to evaluate, for use only within the range of ``x``."""
        if self._prepared and self._prepared.covers(x):
            return self
        prepared = self.of_shape(type(self)._prepare, x[0], x[-1])
        return replace(self, _prepared=prepared, _cache=None)  # a cache must not hold itself

    def scaled(self, factor: float, prepared: bool = False) -> Self:
        """The process of ``factor`` times the spectrum.

        If ``prepared``, it keeps the work of `over`, and like that serves only within its range.
        """
        return replace(
            self,
            power=self.power.scaled(factor),
            extra_curvature=factor * self.extra_curvature,
            _prepared=self._prepared if prepared else None,
        )

    def of_shape(self, work: Callable[..., Made], *arguments: Hashable) -> Made:
        """``work(unit, *arguments)``, where ``unit`` is this process at unit amplitude.

        With a cache, the same function and arguments give the same object to every amplitude.
        """
        key, kept = (work, arguments), {} if self._cache is None else self._cache
        made = kept[key] = kept.pop(key) if key in kept else work(self._unit, *arguments)
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]  # the one unused for longest
        return made

    def with_cache(self, other: "Sharing | None" = None) -> Self:
        """This process with a cache for `of_shape`.

        It shares the cache of ``other``, if the two differ only in amplitude.
        """
        if other and other.has_cache and self._is_like(other):
            return replace(self, _cache=other._cache)
        return replace(self, _cache={})

    @property
    def has_cache(self) -> bool:
        """Whether `of_shape` keeps its results."""
        return self._cache is not None

    def _is_like(self, other: "Sharing") -> bool:
        same_fields = (self.kernel, self.form) == (other.kernel, other.form)
        same_power = self.power.unscaled is other.power.unscaled
        return same_fields and (same_power or self.power.has_shape_of(other.power))

    @property
    def _unit(self) -> Self:
        return replace(self, power=self.power.unscaled, extra_curvature=0.0, _prepared=None)

    @cached_property
    def _prepared_unit(self) -> Self:
        return replace(self._unit, _prepared=self._prepared)

    def _at_unit_amplitude(self, work: Callable[[Self, Array], Made], x: Array) -> Made:
        """``work(unit, x)``. The last two results are kept, as a caller often wants one again."""
        key, latest = x.tobytes(), self._prepared.latest if self._prepared else {}
        if key not in latest:
            if len(latest) > 1:
                del latest[next(iter(latest))]
            latest[key] = work(self._prepared_unit, x)
        made: Made = latest[key]
        return made
