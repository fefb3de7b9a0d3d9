"""The update rule: adopt above the threshold, reject below it, and a convention for ties."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base import Floats, log
from .._thresholds.base import Thresholds

#: The chance of changing state at a tie: for a rejecter, and for an adopter.
TIE_FLIPS = {
    "keep": (Fraction(0), Fraction(0)),
    "adopt": (Fraction(1), Fraction(0)),
    "reject": (Fraction(0), Fraction(1)),
    "random": (Fraction(1, 2), Fraction(1, 2)),
}


def seen_shares(degree: int) -> Floats:
    """The share seen with 0, 1, ... `degree` adopting neighbours. An isolate sees 0."""
    return np.arange(degree + 1) / max(degree, 1)


def flip_chances(split: Sequence[Any], ties: str) -> tuple[Any, Any]:
    """The chances that a rejecter adopts and that an adopter rejects, in any exact arithmetic.

    `split` holds P(T < x), P(T = x) and P(T > x) at the share x seen.
    """
    (below, at, above), (up, down) = split, TIE_FLIPS[ties]
    return (
        below + at * up.numerator / up.denominator,
        above + at * down.numerator / down.denominator,
    )


def log_flip_chances(thresholds: Thresholds, ties: str, x: Floats) -> Floats:
    """`flip_chances` in floating-point logarithms, stacked on a new first axis."""
    below, at, above = thresholds._log_split(x)
    up, down = log(np.array(TIE_FLIPS[ties], dtype=float))
    return np.stack([np.logaddexp(below, at + up), np.logaddexp(above, at + down)])
