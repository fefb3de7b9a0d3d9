"""SciPy's ODE solvers, made safe for the threads of a sweep."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from scipy import integrate

from .._base import check_cancelled

# Before SciPy 1.17, LSODA keeps its state in globals, and so solves one problem at a time.
_LSODA = threading.RLock()


def solve_ode(
    change: Callable[..., Any], span: tuple[float, float], start: Any, method: str, **options: Any
) -> Any:
    """Like `solve_ivp`, but it can be cancelled between steps, and a failure raises."""

    class Solver(getattr(integrate, method)):  # type: ignore[misc]
        def step(self) -> Any:
            check_cancelled()
            return super().step()

    with _LSODA if method == "LSODA" else nullcontext():
        solution = integrate.solve_ivp(change, span, start, Solver, **options)
    if not solution.success:
        raise ArithmeticError(f"the equations could not be integrated: {solution.message}")
    return solution
