"""Normal, uniform and constant thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base import (
    Floats,
    InputError,
    Parameter,
    assign,
    log,
    parameter,
    show,
    symbols_in,
    to_sympy,
)
from .base import Split, Thresholds


@dataclass(frozen=True)
class Normal(Thresholds):
    """Gaussian thresholds, with a mean and a standard deviation."""

    mean: Parameter
    sd: Parameter

    def __post_init__(self) -> None:
        if self.sd == 0:
            raise InputError("sd must be above 0; for one shared threshold use a constant")
        assign(
            self, mean=parameter("mean", self.mean), sd=parameter("sd", self.sd, low=0, strict=True)
        )

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.normal(float(self.mean), float(self.sd), size)

    def _log_split(self, x: Floats) -> Floats:
        from scipy.special import log_ndtr

        z = (x - float(self.mean)) / float(self.sd)
        return np.stack([log_ndtr(z), np.full_like(z, -np.inf), log_ndtr(-z)])

    def _density(self, x: Floats, order: int) -> Floats:
        z, sd = (x - float(self.mean)) / float(self.sd), float(self.sd)
        return np.exp(-z * z / 2) / (sd * np.sqrt(2 * np.pi)) * (-z / sd) ** order

    def _enclosed_split(self, x: Fraction) -> Split:
        from flint import arb

        from ..._base import enclose

        z = (enclose(x) - enclose(self.mean)) / enclose(self.sd) / arb(2).sqrt()
        return (-z).erfc() / 2, enclose(0), z.erfc() / 2

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        return (1 + sympy.erf((x - to_sympy(self.mean)) / (sympy.sqrt(2) * to_sympy(self.sd)))) / 2

    def _landmarks(self) -> Floats:
        return float(self.mean) + float(self.sd) * np.linspace(-8, 8, 129)


@dataclass(frozen=True)
class Uniform(Thresholds):
    """Thresholds spread evenly from `low` to `high`. On [0, 1] this is the voter model."""

    low: Parameter = 0.0
    high: Parameter = 1.0

    def __post_init__(self) -> None:
        assign(self, low=parameter("low", self.low), high=parameter("high", self.high))
        if not (symbols_in(self.low) or symbols_in(self.high)) and self.low >= self.high:
            raise InputError(
                f"low ({show(self.low)}) must be below high ({show(self.high)}); "
                "for one shared threshold use a constant"
            )

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(float(self.low), float(self.high), size)

    def _log_split(self, x: Floats) -> Floats:
        low, high = float(self.low), float(self.high)
        return log(np.clip(np.stack([x - low, 0 * x, high - x]) / (high - low), 0, 1))

    def _density(self, x: Floats, order: int) -> Floats:
        low, high = float(self.low), float(self.high)
        return ((low <= x) & (x <= high)) * (order == 0) / (high - low)

    def _enclosed_split(self, x: Fraction) -> Split:
        from ..._base import enclose

        low, high, zero = enclose(self.low), enclose(self.high), enclose(0)
        below = min(max((enclose(x) - low) / (high - low), zero), zero + 1)
        return below, zero, 1 - below

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        low, high = to_sympy(self.low), to_sympy(self.high)
        return sympy.Piecewise((0, x < low), ((x - low) / (high - low), x <= high), (1, True))

    def _landmarks(self) -> Floats:
        return np.array([self.low, self.high], dtype=float)


@dataclass(frozen=True)
class Constant(Thresholds):
    """One threshold for everybody. The default, 1/2, is majority rule."""

    value: Parameter = 0.5

    def __post_init__(self) -> None:
        assign(self, value=parameter("value", self.value))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return np.full(size, float(self.value))

    def _log_split(self, x: Floats) -> Floats:
        # A share k / n and a typed decimal round to the same float exactly when they are equal.
        value = float(self.value)
        return log(np.array([value < x, value == x, value > x]))

    def _density(self, x: Floats, order: int) -> Floats:
        return np.zeros_like(x)

    def _enclosed_split(self, x: Fraction) -> Split:
        from ..._base import enclose

        gap = enclose(self.value) - enclose(x)
        return enclose(int(gap < 0)), enclose(int(gap == 0)), enclose(int(gap > 0))

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        return sympy.Piecewise((1, x >= to_sympy(self.value)), (0, True))

    def _mass_expression(self, x: Any) -> Any:
        import sympy

        return sympy.Piecewise((1, sympy.Eq(x, to_sympy(self.value))), (0, True))

    def _landmarks(self) -> Floats:
        return np.array([float(self.value)])
