"""Means and spreads gathered block by block, in memory that does not grow with the runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..model._checks import Floats


@dataclass(frozen=True)
class Tally:
    """The count, mean and summed squared deviations of one or more quantities."""

    runs: int
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> Tally:
        """From values indexed by [run, quantity]."""
        mean = values.mean(axis=0)
        return cls(len(values), mean, ((values - mean) ** 2).sum(axis=0))

    def __add__(self, other: Tally) -> Tally:
        runs, gap = self.runs + other.runs, other.mean - self.mean
        squares = self.squares + other.squares + gap**2 * (self.runs * other.runs / runs)
        return Tally(runs, self.mean + gap * (other.runs / runs), squares)

    @property
    def sd(self) -> Floats:
        if self.runs < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.squares / (self.runs - 1))

    @property
    def stderr(self) -> Floats:
        return self.sd / np.sqrt(self.runs)
