"""The yardstick: Appendix B as one would first write it, compiled, with a cheap generator."""

import math

import numba
import numpy as np
from numpy.typing import NDArray


@numba.njit(inline="always")
def _uniform(state: NDArray[np.uint64]) -> float:
    """Vigna's xorshift64*."""
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    state[0] = x = x ^ (x >> np.uint64(27))
    return np.int64((x * np.uint64(2685821657736338717)) >> np.uint64(11)) * 2.0**-53


@numba.njit(error_model="numpy", _nrt=False)
def _one_run(
    states: NDArray[np.int8],
    thresholds: NDArray[np.float32],
    random: NDArray[np.uint64],
    mixing: float,
    y0: float,
    until: float,
    lower: float,
    upper: float,
) -> None:
    side, size, adopters, updates = len(states), states.size, 0, 0
    for row in range(side):
        for column in range(side):
            radius = math.sqrt(-2 * math.log(1 - _uniform(random)))
            thresholds[row, column] = 0.55 + 0.225 * radius * math.cos(math.tau * _uniform(random))
            states[row, column] = _uniform(random) < y0
            adopters += states[row, column]
    chance = mixing / (1 + mixing)
    while updates < until * size and lower * size < adopters < upper * size:
        row, column = np.uint32(_uniform(random) * side), np.uint32(_uniform(random) * side)
        if _uniform(random) < chance:
            there = np.uint32(_uniform(random) * side), np.uint32(_uniform(random) * side)
            states[row, column], states[there] = states[there], states[row, column]
            thresholds[row, column], thresholds[there] = thresholds[there], thresholds[row, column]
            continue
        count = -states[row, column]
        for a in (row - 1 if row else side - 1, row + 0, row + 1 if row + 1 < side else 0):
            for b in (
                column - 1 if column else side - 1,
                column + 0,
                column + 1 if column + 1 < side else 0,
            ):
                count += states[np.uint32(a), np.uint32(b)]
        new = count / 8 > thresholds[row, column]
        adopters += new - states[row, column]
        states[row, column], updates = new, updates + 1


def simulate(
    side: int,
    mixing: float,
    y0: float,
    runs: int,
    until: float,
    lower: float = -1,
    upper: float = 2,
) -> None:
    states, thresholds = np.empty((side, side), np.int8), np.empty((side, side), np.float32)
    random = np.random.SeedSequence(1).generate_state(1, np.uint64)
    for _ in range(runs):
        _one_run(states, thresholds, random, *map(float, (mixing, y0, until, lower, upper)))
