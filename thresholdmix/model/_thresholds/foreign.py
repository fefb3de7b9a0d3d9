"""Recognising what users give as thresholds."""

from __future__ import annotations

import copy
from typing import Any, Protocol, TypeAlias

import numpy as np

from ..._base import InputError, Symbolic, is_sympy
from .base import Thresholds, rises_like_a_cdf
from .built_in import BuiltIn


class ScipyDistribution(Protocol):
    """A distribution of scipy.stats: a frozen one, or one of the newer kind."""

    def cdf(self, x: Any, /) -> Any: ...
    def support(self) -> Any: ...


#: A distribution of ours, of the user's or of SciPy's, or a SymPy variable or formula.
ThresholdsLike: TypeAlias = Thresholds | ScipyDistribution | Symbolic


def recognised(value: Any) -> Thresholds | dict[Any, Any]:
    """A SymPy variable with few values comes back as the chance of each."""
    if isinstance(value, BuiltIn):
        return value
    if isinstance(value, Thresholds):
        return _from_user(value)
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


def _from_user(thresholds: Thresholds) -> Thresholds:
    """Checked, and copied if it could be changed behind the model's back."""
    shares = np.linspace(0, 1, 1025)
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(thresholds.cdf(shares), float)
            rest = np.asarray(thresholds.sf(shares), float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the cdf of {thresholds} must take an array of shares, as NumPy's functions do "
            f"({error})"
        ) from error
    if values.shape != shares.shape:
        raise InputError(f"the cdf of {thresholds} must return one number for each share")
    if not rises_like_a_cdf(values):
        raise InputError(
            f"the cdf of {thresholds} is no distribution function: on [0, 1] it must rise within "
            "[0, 1]"
        )
    if not np.allclose(values + rest, 1, rtol=0, atol=1e-9):
        raise InputError(f"the sf of {thresholds} must be 1 - cdf")
    frozen = getattr(getattr(thresholds, "__dataclass_params__", None), "frozen", False)
    return thresholds if frozen else copy.deepcopy(thresholds)


def _from_scipy(value: Any) -> Thresholds:
    from .from_scipy import ScipyThresholds

    if hasattr(value, "freeze"):
        if value.numargs:
            raise InputError(
                f"give the distribution its parameters: scipy.stats.{value.name}({value.shapes})"
            )
        value = value.freeze()
    return ScipyThresholds(value)
