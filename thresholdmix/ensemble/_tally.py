"""Means and spreads gathered block by block, in memory that does not grow with the runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Floats


@dataclass(frozen=True)
class Moments:
    """A total weight, and the weighted mean and summed squared deviations of some quantities."""

    weight: float
    mean: Floats
    squares: Floats

    def __add__(self, other: Moments) -> Moments:
        weight = self.weight + other.weight
        gap = other.mean - self.mean
        squares = self.squares + other.squares + gap**2 * (self.weight * other.weight / weight)
        return Moments(weight, self.mean + gap * (other.weight / weight), squares)


def moments_of(values: Floats) -> Moments:
    """From values indexed by [run, quantity]."""
    mean = values.mean(axis=0)
    deviations = values - mean
    return Moments(len(values), mean, np.einsum("rq,rq->q", deviations, deviations))


@dataclass(frozen=True)
class Tally:
    """The moments of the runs, and those of the blocks' means weighted by their runs squared."""

    runs: Moments
    means: Moments
    blocks: int
    independent: bool

    @classmethod
    def of(cls, runs: Moments, independent: bool) -> Tally:
        """For one block."""
        return cls(runs, Moments(runs.weight**2, runs.mean, 0 * runs.mean), 1, independent)

    def __add__(self, other: Tally) -> Tally:
        runs = self.runs + other.runs
        means = self.means + other.means
        return Tally(runs, means, self.blocks + other.blocks, self.independent)

    @property
    def mean(self) -> Floats:
        return self.runs.mean

    @property
    def sd(self) -> Floats:
        if self.runs.weight < 2:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self.runs.squares / (self.runs.weight - 1))

    @property
    def stderr(self) -> Floats:
        """Where a block's runs are related, from the scatter between blocks if that is larger."""
        naive = self.sd / np.sqrt(self.runs.weight)
        if self.independent or self.blocks < 2:
            return naive
        scatter = self.means.squares + self.means.weight * (self.means.mean - self.mean) ** 2
        return np.maximum(naive, np.sqrt(scatter * self.blocks / self.freedom) / self.runs.weight)

    @property
    def freedom(self) -> float:
        """The degrees of freedom of `stderr`."""
        return (self.runs.weight if self.independent else self.blocks) - 1

    @property
    def effective_runs(self) -> float:
        """So many independent runs would give the same error, in the worst of the quantities."""
        varies = self.sd > 1e-12 * np.abs(self.mean)
        worth = (self.sd[varies] / self.stderr[varies]) ** 2
        return float(worth.min(initial=self.runs.weight))


class Summary(NamedTuple):
    """What is kept of one block: its moments, its runs by reason to stop, and perhaps each run."""

    moments: Moments
    stops: NDArray[np.int64]
    kept: Floats | None

    @classmethod
    def only_kept(cls, values: Floats) -> Summary:
        """Any numbers, in the form in which a store keeps a block."""
        return cls(moments_of(np.zeros((1, 0))), np.zeros(0, np.int64), values)
