"""Equilibria of a drift that is no polynomial, such as the complete graph's.

The drift is sampled on a fine grid that holds the distribution's landmarks, and every dip toward
zero is followed to its extreme, so that a close pair of roots is seen. This is a search and not
a proof: a feature narrower than the grid can hide from it.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, ctx
from scipy.optimize import brentq, minimize_scalar
from scipy.special import entr

from ..model._checks import PRECISION, Floats, InputError, exact
from ..model._enclosure import enclose
from ..model._model import Model
from ..model._rule import flip_chances
from ._polynomial_roots import Root, sign

_GRID = np.linspace(0, 1, 2049)
_ROUNDING = 8 * np.finfo(float).eps
# A drift that is still this large where it changes sign has jumped over zero.
_JUMP = 1e-9


def curve_roots(drift: Callable[[Floats], Floats], landmarks: Floats) -> list[Root]:
    def at(y: float) -> float:
        return float(drift(np.array([y]))[0])

    near = np.concatenate([landmarks - _JUMP, landmarks + _JUMP]).clip(0, 1)
    grid = np.unique(np.concatenate([_GRID, landmarks, near]))
    grid = np.union1d(grid, dips(at, grid, drift(grid)))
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


def dips(
    at: Callable[[float], float], grid: Floats, values: Floats, deepest: float = np.inf
) -> list[float]:
    """Where a function comes closest to zero, and within `deepest`, without changing sign."""
    size, side = np.abs(values), np.sign(values)
    low = (size[1:-1] <= size[:-2]) & (size[1:-1] < size[2:]) & (size[1:-1] > _ROUNDING)
    found = []
    low &= size[1:-1] < deepest
    one_sign = (side[:-2] == side[1:-1]) & (side[2:] == side[1:-1])
    for i in (1 + np.flatnonzero(low & one_sign)).tolist():
        # Searching in the offset keeps the tolerance absolute.
        bounds = grid[max(i - 2, 0)] - grid[i], grid[min(i + 2, len(grid) - 1)] - grid[i]
        best: Any = minimize_scalar(
            lambda offset, i=i: side[i] * at(grid[i] + offset),
            bounds=bounds,
            options={"xatol": 1e-13},
        )
        found.append(grid[i] + best.x)
    return found


def refined(model: Model, root: Root, digits: int) -> Root:
    """A root on the complete graph to `digits` digits, by the secant method in Arb's arithmetic."""

    def drift(y: Any) -> Any:
        mantissa, exponent = y.mid().man_exp()
        x = Fraction(int(mantissa)) * Fraction(2) ** int(exponent)
        up, down = flip_chances(model.thresholds._enclosed_split(x), model.ties)
        return (1 - y) * up - y * down

    with PRECISION, ctx.workprec(8 * digits + 128):
        x = enclose(float(root.y))
        up, down = flip_chances(model.thresholds._enclosed_split(exact(float(root.y))), model.ties)
        typed = arb(x).mid()
        if root.up_to is not None or (1 - x) * up == x * down:
            end = None if root.up_to is None else arb(enclose(float(root.up_to))).mid()
            return root._replace(y=typed, up_to=end)
        before, y = (typed * (1 - arb(1e-13)) if typed else arb(1e-300)).mid(), typed
        for _ in range(200):
            value = drift(y)
            if not sign(value) or abs(y - before) < abs(y) * arb(10) ** (-digits - 2):
                return root._replace(y=y)
            before, y = y, (y - value * (y - before) / (value - drift(before))).mid()
            if not y.is_finite():
                break
    raise InputError(f"the equilibrium near {root.y:.9g} is too flat to refine; ask for 15 digits")
