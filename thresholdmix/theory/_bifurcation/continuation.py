"""Pseudo-arclength continuation of a curve in a box."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._base import Floats

Equations = Callable[[Floats], Floats]

_LONGEST_STEP = 0.02
_SHORTEST_STEP = 1e-6
_MOST_POINTS = 2000


def jacobian(equations: Equations, point: Floats) -> Floats:
    """By differences that point into the unit box."""
    steps = np.where(point < 0.5, 1e-7, -1e-7)
    here = equations(point)
    return np.transpose([equations(point + shift) - here for shift in np.diag(steps)]) / steps


def solve(equations: Equations, guess: Floats, normal: Floats | None = None) -> Floats | None:
    """Newton's method in the unit box, within the plane through `guess` that has this `normal`."""
    point = guess
    for _ in range(12):
        matrix = jacobian(equations, point)
        residual = equations(point)
        if normal is not None:
            matrix = np.vstack([matrix, normal])
            residual = np.append(residual, 0)
        try:
            step = np.linalg.solve(matrix, residual)
        except np.linalg.LinAlgError:
            return None
        point = point - step
        if not (np.abs(point - 0.5) <= 0.5 + 1e-12).all():
            return None
        point = point.clip(0, 1)
        if np.abs(step).max() < 1e-10:
            return point
    return None


def trace(
    equations: Equations, start: Floats, inside: Callable[[Floats], bool] = lambda _: True
) -> Floats:
    """The solution curve of n - 1 equations in n unknowns that passes through `start`."""
    tangent = np.linalg.svd(jacobian(equations, start)).Vh[-1]
    forward = _one_way(equations, start, tangent, inside)
    if len(forward) > 1 and np.array_equal(forward[-1], start):
        return np.array(forward)
    backward = _one_way(equations, start, -tangent, inside)[1:]
    return np.array(backward[::-1] + forward)


def _one_way(
    equations: Equations, start: Floats, tangent: Floats, inside: Callable[[Floats], bool]
) -> list[Floats]:
    points = [start]
    step = _LONGEST_STEP / 4
    while step > _SHORTEST_STEP and len(points) < _MOST_POINTS:
        guess = points[-1] + step * tangent
        in_the_box = ((guess >= 0) & (guess <= 1)).all()
        point = solve(equations, guess, tangent) if in_the_box else None
        if point is None or np.linalg.norm(point - guess) > step / 2 or not inside(point):
            step /= 4
            continue
        tangent = (point - points[-1]) / np.linalg.norm(point - points[-1])
        points.append(point)
        if len(points) > 10 and np.linalg.norm(point - start) < step:
            return [*points, start]
        step = min(2 * step, _LONGEST_STEP)
    return points
