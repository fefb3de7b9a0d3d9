"""Typed numbers as exact ones, and symbols in their place."""

from __future__ import annotations

import numbers
import threading
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Floats, Parameter

#: Arb and mpmath keep their working precision in globals, and a sweep asks from several threads.
PRECISION = threading.RLock()


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy object, found without importing SymPy."""
    return hasattr(value, "free_symbols")


def symbols_in(value: object) -> set[Any]:
    return set(getattr(value, "free_symbols", ()))


def exact(value: Any) -> Any:
    """The fraction that a float was typed as: 0.3 is 3/10, and 1/3 is a third. Symbols stay."""
    if is_sympy(value):
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return _as_typed(float(value))


@lru_cache(maxsize=256)
def _as_typed(value: float) -> Fraction:
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(repr(value))


def to_sympy(value: Parameter) -> Any:
    import sympy

    value = exact(value)
    return value if is_sympy(value) else sympy.Rational(value.numerator, value.denominator)


def show(value: Parameter) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def log(values: ArrayLike) -> Floats:
    """The logarithm of chances, some of which may be zero."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(values, dtype=float))
