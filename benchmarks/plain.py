"""The yardstick: Appendix B as one would first write it, compiled, with a cheap generator."""

import math

import numba
import numpy as np
from numpy.typing import NDArray


@numba.njit(inline="always")
def _uniform(count: int) -> float:
    """The `count`-th number of Steele, Lea and Flood's SplitMix."""
    x = np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(x >> np.uint64(11)) * 2.0**-53


@numba.njit(error_model="numpy", _nrt=False)
def _one_run(
    states: NDArray[np.int8],
    thresholds: NDArray[np.float32],
    side: int,
    draws: int,
    mixing: float,
    y0: float,
    until: float,
    lower: float,
    upper: float,
) -> int:
    size, adopters, updates = len(states), 0, 0
    for site in range(size):
        radius = math.sqrt(-2 * math.log(1 - _uniform(draws)))
        thresholds[site] = 0.55 + 0.225 * radius * math.cos(math.tau * _uniform(draws + 1))
        states[site], draws = _uniform(draws + 2) < y0, draws + 3
        adopters += states[site]
    chance, last, least, most = mixing / (1 + mixing), int(until * size), lower * size, upper * size
    while updates < last and least < adopters < most:
        here, draws = np.uint32(_uniform(draws) * size), draws + 3
        if _uniform(draws - 2) < chance:
            there = np.uint32(_uniform(draws - 1) * size)
            states[here], states[there] = states[there], states[here]
            thresholds[here], thresholds[there] = thresholds[there], thresholds[here]
            continue
        row, column = np.int64(here // np.uint32(side)), np.int64(here % np.uint32(side))
        left, right = (column or side) - 1, column + 1 if column + 1 < side else 0
        count = -states[here]
        for line in ((row or side) - 1, row, row + 1 if row + 1 < side else 0):
            for place in (left, column, right):
                count += states[np.uint32(line * side + place)]
        new = count / 8 > thresholds[here]
        adopters += new - states[here]
        states[here], updates = new, updates + 1
    return draws


def simulate(
    side: int,
    mixing: float,
    y0: float,
    runs: int,
    until: float,
    lower: float = -1,
    upper: float = 2,
) -> None:
    people, draws = (np.empty(side**2, np.int8), np.empty(side**2, np.float32)), 1
    for _ in range(runs):
        draws = _one_run(*people, side, draws, *map(float, (mixing, y0, until, lower, upper)))
