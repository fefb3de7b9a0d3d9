"""Absolute thresholds on the complete graph, where a count is a share of the population."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats
from .base import Thresholds
from .built_in import BuiltIn

if TYPE_CHECKING:
    from ..._base import Enclosure


@dataclass(frozen=True)
class AsShares(BuiltIn):
    """The thresholds `counts`, divided by `size`."""

    counts: Thresholds
    size: int

    @cached_property
    def _marked_counts(self) -> Floats:
        return np.unique(self.counts._landmarks())

    def _as_counts(self, x: Floats) -> Floats:
        """In floats 29 / 100 * 100 is not 29, which would lose a tie."""
        counts = x * self.size
        marked = self._marked_counts
        nearest = marked[np.searchsorted(marked / self.size, x).clip(max=len(marked) - 1)]
        for candidate in (np.rint(counts), nearest):
            counts = np.where(candidate / self.size == x, candidate, counts)
        return counts

    def _log_split(self, x: Floats) -> Floats:
        return self.counts._log_split(self._as_counts(x))

    def _density(self, x: Floats, order: int) -> Floats:
        return self.counts._density(self._as_counts(x), order) * float(self.size) ** (order + 1)

    @property
    def _knows_density(self) -> bool:
        return self.counts._knows_density

    def _landmarks(self) -> Floats:
        return self._marked_counts / self.size

    def _enclosed_split(self, x: Fraction) -> tuple[Enclosure, Enclosure, Enclosure]:
        return self.counts._enclosed_split(x * self.size)

    def _cdf_expression(self, x: Any) -> Any:
        return self.counts._cdf_expression(x * self.size)

    def _mass_expression(self, x: Any) -> Any:
        return self.counts._mass_expression(x * self.size)
