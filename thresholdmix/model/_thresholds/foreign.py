"""Recognising other libraries' distributions as thresholds."""

from __future__ import annotations

from typing import Any

from ..._base import InputError, is_sympy
from .base import Thresholds


def as_thresholds(value: Any) -> Thresholds:
    if isinstance(value, Thresholds):
        return value
    if is_sympy(value):
        from .from_sympy import from_sympy

        return from_sympy(value)
    if hasattr(value, "cdf") and hasattr(value, "support") and not isinstance(value, type):
        return _from_scipy(value)
    if hasattr(value, "__len__") and not isinstance(value, str):
        raise InputError(
            "say what these thresholds are: Empirical(values) for a sample to draw from, or "
            "PerNode(values) for one at each node"
        )
    raise InputError(
        "thresholds must be a distribution, such as Normal(0.55, 0.225), Constant(0.5) or "
        f"scipy.stats.beta(2, 3), not {value!r}"
    )


def _from_scipy(value: Any) -> Thresholds:
    from .from_scipy import ScipyThresholds

    if hasattr(value, "freeze"):
        if value.numargs:
            raise InputError(
                f"give the distribution its parameters: scipy.stats.{value.name}({value.shapes})"
            )
        value = value.freeze()
    return ScipyThresholds(value)
