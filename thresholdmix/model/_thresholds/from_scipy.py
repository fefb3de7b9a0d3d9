"""Thresholds from a scipy.stats distribution, continuous or discrete."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ..._base import Floats, InputError, Parameter, log, number, show, to_sympy
from .base import Thresholds

if TYPE_CHECKING:
    from .base import Split

_LOWER_QUANTILES = np.concatenate([np.logspace(-12, -2, 21), np.linspace(0.02, 0.5, 49)])
# Atoms this close are one: a step that survives the subtraction of `loc`.
_ATOM_WIDTH = 1e-12


@dataclass(frozen=True)
class ScipyThresholds(Thresholds):
    """Wraps a frozen distribution, or an object of SciPy's newer kind (`stats.Normal`)."""

    distribution: Any

    def __post_init__(self) -> None:
        with np.errstate(all="ignore"):
            least, _ = self.distribution.support()
        if np.ndim(least) != 0:
            raise InputError("thresholds need one distribution, but its parameters are arrays")
        with np.errstate(all="ignore"):
            rejected = np.isnan(least) or np.isnan(self.cdf(0.5))
        if rejected:
            raise InputError(f"SciPy rejects the parameters of {self}; check its documentation")

    @property
    def _classic(self) -> bool:
        return hasattr(self.distribution, "dist")

    @property
    def _discrete(self) -> bool:
        if self._classic:
            return isinstance(self.distribution.dist, stats.rv_discrete)
        return any(base.__name__.startswith("Discrete") for base in type(self.distribution).mro())

    @property
    def parameters(self) -> dict[str, Parameter]:
        if not self._classic:
            return {}
        frozen = self.distribution
        shapes = (frozen.dist.shapes or "").replace(",", " ").split()
        defaults = {"loc": 0} if self._discrete else {"loc": 0, "scale": 1}
        names = [*shapes, *defaults]
        values = defaults | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
        return {name: values[name] for name in names}

    def _replace(self, **parameters: Parameter) -> ScipyThresholds:
        numbers = {name: number(name, value) for name, value in parameters.items()}
        return ScipyThresholds(self.distribution.dist(**self.parameters | numbers))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        if self._classic:
            # Not `rvs`, which rounds the values of a discrete distribution to integers.
            draw = self.distribution.ppf(1 - rng.random(size)) if self._discrete else None
            return np.asarray(self.distribution.rvs(size, rng) if draw is None else draw, float)
        return np.asarray(self.distribution.sample(size, rng=rng), float)

    def _log_split(self, x: Floats) -> Floats:
        law = self.distribution
        with np.errstate(divide="ignore"):
            if not self._discrete:
                return np.stack([law.logcdf(x), np.full_like(x, -np.inf), _log_above(law, x)])
            left, right = x - _ATOM_WIDTH, x + _ATOM_WIDTH
            if not hasattr(getattr(law, "dist", None), "xk"):
                # Between whole numbers, some of SciPy's laws interpolate and others give NaN.
                shift = self.parameters.get("loc", 0)
                left, right = np.floor(left - shift), np.floor(right - shift)
                law = law.dist(**self.parameters | {"loc": 0}) if shift else law
            at = log(np.maximum(law.cdf(right) - law.cdf(left), 0))
            return np.stack([law.logcdf(left), at, _log_above(law, right)])

    def _density(self, x: Floats, order: int) -> Floats:
        if self._discrete:
            return np.zeros_like(x)
        density, h = self.distribution.pdf, 1e-4
        if order == 0:
            return density(x)
        near, far = density(x + h) - density(x - h), density(x + 2 * h) - density(x - 2 * h)
        return (8 * near - far) / (12 * h)

    def _enclosed_split(self, x: Fraction) -> Split:
        from ..._base import NoEnclosureError

        raise NoEnclosureError("SciPy evaluates in floating point")

    @cached_property
    def _functions(self) -> tuple[Any, Any]:
        """F and the mass at a point, as SymPy functions that `evalf` and `lambdify` can call."""
        from sympy.utilities.lambdify import implemented_function

        def function(name: str, numbers: Callable[[Floats], Floats], slope: Any = None) -> Any:
            made = implemented_function(name, lambda x: numbers(np.asarray(x, dtype=float))[()])
            if slope:
                made.fdiff = lambda applied, _=1: slope(applied.args[0])
            return made

        bend = function("df", lambda x: self._density(x, 1))
        density = function("f", lambda x: self._density(x, 0), bend)
        mass = function("P", lambda x: np.exp(self._log_split(x)[1]), lambda _: to_sympy(0))
        return function("F", self.cdf, density), mass

    def _cdf_expression(self, x: Any) -> Any:
        return self._functions[0](x)

    def _mass_expression(self, x: Any) -> Any:
        return self._functions[1](x) if self._discrete else to_sympy(0)

    def _landmarks(self) -> Floats:
        law = self.distribution
        quantile = law.ppf if self._classic else law.icdf
        points = [quantile(_LOWER_QUANTILES), quantile(1 - _LOWER_QUANTILES), law.support()]
        if self._classic and hasattr(law.dist, "xk"):
            points.append(law.dist.xk + self.parameters["loc"])
        return np.concatenate(points).astype(float)

    def __getstate__(self) -> dict[str, Any]:
        return {"distribution": self.distribution}

    def __str__(self) -> str:
        if not self._classic:
            return str(self.distribution)
        arguments = ", ".join(f"{name}={show(value)}" for name, value in self.parameters.items())
        return f"{self.distribution.dist.name}({arguments})"


def _log_above(law: Any, x: Floats) -> Floats:
    return law.logsf(x) if hasattr(law, "logsf") else law.logccdf(x)
