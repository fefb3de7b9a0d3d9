"""What the rule does to a person whose threshold is drawn at random."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats, to_sympy
from .._model import Model
from .sides import share_seen
from .table import Rule, Table

if TYPE_CHECKING:
    from ..._base import Enclosure


class Response:
    """The chances of a flip, averaged over the thresholds, in each arithmetic of the theory.

    A result is a pair: for one who now rejects, and for one who now adopts. Each method comes for a
    count of adopting neighbours, and with the ending ``_at`` for a share of everybody.
    """

    def __init__(self, model: Model) -> None:
        self.thresholds = model.thresholds
        self.rule = Rule.of(model)

    def log_flips(self, degree: int) -> Floats:
        """In floating-point logarithms, indexed by [state, count]."""
        return self.log_flips_at(shares_seen(degree))

    def log_flips_at(self, y: Floats) -> Floats:
        return self._log_average(self.rule.flipping, y)

    def log_adoptions(self, degree: int) -> Floats:
        """The same for the chances of ending up as an adopter."""
        return self.log_adoptions_at(shares_seen(degree))

    def log_adoptions_at(self, y: Floats) -> Floats:
        return self._log_average(self.rule.adopting, y)

    def enclosed_flips(self, degree: int) -> list[tuple[Enclosure, Enclosure]]:
        """Rigorously, for each count. May raise `NoEnclosureError`."""
        shares = (share_seen(Fraction(count), degree) for count in range(degree + 1))
        return [self.enclosed_flips_at(share) for share in shares]

    def enclosed_flips_at(self, y: Fraction) -> tuple[Enclosure, Enclosure]:
        return self._average(self.thresholds._enclosed_split(y))

    def symbolic_flips(self, count: Any, degree: Any) -> tuple[Any, Any]:
        """In SymPy. The count and the degree may be symbols."""
        return self.symbolic_flips_at(share_seen(to_sympy(count), degree))

    def symbolic_flips_at(self, y: Any) -> tuple[Any, Any]:
        return self._average(self.thresholds._symbolic_split(y))

    def _average(self, split: Sequence[Any]) -> tuple[Any, Any]:
        """By whole numbers only, which every exact arithmetic takes."""
        rises, falls = (
            sum(
                weight * chance.numerator / chance.denominator
                for weight, chance in zip(_by_side(split), row, strict=True)
            )
            for row in self.rule.flipping
        )
        return rises, falls

    def _log_average(self, table: Table, y: Floats) -> Floats:
        log_weights = _by_side(self.thresholds._log_split(y))
        averages = np.full((2, *np.shape(y)), -np.inf)
        for state, row in enumerate(table):
            for log_weight, chance in zip(log_weights, row, strict=True):
                if chance:
                    averages[state] = np.logaddexp(averages[state], log_weight + math.log(chance))
        return averages


def shares_seen(degree: int) -> Floats:
    """The share seen with 0, 1, ... `degree` adopting neighbours."""
    return share_seen(np.arange(degree + 1), degree)


def _by_side(split: Any) -> Any:
    """A split begins with the thresholds below a share, and so with those that it is above."""
    return split[::-1]
