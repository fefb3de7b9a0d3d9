"""What the rule does to a person whose threshold is drawn at random."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats, is_sympy, to_sympy
from .._model import Model
from .makeup import Makeup
from .sides import ABOVE, AT, what_is_seen
from .table import Row, Rule, Table

if TYPE_CHECKING:
    from ..._base import Enclosure


class Response:
    """The chances of a flip, averaged over the free people, in each arithmetic of the theory.

    A result is a pair: for one who now rejects, and for one who now adopts. Each method comes for a
    count of adopting neighbours, and with the ending ``_at`` for a share of everybody.
    """

    def __init__(self, model: Model, makeup: Makeup | None = None) -> None:
        self.model = model
        self.makeup = makeup or Makeup.of(model)
        self.thresholds = self.makeup.free_thresholds
        self.rule = Rule.of(model)

    def log_flips(self, degree: int) -> Floats:
        """In floating-point logarithms, indexed by [state, count]."""
        return self.log_flips_at(all_seen(self.model, degree))

    def log_flips_at(self, y: Floats) -> Floats:
        return self._log_average(self.rule.flipping, y)

    def log_adoptions(self, degree: int) -> Floats:
        """The same for the chances of ending up as an adopter."""
        return self.log_adoptions_at(all_seen(self.model, degree))

    def log_adoptions_at(self, y: Floats) -> Floats:
        return self._log_average(self.rule.adopting, y)

    def enclosed_flips(self, degree: int) -> list[tuple[Enclosure, Enclosure]]:
        """Rigorously, for each count. May raise `NoEnclosureError`."""
        counts = map(Fraction, range(degree + 1))
        seen = (what_is_seen(count, degree, self.model.absolute) for count in counts)
        return list(map(self.enclosed_flips_at, seen))

    def enclosed_flips_at(self, y: Fraction) -> tuple[Enclosure, Enclosure]:
        return self.flips_for(self.thresholds._enclosed_split(y))

    def symbolic_flips(self, count: Any, degree: Any) -> tuple[Any, Any]:
        """In SymPy. The count and the degree may be symbols."""
        return self.symbolic_flips_at(what_is_seen(to_sympy(count), degree, self.model.absolute))

    def symbolic_flips_at(self, y: Any) -> tuple[Any, Any]:
        return self.flips_for(self.thresholds._symbolic_split(y))

    def flips_for(self, split: Sequence[Any]) -> tuple[Any, Any]:
        """From the shares of the free whose threshold is below, at and above what is seen."""
        rises, falls = (_mean_of(row, _by_side(split)) for row in self.rule.flipping)
        return rises, falls

    def _log_average(self, table: Table, y: Floats) -> Floats:
        log_weights = _by_side(self.thresholds._log_split(y))
        averages = np.full((2, *np.shape(y)), -np.inf)
        for state, row in enumerate(table):
            for log_weight, chance in zip(log_weights, row, strict=True):
                if chance:
                    averages[state] = np.logaddexp(averages[state], log_weight + math.log(chance))
        return averages


def all_seen(model: Model, degree: int) -> Floats:
    """What is seen with 0, 1, ... `degree` adopting neighbours."""
    return what_is_seen(np.arange(degree + 1), degree, model.absolute)


def _mean_of(row: Row, weights: Sequence[Any]) -> Any:
    if any(map(is_sympy, row)):
        # The weights add up to 1, and using that keeps a formula short.
        below, at, above = map(to_sympy, row)
        return below + (at - below) * weights[AT] + (above - below) * weights[ABOVE]
    # By whole numbers only, which every exact arithmetic takes.
    pairs = zip(weights, row, strict=True)
    return sum(weight * chance.numerator / chance.denominator for weight, chance in pairs)


def _by_side(split: Any) -> Any:
    """A split begins with the thresholds below a share, and so with those that it is above."""
    return split[::-1]
