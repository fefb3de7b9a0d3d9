"""The paper's bimodal thresholds."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base import Floats, Parameter, assign, exact, parameter
from .built_in import BuiltIn
from .continuous import positive
from .families import Normal
from .mixture import Mixture

if TYPE_CHECKING:
    from ..._base import Enclosure


@dataclass(frozen=True)
class Bimodal(BuiltIn):
    """Two groups with normal thresholds of one width: the paper's superposition of Gaussians.

    For groups of different widths, use a `Mixture`.

    Parameters
    ----------
    mean1, mean2
        The groups' mean thresholds.
    sd
        The standard deviation within each group, above 0.
    weight1
        The first group's share of the population.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> tm.Bimodal(0.25, 0.75, 0.05, weight1=0.3).cdf([0.5, 1]).round(3)
    array([0.3, 1. ])
    """

    mean1: Parameter
    mean2: Parameter
    sd: Parameter
    weight1: Parameter = 0.5

    def __post_init__(self) -> None:
        assign(
            self,
            mean1=parameter("mean1", self.mean1),
            mean2=parameter("mean2", self.mean2),
            sd=positive("sd", self.sd),
            weight1=parameter("weight1", self.weight1, low=0, high=1),
        )

    @cached_property
    def _groups(self) -> Mixture:
        parts = [Normal(self.mean1, self.sd), Normal(self.mean2, self.sd)]
        return Mixture(parts, [exact(self.weight1), 1 - exact(self.weight1)])

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._groups.sample(size, rng)

    def _log_split(self, x: Floats) -> Floats:
        return self._groups._log_split(x)

    def _density(self, x: Floats, order: int) -> Floats:
        return self._groups._density(x, order)

    def _enclosed_split(self, x: Fraction) -> tuple[Enclosure, Enclosure, Enclosure]:
        return self._groups._enclosed_split(x)

    def _cdf_expression(self, x: Any) -> Any:
        return self._groups._cdf_expression(x)

    def _landmarks(self) -> Floats:
        return self._groups._landmarks()
