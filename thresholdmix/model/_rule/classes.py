"""Threshold classes: a threshold matters only through the shares that it lies between."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats
from .._thresholds.base import Thresholds
from .table import TIE_FLIPS, flip_chances, seen_shares


@dataclass(frozen=True)
class ThresholdClasses:
    """The classes that occur, in rising order.

    With the distinct visible shares as `cuts`, rank 2i + 1 is "at cut i" and rank 2i is "between
    cuts i - 1 and i".
    """

    cuts: Floats
    ranks: NDArray[np.intp]
    weights: Floats

    @classmethod
    def of(cls, thresholds: Thresholds, degrees: Iterable[int]) -> ThresholdClasses:
        cuts = np.unique(np.concatenate([seen_shares(degree) for degree in degrees]))
        below, at, above = np.exp(thresholds._log_split(cuts))
        weights = np.empty(2 * len(cuts) + 1)
        weights[1::2] = at
        weights[0], weights[-1] = below[0], above[-1]
        # Differences are taken in the nearer tail, where they lose no digits.
        between = np.where(
            below[1:] < 0.5, below[1:] - below[:-1] - at[:-1], above[:-1] - above[1:] - at[1:]
        )
        rounding = 8 * np.finfo(float).eps * (at[:-1] + at[1:])
        weights[2:-1:2] = np.where(between > rounding, between, 0)
        ranks = np.flatnonzero(weights)
        return cls(cuts, ranks, weights[ranks] / weights.sum())

    def __len__(self) -> int:
        return len(self.ranks)

    def classify(self, thresholds: Floats) -> NDArray[np.intp]:
        """The class of each threshold."""
        return np.searchsorted(self.ranks, self._rank(thresholds)).clip(max=len(self) - 1)

    def flip_table(self, degree: int, ties: str) -> Floats:
        """The chance of changing state, indexed by [class, state, adopting neighbours]."""
        gap = self.ranks[:, None] - self._rank(seen_shares(degree))
        return np.stack(flip_chances((gap < 0, gap == 0, gap > 0), ties), axis=1)

    def has_memory(self, ties: str) -> bool:
        """Whether some, but not all, individuals can keep their state at a tie.

        Their state then tells of their class, and the mean field does not close in y alone.
        """
        return not any(TIE_FLIPS[ties]) and len(self) > 1 and bool((self.ranks % 2).any())

    def _rank(self, values: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.cuts, values) + np.searchsorted(self.cuts, values, "right")
