"""95% intervals for means and chances, which allow for runs that come in related blocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from ._tally import Tally

TAIL = 0.025


def student(freedom: float) -> float:
    """How many standard errors an interval reaches to each side."""
    return float(special.stdtrit(freedom, 1 - TAIL))


def reach_of(tally: Tally) -> float:
    """Half the width of the interval for the first quantity's mean."""
    return student(tally.freedom) * float(tally.stderr[0]) if tally.runs.weight > 1 else math.inf


def waiting_interval(tally: Tally) -> tuple[float, float]:
    """For a mean time. Its upper end allows for skew, and is exact for exponential waits."""
    mean, reach = float(tally.mean[0]), reach_of(tally)
    high = mean + reach
    if 0 < reach < math.inf:
        shape = (mean / float(tally.stderr[0])) ** 2
        high = max(high, mean * shape / float(special.gammaincinv(shape, TAIL)))
    return max(mean - reach, 0), high


def bounded_interval(tally: Tally, most: float) -> tuple[float, float]:
    """For the mean of values from 0 to `most`, however rare some of them are (Gaffke's bounds).

    Each end adds one run at that extreme, and weighs all runs at random. The law of the weighted
    mean is taken to be a beta law. For two outcomes that is exact, and is Clopper and Pearson's.
    """
    runs = float(np.clip(worth_of(tally), 1, None))
    mean = float(tally.mean[0]) / most
    squares = float(tally.runs.squares[0]) / tally.runs.weight * runs / most**2
    ends = []
    for extreme, tail in ((0.0, TAIL), (1.0, 1 - TAIL)):
        centre = (runs * mean + extreme) / (runs + 1)
        variance = (squares + (extreme - mean) ** 2 * runs / (runs + 1)) / (runs + 1) / (runs + 2)
        if variance < 1e-300:
            ends.append(extreme)
            continue
        size = centre * (1 - centre) / variance - 1
        ends.append(float(special.betaincinv(size * centre, size * (1 - centre), tail)))
    return most * ends[0], most * ends[1]


def worth_of(tally: Tally) -> float:
    """The independent runs that these count as in an interval for a chance (Korn and Graubard)."""
    if tally.independent or tally.blocks < 2:
        return tally.runs.weight
    return tally.effective_runs * float(special.ndtri(TAIL) / student(tally.freedom)) ** 2


def chance_interval(fewest: Any, most: Any, runs: float, tail: float = TAIL) -> tuple[Any, Any]:
    """Clopper and Pearson's, for a number of successes that lies from `fewest` to `most`."""
    low = special.betaincinv(fewest, runs - fewest + 1, tail)
    high = special.betaincinv(most + 1, runs - most, 1 - tail)
    return np.where(fewest > 0, low, 0.0), np.where(most < runs, high, 1.0)
