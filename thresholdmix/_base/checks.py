"""Checks on arguments. Each returns the value in its plain form, or names what is wrong."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Arguments, Floats, Parameter, Returned
from .arithmetic import exact, is_sympy, show, symbols_in
from .errors import InputError

Word = TypeVar("Word", bound=str)


def parameter(
    name: str, value: Any, *, low: float = -math.inf, high: float = math.inf, strict: bool = False
) -> Parameter:
    """A finite number from `low` (excluded if `strict`) to `high`, or a SymPy expression."""
    if symbols_in(value):
        return value
    value = _as_real(name, value)
    high_enough = low < value if strict else low <= value
    if math.isfinite(value) and high_enough and value <= high:
        return value
    if high < math.inf:
        wanted = f"between {low:g} and {high:g}"
    elif low > -math.inf:
        wanted = f"a finite number {'above' if strict else 'of at least'} {low:g}"
    else:
        wanted = "a finite number"
    raise InputError(f"{name} must be {wanted}, not {show(value)}")


def names_nodes(y0: object) -> bool:
    """Whether a start gives a state for each node, and not one chance for all."""
    return isinstance(y0, str) or np.iterable(y0)


def _as_real(name: str, value: Any) -> Parameter:
    if is_sympy(value) and getattr(value, "is_real", False):
        if value.is_Rational:
            return Fraction(int(value.p), int(value.q))
        if not value.is_Float:
            return value
    if hasattr(value, "_mpf_"):
        return _from_multiprecision(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{name} must be a number, not {value!r}")
    if isinstance(value, Fraction):
        return value
    # Through its digits, so that a float32 0.3 is still the 0.3 that was typed.
    return float(str(value)) if isinstance(value, np.floating) else float(value)


def _from_multiprecision(value: Any) -> Parameter:
    sign, mantissa, exponent, bits = value._mpf_
    if bits <= 53:
        return float(value)
    return Fraction(int(-mantissa if sign else mantissa)) * Fraction(2) ** int(exponent)


def number(
    name: str, value: Any, *, low: float = -math.inf, high: float = math.inf, strict: bool = False
) -> float:
    """Like `parameter`, where a symbol will not do."""
    if symbols_in(value):
        raise InputError(f"{name} must be a number, not the symbolic {value}")
    return float(parameter(name, value, low=low, high=high, strict=strict))


def share(name: str, value: Any) -> float:
    if name == "y0" and names_nodes(value):
        raise InputError(
            f"y0 must be a number here, not {value!r:.40}; only trajectories, transition times and "
            "histories of individuals can start from a state for each node"
        )
    if isinstance(value, float) and math.isfinite(value):
        value = float(exact(value))  # so that 0.1 * 3 ties with 3 of 10
    return number(name, value, low=0, high=1)


def share_or_symbol(name: str, value: Any) -> Parameter:
    return value if symbols_in(value) else share(name, value)


def nonnegative_array(name: str, values: ArrayLike, *, high: float = math.inf) -> Floats:
    """Finite numbers from 0 to `high`, in the shape given."""
    try:
        result = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}") from None
    bad = ~(np.isfinite(result) & (result >= 0) & (result <= high))
    if bad.any():
        number(name, result[bad][0], low=0, high=high)
    return result


def whole(name: str, value: Any, *, low: int = 1) -> int:
    """An integer of at least `low`; 1e4 counts as one."""
    whole_float = isinstance(value, float) and value.is_integer()
    if isinstance(value, bool) or not (isinstance(value, numbers.Integral) or whole_float):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if int(value) < low:
        raise InputError(f"{name} must be at least {low}, not {value}")
    return int(value)


def generator(rng: Any) -> np.random.Generator:
    """From whatever `numpy.random.default_rng` takes, as SPEC 7 asks."""
    if np.isscalar(rng):
        rng = whole("the seed", rng, low=0)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            "rng must be a whole number of at least 0, a sequence of them, or a NumPy generator, "
            f"not {rng!r:.60}"
        ) from None


class _KeywordError(InputError, TypeError):
    pass


def takes_rng(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Point those who give the seed under another library's name to `rng`."""

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name in ("seed", "random_state"):
            if name in keywords:
                raise _KeywordError(
                    f"{function.__name__} takes its seed as rng; write rng={keywords[name]!r:.40}, "
                    f"not {name}="
                )
        return function(*arguments, **keywords)

    return checked


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, choices: Iterable[Word]) -> Word:
    """One of `choices`, with a suggestion if it is misspelt."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return value
    near = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = f"did you mean {near[0]!r}? Choose" if near else "choose"
    raise InputError(f"unknown {name} {value!r}; {hint} from {', '.join(known)}")


def assign(instance: object, **values: object) -> None:
    """Store checked values in a frozen dataclass, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
