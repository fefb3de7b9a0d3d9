"""Models in which nobody heeds their neighbours, to hold a fit against.

The plainest gives everybody one constant chance of adopting, and one of giving up. But people may
differ without influencing each other, and thresholds far outside [0, 1] can describe just that. So
the other has two kinds of people, one inclined to adopt and one not. A fit must beat both.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from .._base import Floats
from ..model import Model, Thresholds
from ._axes import ATTENTION, NOISE, share_axis
from ._climbing import highest_points
from ._likelihood import Likelihood
from ._records import Updates, records_of


class Uninfluenced(NamedTuple):
    """Their log likelihoods."""

    constant: float
    best: float


@dataclass(frozen=True)
class _OutOfSight(Thresholds):
    """A share of the thresholds lies below all that can be seen, and the rest above."""

    inclined: float

    def cdf(self, x: Floats) -> Floats:
        return np.full(np.shape(x), self.inclined)


def uninfluenced(model: Model, updates: Updates) -> Uninfluenced:
    counts = np.bincount(updates.outcome, minlength=4).reshape(2, 2)
    constant = special.xlogy(counts, counts / counts.sum(axis=1, keepdims=True).clip(1)).sum()

    two_kinds = model.replace(thresholds=_OutOfSight(0.5))
    blind = updates._replace(seen=np.zeros_like(updates.seen))
    axes = [share_axis("inclined"), ATTENTION, NOISE]
    likelihood = Likelihood(two_kinds, records_of(blind, has_jumps=False), axes)
    best, *_ = highest_points(two_kinds, blind, likelihood, lambda _: None)
    return Uninfluenced(float(constant), max(float(constant), best.value))


def p_value(gain: float, parameters: int) -> float:
    """The chance of such a `gain` in log likelihood without influence, by a chi-squared law.

    The fit has more freedom than a constant chance: the thresholds' `parameters`, and how much
    they matter. They count as two at least, since a search over even one shared threshold finds
    more by chance than the law allows for.
    """
    return float(special.chdtrc(max(parameters, 2) + 1, 2 * max(gain, 0)))
