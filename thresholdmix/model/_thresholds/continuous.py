"""The base of the continuous families that are given by their two tails."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ..._base import Booleans, Floats, Parameter, parameter
from .built_in import BuiltIn

if TYPE_CHECKING:
    from ..._base import Enclosure

#: Chances from 1e-13 to 1 - 1e-13. The quantiles at these show a grid where F rises.
LANDMARK_CHANCES = 1 / (1 + np.exp(np.linspace(30, -30, 241)))


class Continuous(BuiltIn):
    """Nobody shares a threshold, so the split is the lower tail, nothing, and the upper tail."""

    @abstractmethod
    def _log_tails(self, x: Floats) -> tuple[Floats, Floats]:
        """log F and log(1 - F), each with all its digits."""

    @abstractmethod
    def _enclosed_tails(self, x: Enclosure) -> tuple[Enclosure, Enclosure]:
        """F and 1 - F, rigorously, at a rational x."""

    def _log_split(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            below, above = self._log_tails(np.ravel(x).astype(float))
        return np.stack([below, np.full_like(below, -np.inf), above]).reshape(3, *np.shape(x))

    def _enclosed_split(self, x: Fraction) -> tuple[Enclosure, Enclosure, Enclosure]:
        from ..._base import enclose

        below, above = self._enclosed_tails(enclose(x))
        return below, enclose(0), above


def positive(name: str, value: Parameter) -> Parameter:
    return parameter(name, value, low=0, strict=True)


def log_of_tail(tail: Floats, log_series: Callable[[Booleans], Floats]) -> Floats:
    """Where a tail is too thin for a float, `log_series` gives its logarithm from a mask."""
    logs = np.log(tail)
    too_thin = tail < 1e-290
    logs[too_thin] = log_series(too_thin)
    return logs


def scaled(factor: float, log_size: Floats) -> Floats:
    """factor * exp(log_size), which is 0 for a factor of 0 even where the size is infinite."""
    return factor * np.exp(log_size) if factor else np.zeros_like(log_size)


def enclosed_shape(shape: Parameter) -> Enclosure:
    """Of a gamma or beta distribution, as a ball."""
    from flint import arb

    from ..._base import NoEnclosureError, enclose

    if float(shape) > _LARGEST_ENCLOSED:
        raise NoEnclosureError("Arb is slow for so narrow a distribution")
    return arb(enclose(shape))


_LARGEST_ENCLOSED = 100
