"""The base of our own distributions."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats
from .base import Thresholds


class BuiltIn(Thresholds):
    """Computes each chance of the split directly, so that both tails keep their digits."""

    @cached_property
    def _has_jumps(self) -> bool:
        """Those that can have jumps say so, or give their own `_mass_expression`."""
        return False

    @abstractmethod
    def _log_split(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _density(self, x: Floats, order: int) -> Floats:
        """The density (order 0) or its slope (order 1), leaving out any jumps of F."""

    @property
    def _holds_everywhere(self) -> bool:
        return True

    def _reaching(self, top: float) -> Thresholds:
        """Most hold on the whole line."""
        return self

    def cdf(self, x: ArrayLike) -> Floats:
        below, at, _ = np.exp(self._log_split(np.asarray(x, dtype=float)))
        return below + at

    def sf(self, x: ArrayLike) -> Floats:
        _, _, above = np.exp(self._log_split(np.asarray(x, dtype=float)))
        return above

    def pdf(self, x: ArrayLike) -> Floats:
        return self._density(np.asarray(x, dtype=float), 0)
