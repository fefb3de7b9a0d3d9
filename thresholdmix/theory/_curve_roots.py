"""Equilibria of a drift that is no polynomial, such as the complete graph's.

The drift is sampled on a fine grid that holds the distribution's landmarks, and every dip toward
zero is followed to its extreme, so that a close pair of roots is seen. This is a search and not
a proof: a feature narrower than the grid can hide from it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import entr

from ..model._checks import Floats
from ._polynomial_roots import Root

_GRID = np.linspace(0, 1, 2049)
_ROUNDING = 8 * np.finfo(float).eps
# A drift that is still this large where it changes sign has jumped over zero.
_JUMP = 1e-9


def curve_roots(drift: Callable[[Floats], Floats], landmarks: Floats) -> list[Root]:
    def at(y: float) -> float:
        return float(drift(np.array([y]))[0])

    near = np.concatenate([landmarks - _JUMP, landmarks + _JUMP]).clip(0, 1)
    grid = np.unique(np.concatenate([_GRID, landmarks, near]))
    grid = np.union1d(grid, _dips(at, grid, drift(grid)))
    values = drift(grid)
    # Chances pass through logarithms, which costs small ones a few digits.
    margin = np.minimum(grid, 1 - grid)
    flat = np.abs(values) <= _ROUNDING * (margin + entr(margin))
    signs = np.where(flat, 0, np.sign(values)).astype(int)
    groups = np.split(np.arange(len(grid)), 1 + np.flatnonzero(np.diff(signs)))
    runs = [(int(signs[members[0]]), members) for members in groups]

    roots = []
    for position, (side, members) in enumerate(runs):
        left = runs[position - 1][0] if position else 0
        right = runs[position + 1][0] if position + 1 < len(runs) else 0
        first, last = grid[members[0]], grid[members[-1]]
        if side == 0:
            if last - first > 1e-6:
                low, high = _snapped(first, last, landmarks)
                roots.append(Root(low, left, right, high))
            else:
                roots.append(Root(grid[members[np.abs(values[members]).argmin()]], left, right))
        elif right == -side:
            y = brentq(at, last, grid[members[-1] + 1], xtol=1e-320, maxiter=2000)
            if abs(at(y)) < _JUMP:
                roots.append(Root(y, side, right))
    return roots


def _snapped(first: float, last: float, landmarks: Floats) -> list[float]:
    """The ends of an interval of roots, moved to the kinks that they stand for."""
    ends = np.concatenate([landmarks, [0.0, 1.0]])
    nearest = [ends[np.abs(ends - end).argmin()] for end in (first, last)]
    return [
        snap if abs(snap - end) <= 2 * _JUMP else end
        for snap, end in zip(nearest, (first, last), strict=True)
    ]


def _dips(at: Callable[[float], float], grid: Floats, values: Floats) -> list[float]:
    """Where the drift comes closest to zero between grid points of one sign."""
    size, side = np.abs(values), np.sign(values)
    low = (size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]) & (size[1:-1] > _ROUNDING)
    dips = []
    for i in 1 + np.flatnonzero(low & (side[:-2] == side[1:-1]) & (side[2:] == side[1:-1])):
        # Searching in the offset keeps the tolerance absolute.
        bounds = grid[max(i - 2, 0)] - grid[i], grid[min(i + 2, len(grid) - 1)] - grid[i]
        best = minimize_scalar(
            lambda offset, i=i: side[i] * at(grid[i] + offset),
            bounds=bounds,
            options={"xatol": 1e-13},
        )
        dips.append(grid[i] + best.x)
    return dips
