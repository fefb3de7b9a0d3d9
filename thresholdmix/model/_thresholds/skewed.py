"""Exponential, gamma and lognormal thresholds, which are positive and have a long upper tail."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats, Parameter, assign, parameter, to_sympy
from .continuous import LANDMARK_CHANCES, Continuous, enclosed_shape, log_of_tail, positive, scaled
from .families import Normal

if TYPE_CHECKING:
    from ..._base import Enclosure


@dataclass(frozen=True)
class Exponential(Continuous):
    """Thresholds with F(x) = 1 - exp(-rate x).

    Parameters
    ----------
    rate
        Above 0. The mean threshold is 1 / rate.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.Exponential(2).cdf([0, 0.5]).round(3)
    array([0.   , 0.632])
    """

    rate: Parameter

    def __post_init__(self) -> None:
        assign(self, rate=positive("rate", self.rate))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.exponential(1 / float(self.rate), size)

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        log_above = -float(self.rate) * x.clip(0)
        return np.log(-np.expm1(log_above)), log_above

    def _density(self, x: Floats, order: int) -> Floats:
        rate = float(self.rate)
        return np.where(x >= 0, rate * (-rate) ** order * np.exp(-rate * np.abs(x)), 0.0)

    def _enclosed_tails(self, x: Enclosure) -> tuple[Enclosure, Enclosure]:
        from flint import arb

        from ..._base import enclose

        if x <= 0:
            return enclose(0), enclose(1)
        log_above = arb(-enclose(self.rate) * x)
        return -log_above.expm1(), log_above.exp()

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        return sympy.Piecewise((1 - sympy.exp(-to_sympy(self.rate) * x), x >= 0), (0, True))

    def _landmarks(self) -> Floats:
        return -np.log(LANDMARK_CHANCES) / float(self.rate)


@dataclass(frozen=True)
class Gamma(Continuous):
    """Thresholds whose density is proportional to x^(shape - 1) exp(-x / scale).

    Parameters
    ----------
    shape, scale
        Both above 0. The mean threshold is their product.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.Gamma(4, 0.125).cdf([0.5, 1]).round(3)
    array([0.567, 0.958])
    """

    shape: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        assign(self, shape=positive("shape", self.shape), scale=positive("scale", self.scale))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.gamma(float(self.shape), float(self.scale), size)

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        from scipy.special import gammainc, gammaincc, gammaln, hyp1f1, hyperu

        shape = float(self.shape)
        z = x.clip(0) / float(self.scale)
        lead = shape * np.log(z) - z - gammaln(shape)
        # The series are those of DLMF 8.5.1 and 8.5.3.
        below = log_of_tail(
            gammainc(shape, z), lambda at: lead[at] + np.log(hyp1f1(1, 1 + shape, z[at]) / shape)
        )
        above = log_of_tail(
            gammaincc(shape, z), lambda at: lead[at] + np.log(hyperu(1, 1 + shape, z[at]))
        )
        return below, above

    def _density(self, x: Floats, order: int) -> Floats:
        from scipy.special import gammaln, xlogy

        shape = float(self.shape)
        scale = float(self.scale)
        z = np.abs(x) / scale
        rest = -z - gammaln(shape)
        value = np.exp(xlogy(shape - 1, z) + rest)
        if order == 1:
            with np.errstate(invalid="ignore", over="ignore"):
                value = scaled(shape - 1, xlogy(shape - 2, z) + rest) - value
        return np.where(x >= 0, value / scale ** (order + 1), 0.0)

    def _enclosed_tails(self, x: Enclosure) -> tuple[Enclosure, Enclosure]:
        from flint import arb

        from ..._base import enclose

        if x <= 0:
            return enclose(0), enclose(1)
        z = arb(x / enclose(self.scale))
        shape = enclosed_shape(self.shape)
        return z.gamma_lower(shape, regularized=1), z.gamma_upper(shape, regularized=1)

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        from .special_functions import gammainc_regularized

        below = gammainc_regularized(to_sympy(self.shape), x / to_sympy(self.scale))
        return sympy.Piecewise((below, x >= 0), (0, True))

    def _landmarks(self) -> Floats:
        from scipy.special import gammaincinv

        return float(self.scale) * gammaincinv(float(self.shape), LANDMARK_CHANCES)


@dataclass(frozen=True)
class LogNormal(Continuous):
    """Thresholds whose logarithm is normal.

    Parameters
    ----------
    log_mean
        The mean of the logarithm. The median threshold is its exponential.
    log_sd
        The standard deviation of the logarithm, above 0.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.LogNormal(-0.7, 0.4).cdf([0.5, 1]).round(3)
    array([0.507, 0.96 ])
    """

    log_mean: Parameter
    log_sd: Parameter

    def __post_init__(self) -> None:
        assign(self, log_mean=parameter("log_mean", self.log_mean))
        assign(self, log_sd=positive("log_sd", self.log_sd))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.lognormal(float(self.log_mean), float(self.log_sd), size)

    @cached_property
    def _logarithm(self) -> Normal:
        return Normal(self.log_mean, self.log_sd)

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        below, _, above = self._logarithm._log_split(np.log(x.clip(0)))
        return below, above

    def _density(self, x: Floats, order: int) -> Floats:
        inside = np.where(x > 0, x, 1.0)
        value = self._logarithm._density(np.log(inside), 0)
        if order == 1:
            value = (self._logarithm._density(np.log(inside), 1) - value) / inside
        return np.where(x > 0, value / inside, 0.0)

    def _enclosed_tails(self, x: Enclosure) -> tuple[Enclosure, Enclosure]:
        from flint import arb

        from ..._base import enclose

        if x <= 0:
            return enclose(0), enclose(1)
        z = (arb(x).log() - enclose(self.log_mean)) / enclose(self.log_sd) / arb(2).sqrt()
        return (-z).erfc() / 2, z.erfc() / 2

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        return sympy.Piecewise((self._logarithm._cdf_expression(sympy.log(x)), x > 0), (0, True))

    def _landmarks(self) -> Floats:
        return np.exp(self._logarithm._landmarks().clip(max=700))
