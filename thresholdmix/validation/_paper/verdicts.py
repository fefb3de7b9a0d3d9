"""When the paper agrees with us. An interval that is too wide proves nothing either way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base import Floats

AGREES = "agrees"
DIFFERS = "differs"
UNCERTAIN = "too uncertain to tell"
#: A number agrees only with an interval that reaches at most this share of it to each side.
WIDEST = 0.03


class Interval(NamedTuple):
    low: float
    high: float

    @classmethod
    def around(cls, value: float, stderr: float) -> Interval:
        return cls(value - 1.96 * stderr, value + 1.96 * stderr)

    def below(self, limit: float) -> str:
        """The verdict on the claim that the truth is below `limit`."""
        if self.high < limit:
            return AGREES
        return DIFFERS if self.low >= limit else UNCERTAIN

    def above(self, limit: float) -> str:
        return Interval(-self.high, -self.low).below(-limit)

    def __str__(self) -> str:
        return f"{self.low:.4f} to {self.high:.4f}" if self.low < self.high else "exact"


def all_of(*verdicts: str) -> str:
    if DIFFERS in verdicts:
        return DIFFERS
    return UNCERTAIN if UNCERTAIN in verdicts else AGREES


def on_number(paper: str, ours: float, interval: Interval) -> str:
    """The paper gives no errors, so its number stands for all that round to it."""
    stated = float(paper)
    rounding = 0.5 * 10 ** -len(paper.partition(".")[2])
    if not interval.low - rounding <= stated <= interval.high + rounding:
        return f"{DIFFERS} by {ours / stated - 1:+.1%}"
    return AGREES if (interval.high - interval.low) / 2 <= WIDEST * stated else UNCERTAIN


def largest_size(values: Floats, stderrs: Floats) -> Interval:
    """For the largest of several true values without their signs, allowing for their number."""
    reach = -special.ndtri(0.025 / len(values)) * stderrs
    sizes = np.abs(values)
    return Interval(float((sizes - reach).max(initial=0)), float((sizes + reach).max()))
