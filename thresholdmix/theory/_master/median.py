"""The median of a first-passage time, from its Laplace transform.

The steps down are independent, so the transform is a product, and takes one pass over the chain. It
is inverted by Abate and Whitt's Euler summation, to about eight digits.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ..._base import Floats
from ..._base.compiled import kernel
from .cases import Case

# The series is damped by exp(-_DAMPING), and its last partial sums are averaged binomially.
_DAMPING = 18.4
_AVERAGING = special.binom(11, np.arange(12)) / 2**11
_LARGEST_CHAIN = 20_000
# Keeps products from becoming subnormal, which is slow.
_FLOOR = 1e-100
_EARLIEST, _LATEST = 1e-12, 1e280


def median_time(cases: Sequence[Case], lower: int, log_mean: float, log_variance: float) -> float:
    """For a fall to `lower` adopters. NaN where it would take far longer than the mean does."""
    size = cases[0].chain.size
    if log_mean == -math.inf:
        return 0.0
    if math.isfinite(log_mean) and abs(log_variance - 2 * log_mean) < 1e-7:
        with np.errstate(over="ignore"):
            return float(np.exp(log_mean) * math.log(2))  # the wait is exponential
    if size * len(cases) > _LARGEST_CHAIN:
        return math.nan

    # Each has three rows: the rates up, the rates down, and the chances of starting there.
    chains = [
        np.exp([case.chain.log_up, case.chain.log_down, case.log_start + case.log_chance])
        for case in cases
    ]
    # The law's narrowest features are about 1 / sqrt(N) of the time.
    terms = np.arange(30 + 2 * math.isqrt(size))

    @cache
    def excess(log_time: float) -> float:
        """The chance of having fallen by then, less a half."""
        doubled = _DAMPING + 2j * math.pi * terms
        transform = np.zeros(len(terms), complex)
        for chain in chains:
            shortfall, part = np.zeros((2, len(terms)), complex)
            _transform(chain, lower, doubled / 2 / math.exp(log_time), shortfall, part)
            transform += part + chain[2, : lower + 1].sum()
        series = 2 * math.exp(_DAMPING / 2) * (transform / doubled).real * (-1) ** terms
        partial_sums = np.cumsum(series) - series[0] / 2
        return float(partial_sums[-len(_AVERAGING) :] @ _AVERAGING) - 0.5

    earliest = math.log(_EARLIEST)
    if log_variance < 2 * log_mean - 1:
        # A median lies within one standard deviation of the mean.
        earliest = log_mean + math.log1p(-1.1 * math.exp(log_variance / 2 - log_mean))
    latest = min(log_mean + 1, math.log(_LATEST))
    if excess(earliest) >= 0:
        return 0.0
    if excess(latest) < 0:
        return math.inf
    return math.exp(brentq(excess, earliest, latest, xtol=1e-8))


@kernel
def _transform(chain: Floats, lower: int, s: Any, shortfall: Any, transform: Any) -> None:
    """Find the mean of exp(-s T) over the starts above `lower`, for each s.

    `shortfall` is 1 less the transform of one step down, which keeps its digits where s is tiny.
    Both it and `transform` begin as zeros.
    """
    for count in range(chain.shape[1] - 1, lower, -1):
        up, down, start = chain[0, count], chain[1, count], chain[2, count]
        for index in range(len(s)):
            delay = s[index] + up * shortfall[index]
            shortfall[index] = delay / (down + delay)
            transform[index] = (1 - shortfall[index]) * (start + transform[index] + _FLOOR)
