"""Where sets of targets are tried: on cascades that run to their end, or on runs up to a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._base import Floats, Integers
from ...ensemble._internal import stream
from ...model._internal import NOBODY
from .._engines.cascade.held import HeldCascades, Trial
from .._engines.variants import Variants
from .campaign import Campaign

Pulse: TypeAlias = Callable[[], None]

# A first look at all candidates takes a cascade of this size as known.
_GREAT_CASCADE = 1000
_MANY_CANDIDATES = 1000
# The numbers that held cascades may take in memory.
_MOST_HELD = 2**24
_MOST_VARIANT_BYTES = 2**28


class Arena(ABC):
    """Every candidate meets the same runs, so that luck bears on all alike."""

    #: The most runs that a search can use, and the most candidates that it can try at once.
    most_runs: int
    most_candidates: int

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.size = campaign.network.size

    @abstractmethod
    def seconds(self, candidates: int) -> float:
        """A rough guess at the time that one run takes for so many candidates."""

    @abstractmethod
    def open(self, runs: int, seed: int, pulse: Pulse) -> None:
        """Get ready for a search that compares candidates on so many runs."""

    @abstractmethod
    def take_as_given(self, targets: Sequence[int]) -> None:
        """Let these be converted, whoever else is."""

    @abstractmethod
    def scores(self, candidates: Integers, runs: Integers, pulse: Pulse) -> Floats:
        """The adopters if each candidate alone is added, summed over the runs of these numbers."""

    @abstractmethod
    def growth(self, lists: Integers, rng: np.random.Generator, pulse: Pulse) -> Integers:
        """Adopters in new runs, by [run, list, how many of the list's targets are converted].

        `lists` are by [run, list, turn].
        """


def arena_for(campaign: Campaign) -> Arena:
    return ToTheEnd(campaign) if campaign.until is None else UpToATime(campaign)


class ToTheEnd(Arena):
    def __init__(self, campaign: Campaign) -> None:
        super().__init__(campaign)
        self.cascades = HeldCascades(campaign.model, campaign.y0, campaign.start)
        self.most_runs = 1 if campaign.is_certain else max(_MOST_HELD // self.size, 8)
        self.most_candidates = self.size

    def seconds(self, candidates: int) -> float:
        """The few who are left at the end of a race are those with large cascades."""
        ties = self.size + len(self.cascades.ties.watchers)
        return 1e-9 * (2 * ties + 40 * ties * (candidates / self.size) ** 0.5)

    def open(self, runs: int, seed: int, pulse: Pulse) -> None:
        self.untouched = self.cascades.draw(runs, stream(seed), pulse)
        self.held = self.untouched.copy()
        self.at_start = np.count_nonzero(self.untouched <= 0, axis=1)
        self.adopters = self.at_start
        self.given: list[int] = []

    def take_as_given(self, targets: Sequence[int]) -> None:
        if not set(self.given) <= set(targets):
            self.held[:] = self.untouched
            self.adopters = self.at_start
        gains = self.cascades.convert(self.held, np.array(targets, np.int64))
        self.adopters = self.adopters + gains.sum(axis=1)
        self.given = list(targets)

    def scores(self, candidates: Integers, runs: Integers, pulse: Pulse) -> Floats:
        rows = runs % len(self.held)
        shortcut = _GREAT_CASCADE if len(candidates) > _MANY_CANDIDATES else self.size + 1
        trial = Trial(candidates, shortcut)
        return self.adopters[rows].sum() + self.cascades.try_each(self.held, rows, trial, pulse)

    def growth(self, lists: Integers, rng: np.random.Generator, pulse: Pulse) -> Integers:
        runs, kinds, turns = lists.shape
        gains = np.empty((runs, kinds, 1 + turns), np.int64)
        for first in range(0, runs, self.cascades.runs_at_once):
            part = slice(first, first + self.cascades.runs_at_once)
            drawn = self.cascades.draw(len(lists[part]), rng, pulse)
            gains[part, :, 0] = np.count_nonzero(drawn <= 0, axis=1)[:, None]
            for kind in range(kinds):
                gains[part, kind, 1:] = self.cascades.convert(drawn.copy(), lists[part, kind])
        return gains.cumsum(axis=2)


class UpToATime(Arena):
    def __init__(self, campaign: Campaign) -> None:
        super().__init__(campaign)
        assert campaign.until is not None
        self.variants = Variants(campaign.model, campaign.y0, campaign.start, campaign.until)
        self.most_runs = 1 if campaign.is_certain else 2**30
        self.most_candidates = max(_MOST_VARIANT_BYTES // self.size, 64)

    def seconds(self, candidates: int) -> float:
        return self.variants.seconds(candidates)

    def open(self, runs: int, seed: int, pulse: Pulse) -> None:
        self.seed = seed

    def take_as_given(self, targets: Sequence[int]) -> None:
        self.given = np.array(targets, np.int64)

    def scores(self, candidates: Integers, runs: Integers, pulse: Pulse) -> Floats:
        converts = np.column_stack([np.tile(self.given, (len(candidates), 1)), candidates])
        total = np.zeros(len(candidates))
        for run in runs.tolist():
            rng = stream(self.seed, run)
            total += self.variants.adopters(converts, self.campaign.code, rng, pulse)
        return total

    def growth(self, lists: Integers, rng: np.random.Generator, pulse: Pulse) -> Integers:
        runs, kinds, turns = lists.shape
        is_taken = np.tri(turns + 1, turns, -1, bool)
        adopters = np.empty((runs, kinds, 1 + turns), np.int64)
        for run in range(runs):
            converts = np.where(is_taken, lists[run][:, None], NOBODY).reshape(-1, turns)
            found = self.variants.adopters(converts, self.campaign.code, rng, pulse)
            adopters[run] = found.reshape(kinds, -1)
        return adopters
