"""Distributions of thresholds.

All that a level asks of a distribution is how it splits at a share x of adopting neighbours:
P(T < x), P(T = x) and P(T > x). Each is computed directly, so that tails keep their digits.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, Parameter, show, to_sympy

if TYPE_CHECKING:
    from ..._base import Enclosure

    Split = tuple[Enclosure, Enclosure, Enclosure]


class Thresholds(ABC):
    """A distribution of thresholds T. It is not truncated to [0, 1]."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(vars(self))

    def cdf(self, x: ArrayLike) -> Floats:
        """F(x) = P(T <= x)."""
        below, at, _ = np.exp(self._log_split(np.asarray(x, dtype=float)))
        return below + at

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw `size` independent thresholds."""

    @abstractmethod
    def _log_split(self, x: Floats) -> Floats:
        """log P(T < x), log P(T = x) and log P(T > x), stacked on a new first axis."""

    @abstractmethod
    def _density(self, x: Floats, order: int) -> Floats:
        """The density (order 0) or its slope (order 1), leaving out any jumps of F."""

    @abstractmethod
    def _enclosed_split(self, x: Fraction) -> Split:
        """The same three chances, rigorously. May raise `NoEnclosureError`."""

    @abstractmethod
    def _cdf_expression(self, x: Any) -> Any:
        """P(T <= x) in SymPy."""

    def _mass_expression(self, x: Any) -> Any:
        """P(T = x) in SymPy."""
        return to_sympy(0)

    @abstractmethod
    def _landmarks(self) -> Floats:
        """Points that a grid must hold to see all of F: its jumps, its kinks and its bulk."""

    def _replace(self, **parameters: Parameter) -> Thresholds:
        return dataclasses.replace(self, **parameters)  # type: ignore[type-var]

    def __str__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(show, self.parameters.values()))})"
