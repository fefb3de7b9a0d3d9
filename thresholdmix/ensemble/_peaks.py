"""Telling when the mean of some runs describes none of them."""

from __future__ import annotations

import numpy as np

from .._base import Floats
from ._display import counted

# A gap parts two groups if it is at least this share of the population, and of the sizes' range.
_LEAST_GAP = 0.1
_LEAST_PART = 1 / 3
# Fewer runs, or a gap of fewer people, leave such gaps anyway.
_FEWEST = 10


def two_peaks(sizes: Floats | None, population: int) -> tuple[str, ...]:
    """A note, if the final shares fall into two groups."""
    if sizes is None or len(sizes) < 2 * _FEWEST:
        return ()
    ranked = np.sort(sizes)
    gaps = np.diff(ranked)
    if gaps.max() < max(_LEAST_GAP, _LEAST_PART * gaps.sum(), _FEWEST / population):
        return ()
    groups = np.split(ranked, [gaps.argmax() + 1])
    small, large = (f"{counted(len(group), 'run')} near {np.median(group):.3g}" for group in groups)
    note = f"The sizes fall into two groups, {small} and {large}, so the mean describes neither."
    if min(map(len, groups)) < _FEWEST:
        note += " With so few runs in one of them, its error is only rough."
    return (note,)
