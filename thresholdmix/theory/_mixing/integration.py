"""A closure's path in time.

Exchanges make the equations stiff: an explicit method needs more steps the faster the mixing. An
implicit one does not, but it pays only while the Jacobian is small enough to factorise.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import Floats
from .._solvers import solve_ode
from .closures.base import Closure

_LARGEST_JACOBIAN = 400
# The fastest rate times the time, from which on the implicit method is the quicker.
_STIFF = 1200
_NUDGE = 1e-8


def adoption_paths(
    closure: Closure, times: Floats, mixing: Floats, neighbors: int, tolerance: float
) -> Floats:
    """Adoption by [rate, time], where a person has up to so many `neighbors`."""
    accuracy = {"rtol": tolerance, "atol": 1e-4 * tolerance}
    start = closure.start(len(mixing))
    stiffness = 2 * mixing.max() * neighbors * times[-1]
    if stiffness > _STIFF and len(start) <= _LARGEST_JACOBIAN:
        return np.array([_implicitly(closure, times, rate, accuracy) for rate in mixing])

    def change(_: float, state: Floats) -> Floats:
        return closure.change(state.reshape(start.shape), mixing).ravel()

    # The higher order pays only where accuracy limits the steps, and not stability.
    method = "RK45" if mixing.max() < 0.4 and tolerance < 1e-5 else "RK23"
    states = _solved(change, start.ravel(), times, method=method, **accuracy)
    return closure.adoption(states.reshape(len(start), -1)).reshape(len(mixing), -1)


def _implicitly(closure: Closure, times: Floats, rate: float, accuracy: dict[str, float]) -> Floats:
    def changes(states: Floats) -> Floats:
        return closure.change(states, np.full(states.shape[1], rate))

    def jacobian(_: float, state: Floats) -> Floats:
        nudged = state[:, None] + _NUDGE * np.eye(len(state))
        return (changes(nudged) - changes(state[:, None])) / _NUDGE

    def change(_: float, state: Floats) -> Floats:
        return changes(state[:, None]).ravel()

    start = closure.start(1).ravel()
    return closure.adoption(_solved(change, start, times, method="BDF", jac=jacobian, **accuracy))


def _solved(change: Any, start: Floats, times: Floats, **options: Any) -> Floats:
    return solve_ode(change, (0, times[-1]), start, t_eval=times, **options).y
