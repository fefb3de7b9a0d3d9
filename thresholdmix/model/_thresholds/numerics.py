"""Slopes and quantiles of a distribution function that is known only by its values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from ..._base import Floats, Integers

_STEP = 1e-4
_STENCIL = np.arange(-2, 3)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL, increasing=True))
_CELLS = np.linspace(0, 1, 1025)
# Enough to reach adjacent floats at any share above 1e-6.
_HALVINGS = 64


def slope_by_differences(function: Callable[[Floats], Floats], x: Floats, top: float) -> Floats:
    """Of the quartic through five points near each x, none of which leaves [0, `top`]."""
    centres = np.clip(np.ravel(x), 2 * _STEP, top - 2 * _STEP)
    values = np.array([function(centres + offset * _STEP) for offset in _STENCIL])
    coefficients = _TO_POWERS @ (values - values[2])
    offsets = (np.ravel(x) - centres) / _STEP
    slopes = polynomial.polyval(offsets, polynomial.polyder(coefficients), tensor=False)
    return np.reshape(slopes / _STEP, np.shape(x))


def quantiles(
    cdf: Callable[[Floats], Floats], chances: Floats, top: float, bottom: float = 0.0
) -> Floats:
    """The least x from `bottom` up to `top` at which F reaches each chance.

    Bisecting the floats by their rank lands on a jump exactly.
    """
    too_low = np.full(len(chances), _rank_of(bottom) - 1)
    enough = np.full(len(chances), _rank_of(top))
    with np.errstate(all="ignore"):
        while (too_low + 1 < enough).any():
            middle = (too_low >> 1) + (enough >> 1) + ((too_low | enough) & 1)  # without overflow
            reached = cdf(_with_rank(middle)) >= chances
            too_low = np.where(reached, too_low, middle)
            enough = np.where(reached, middle, enough)
    return _with_rank(enough)


def _rank_of(x: float) -> int:
    """Positive floats are in the order of their bits."""
    bits = int(np.float64(abs(x)).view(np.int64))
    return bits if x >= 0 else -bits


def _with_rank(ranks: Integers) -> Floats:
    return np.copysign(np.abs(ranks).view(float), ranks)


def steepest_points(cdf: Callable[[Floats], Floats], top: float) -> Floats:
    """In each cell of a fine grid, the point that following the steeper half leads to.

    If a cell holds a jump that outweighs the bend of F across it, that is the jump.
    """
    low = top * _CELLS[:-1]
    high = top * _CELLS[1:]
    with np.errstate(all="ignore"):
        at_low = cdf(low)
        at_high = cdf(high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            at_middle = cdf(middle)
            in_lower_half = at_middle - at_low > at_high - at_middle
            low, at_low = np.where(in_lower_half, [low, at_low], [middle, at_middle])
            high, at_high = np.where(in_lower_half, [middle, at_middle], [high, at_high])
    return high
