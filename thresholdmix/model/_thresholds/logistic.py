"""Logistic thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats, Parameter, assign, parameter, to_sympy
from .continuous import Continuous, positive

if TYPE_CHECKING:
    from ..._base import Enclosure


@dataclass(frozen=True)
class Logistic(Continuous):
    """Thresholds with F(x) = 1 / (1 + exp(-(x - mean) / scale)), as in a logit model.

    Parameters
    ----------
    mean
        The mean threshold.
    scale
        The width, above 0. The standard deviation is π / √3 times as large.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.Logistic(0.5, 0.1).cdf([0.5, 0.6]).round(3)
    array([0.5  , 0.731])
    """

    mean: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        assign(self, mean=parameter("mean", self.mean), scale=positive("scale", self.scale))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return rng.logistic(float(self.mean), float(self.scale), size)

    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        z = (x - float(self.mean)) / float(self.scale)
        return -np.logaddexp(0, -z), -np.logaddexp(0, z)

    def _density(self, x: Floats, order: int) -> Floats:
        below, above = np.exp(self._log_tails(x))
        density = below * above / float(self.scale)
        return density if order == 0 else density * (above - below) / float(self.scale)

    def _enclosed_tails(self, x: Enclosure) -> tuple[Enclosure, Enclosure]:
        from flint import arb

        from ..._base import enclose

        z = arb((x - enclose(self.mean)) / enclose(self.scale))
        return 1 / (1 + (-z).exp()), 1 / (1 + z.exp())

    def _cdf_expression(self, x: Any) -> Any:
        import sympy

        return 1 / (1 + sympy.exp((to_sympy(self.mean) - x) / to_sympy(self.scale)))

    def _landmarks(self) -> Floats:
        return float(self.mean) + float(self.scale) * np.linspace(-36, 36, 289)
