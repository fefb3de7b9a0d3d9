"""Whether two levels differ by more than sampling error.

Each test takes the larger of the variances on offer. A rare outcome that one sample happens to
miss, or to hit, then cannot pass for a difference.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from .._base import Floats
from ..ensemble import Estimate


class Statistic(NamedTuple):
    """A value whose sampling variance is `variance / runs`. Exact levels have infinite runs."""

    value: float
    variance: float
    runs: float = math.inf


def exact_statistics(y: Floats, chances: Floats) -> dict[str, Statistic]:
    mean = float(chances @ y)
    second = float(chances @ (y - mean) ** 2)
    fourth = float(chances @ (y - mean) ** 4)
    return {"mean": Statistic(mean, second), "spread": Statistic(second, fourth - second**2)}


def sampled_statistics(y: Floats) -> dict[str, Statistic]:
    runs = len(y)
    mean, spread = exact_statistics(y, np.full(runs, 1 / runs)).values()
    variance = spread.value * runs / (runs - 1)
    return {
        "mean": Statistic(mean.value, variance, runs),
        "spread": Statistic(variance, spread.variance + 2 * variance**2 / (runs - 1), runs),
    }


def p_value(first: Statistic, second: Statistic) -> float:
    """The chance of a gap this large between two samples of one law."""
    gap = abs(first.value - second.value)
    if gap < 1e-9:
        return 1.0
    variance = max(first.variance, second.variance) * (1 / first.runs + 1 / second.runs)
    if variance <= 0:
        return 0.0
    return float(2 * stats.t.sf(gap / math.sqrt(variance), min(first.runs, second.runs) - 1))


def chance_p_value(first: Estimate, second: Estimate) -> float:
    """The same for two values of p+, by exact tests."""
    fewer, more = sorted((first, second), key=lambda estimate: estimate.runs)
    if not more.runs:
        return float(abs(first.estimate - second.estimate) < 1e-9)
    if not fewer.runs:
        # SciPy's test overflows on a chance that is nearly, but not quite, zero.
        chance = round(fewer.estimate, 15)
        return float(stats.binomtest(more.stops.get("upper", 0), more.runs, chance).pvalue)
    upper = [estimate.stops.get("upper", 0) for estimate in (fewer, more)]
    others = [estimate.runs - estimate.stops.get("upper", 0) for estimate in (fewer, more)]
    return float(stats.fisher_exact([upper, others]).pvalue)
