"""Eigenvalues of a birth-death chain, to full relative precision however small they are.

Elimination of -Q - shift needs one subtraction a state, that of the shift, if each pivot is held as
up_k + excess_k (the stationary qd transform). The pivots' signs count the eigenvalues below the
shift. Everything is in logarithms. Rates out of the first and last state kill the chain.
"""

from __future__ import annotations

import math

import numpy as np

from ..._base import Floats
from ..._base.compiled import inlined, kernel


@inlined
def _add(a: float, a_sign: int, b: float, b_sign: int) -> tuple[float, int]:
    if a < b:
        a, a_sign, b, b_sign = b, b_sign, a, a_sign
    if not b - a > -40:
        return a, a_sign
    # An exact zero would stop the recurrence, and a rounding error in its place does no harm.
    return a + math.log(max(1 + a_sign * b_sign * math.exp(b - a), 1e-17)), a_sign


@kernel
def eliminate(up: Floats, down: Floats, shift: float, pivots: Floats) -> int:
    """Fill in the pivots' sizes, and return the number of eigenvalues below the shift."""
    ratio = 0.0
    ratio_sign = 1
    negative = 0
    for k in range(len(up)):
        excess, excess_sign = _add(down[k] + ratio, ratio_sign, shift, -1)
        pivot, pivot_sign = _add(up[k], 1, excess, excess_sign)
        pivots[k] = pivot
        negative = negative + (pivot_sign < 0)
        ratio = excess - pivot
        ratio_sign = excess_sign * pivot_sign
    return negative


@kernel
def solve_left(up: Floats, down: Floats, pivots: Floats, vector: Floats) -> None:
    """Replace `vector` by x with x (-Q - shift) = vector, given positive pivots."""
    for k in range(1, len(up)):
        vector[k] = np.logaddexp(vector[k], up[k - 1] + vector[k - 1] - pivots[k - 1])
    vector[-1] -= pivots[-1]
    for k in range(len(up) - 2, -1, -1):
        vector[k] = np.logaddexp(vector[k], down[k + 1] + vector[k + 1]) - pivots[k]
