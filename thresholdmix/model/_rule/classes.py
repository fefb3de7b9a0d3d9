"""Threshold classes: a threshold matters only through the shares that it lies between."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, to_sympy
from .._model import Model
from .response import shares_seen
from .sides import ABOVE, AT, BELOW, share_seen, side_of
from .table import Rule


@dataclass(frozen=True)
class ThresholdClasses:
    """The classes that occur, in rising order, and the share of people in each.

    With the distinct visible shares as `cuts`, rank 2i + 1 is "at cut i" and rank 2i is "between
    cuts i - 1 and i".
    """

    rule: Rule
    cuts: Floats
    ranks: NDArray[np.intp]
    weights: Floats

    @classmethod
    def of(cls, model: Model, degrees: Iterable[int]) -> ThresholdClasses:
        cuts = np.unique(np.concatenate([shares_seen(degree) for degree in degrees]))
        below, at, above = np.exp(model.thresholds._log_split(cuts))
        # Differences are taken in the nearer tail, where they lose no digits.
        from_below = below[1:] - below[:-1] - at[:-1]
        from_above = above[:-1] - above[1:] - at[1:]
        between = np.where(below[1:] < 0.5, from_below, from_above)
        rounding = 8 * np.finfo(float).eps * (at[:-1] + at[1:])

        weights = np.empty(2 * len(cuts) + 1)
        weights[0] = below[0]
        weights[1::2] = at
        weights[2:-1:2] = np.where(between > rounding, between, 0)
        weights[-1] = above[-1]
        ranks = np.flatnonzero(weights)
        return cls(Rule.of(model), cuts, ranks, weights[ranks] / weights.sum())

    @classmethod
    def symbolic(cls, model: Model, degree: int) -> ThresholdClasses:
        """For one degree, with SymPy expressions as weights."""
        running_totals = [to_sympy(0)]
        for count in range(degree + 1):
            below, at, _ = model.thresholds._symbolic_split(share_seen(to_sympy(count), degree))
            running_totals += [below, below + at]
        weights = np.diff(np.array([*running_totals, to_sympy(1)], object))
        ranks = np.flatnonzero([weight != 0 for weight in weights])
        return cls(Rule.of(model), shares_seen(degree), ranks, weights[ranks])

    def __len__(self) -> int:
        return len(self.ranks)

    def classify(self, thresholds: Floats) -> NDArray[np.intp]:
        """The class of each threshold."""
        return np.searchsorted(self.ranks, self._rank(thresholds)).clip(max=len(self) - 1)

    def flip_table(self, degree: int) -> Floats:
        """The chance of changing state, indexed by [class, state, adopting neighbours]."""
        sides = side_of(self._rank(shares_seen(degree)), self.ranks[:, None])
        return np.stack([row[sides] for row in self.rule.flip_chances], axis=1)

    @property
    def has_memory(self) -> bool:
        """Whether a person's own state counts for more in some classes than in others.

        The state then tells of the class, and the mean field does not close in y alone. So it is
        if some, but not all, individuals can keep their state at a tie.
        """
        some_tie = (self.ranks % 2).any()
        sides = (BELOW, AT, ABOVE) if some_tie else (BELOW, ABOVE)
        return len(self) > 1 and len({self.rule.leads[side] for side in sides}) > 1

    def _rank(self, values: Floats) -> NDArray[np.intp]:
        return np.searchsorted(self.cuts, values) + np.searchsorted(self.cuts, values, "right")
