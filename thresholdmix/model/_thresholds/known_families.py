"""Formulas for other libraries' families, taken from ours, since integrating is slow or fails."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..._base import to_sympy
from .base import Thresholds
from .bounded import Beta, Triangular
from .families import Normal, Uniform
from .logistic import Logistic
from .skewed import Exponential, Gamma, LogNormal

#: By SciPy's name and in its order of shapes, before `loc` and `scale` are applied.
_SCIPY: dict[str, Callable[..., Thresholds]] = {
    "norm": lambda: Normal(0, 1),
    "uniform": Uniform,
    "logistic": lambda: Logistic(0, 1),
    "expon": lambda: Exponential(1),
    "gamma": lambda shape: Gamma(shape, 1),
    "lognorm": lambda log_sd: LogNormal(0, log_sd),
    "beta": Beta,
    "triang": lambda mode: Triangular(0, mode, 1),
}
#: By the name of the class in sympy.stats, and in its order of arguments.
_SYMPY: dict[str, Callable[..., Thresholds]] = {
    "LogisticDistribution": Logistic,
    "ExponentialDistribution": Exponential,
    "GammaDistribution": Gamma,
    "LogNormalDistribution": LogNormal,
    "BetaDistribution": Beta,
    "TriangularDistribution": lambda low, high, mode: Triangular(low, mode, high),
}


def scipy_cdf(family: str | None, parameters: dict[str, Any], x: Any) -> Any:
    """F(x) in SymPy, or None for a family that is not in the table."""
    if family not in _SCIPY:
        return None
    *shapes, loc, scale = map(float, parameters.values())
    return _SCIPY[family](*shapes)._cdf_expression((x - to_sympy(loc)) / to_sympy(scale))


def sympy_cdf(distribution: Any, x: Any) -> Any:
    """The same for the distribution of a sympy.stats variable."""
    family = _SYMPY.get(type(distribution).__name__)
    return family(*distribution.args)._cdf_expression(x) if family else None
