"""The binomial law. scipy.stats has it too, but is slow to import and slow to call.

The terms are built outward from the mode by their ratios, and divided by their sum. Nothing
overflows and no large logarithms cancel, so they keep their digits for any number of trials.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .aliases import Floats


def binomial_pmf(trials: int, chance: ArrayLike) -> Floats:
    """The probability of 0, 1, ..., `trials` successes, on a new last axis."""
    p = np.asarray(chance, float)[..., None]
    k = np.arange(trials)
    terms = np.ones((*p.shape[:-1], trials + 1))
    with np.errstate(divide="ignore", over="ignore"):
        ratios = (trials - k) / (k + 1) * (p / (1 - p))
        # The ratios fall, and pass 1 at the mode. So each product is 1 on the mode's other side.
        terms[..., 1:] = np.minimum(ratios, 1).cumprod(axis=-1)
        terms[..., -2::-1] *= np.minimum(1 / ratios[..., ::-1], 1).cumprod(axis=-1)
    return terms / terms.sum(axis=-1, keepdims=True)


def binomial_quantile(level: float, trials: int, chance: float) -> int:
    """The least number of successes whose cumulative probability reaches `level`."""
    return int(np.searchsorted(binomial_pmf(trials, chance).cumsum(), level))
