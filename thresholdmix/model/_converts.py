"""Whom an intervention converts, in many runs at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Booleans, Floats, InputError, Integers
from .._base.compiled import kernel
from ._as_network import as_network
from ._intervention import BY_PLACE, BY_THRESHOLD, Intervention, counts_wanted
from ._populations.base import Population
from ._populations.lattice import Lattice
from ._populations.network import Network

#: Fills the slots that a run leaves empty in a table of places.
NOBODY = -1


class _Candidates(NamedTuple):
    """Indexed by [run, place]. A single row serves every run."""

    #: Those who rank ahead of the last convert, and those who rank level with that one.
    sure: Booleans
    level: Booleans


class Converter:
    """Chooses the converts of an `intervention`."""

    def __init__(self, intervention: Intervention, population: Population) -> None:
        self.target = intervention.target
        self.by_threshold = self.target in BY_THRESHOLD
        counts = counts_wanted(intervention, population.size)
        self.fewest = int(min(counts))
        self.most = int(max(counts))
        self.chance_of_more = 1 - counts[self.fewest]
        if self.target in BY_PLACE:
            if not isinstance(population, Lattice | Network):
                raise InputError(f"the target {self.target} needs a network or a lattice")
            network = as_network(population)
            self.audiences = network.audiences
            self.either_way = network.watches
            if network.directed and self.target == "cluster":
                self.either_way = network.watches + network._watchers

    def choose(
        self, eligible: Booleans, thresholds: Floats | None, runs: int, rng: np.random.Generator
    ) -> Integers:
        """The converts' places, by [run, slot].

        `eligible` and `thresholds` are indexed by [run, place], or have one row for all runs. The
        latter are needed only `by_threshold`, and any numbers in the same order will do.
        """
        wanted = self.fewest + (rng.random(runs) < self.chance_of_more)
        if self.target == "random" or not self.most:
            return _by_lot(_Candidates(eligible[:, :0], eligible), wanted, self.most, rng)
        ranks = np.where(eligible, self._ranks(eligible, thresholds, runs, rng), np.inf)
        last = np.partition(ranks, self.most - 1, axis=1)[:, [self.most - 1]]
        candidates = _Candidates(sure=ranks < last, level=eligible & (ranks == last))
        return _by_lot(candidates, wanted, self.most, rng)

    def _ranks(
        self, eligible: Booleans, thresholds: Any, runs: int, rng: np.random.Generator
    ) -> NDArray[Any]:
        """The lowest go first."""
        if self.target == "connected":
            return -self.audiences
        if self.target == "cluster":
            anybody = _Candidates(eligible[:, :0], eligible)
            centers = _by_lot(anybody, np.ones(runs, np.int64), 1, rng)[:, 0]
            distances = np.full((runs, eligible.shape[1]), np.inf)
            queue = np.empty(eligible.shape[1], np.int64)
            _measure(self.either_way.indptr, self.either_way.indices, centers, queue, distances)
            return distances
        return thresholds if self.target == "willing" else -thresholds


def _by_lot(
    candidates: _Candidates, wanted: Integers, most: int, rng: np.random.Generator
) -> Integers:
    chosen = np.full((len(wanted), most), NOBODY)
    line = np.empty(candidates.level.shape[1] + 1, np.int64)
    sure, level = map(np.ascontiguousarray, candidates)
    _draw_lots(_Candidates(sure, level), wanted, rng.random(chosen.shape), line, chosen)
    return chosen


@kernel
def _draw_lots(
    candidates: _Candidates, wanted: Integers, lots: Floats, line: Integers, chosen: Integers
) -> None:
    """Line up the sure, and behind them the level in random order, as far as they are wanted."""
    sure = lined_up = 0
    for run in range(len(chosen)):
        if run < len(candidates.level):
            sure = _line_up(candidates.sure[run], line, 0)
            lined_up = _line_up(candidates.level[run], line, sure)
        for slot in range(min(wanted[run], lined_up)):
            if slot >= sure:
                drawn = slot + int(lots[run, slot] * (lined_up - slot))
                line[slot], line[drawn] = line[drawn], line[slot]
            chosen[run, slot] = line[slot]


@kernel
def _line_up(flags: Booleans, line: Integers, length: int) -> int:
    for place in range(len(flags)):
        # An entry that is not wanted is overwritten, which is quicker than a branch.
        line[length] = place
        length += flags[place]
    return length


@kernel
def _measure(
    starts: Integers, neighbors: Integers, centers: Integers, queue: Integers, distances: Floats
) -> None:
    """For each run, how many ties lie between its centre and each place."""
    for run in range(len(centers)):
        if centers[run] == NOBODY:
            continue
        distances[run, centers[run]] = 0
        queue[0] = centers[run]
        done = 0
        found = 1
        while done < found:
            place = queue[done]
            done += 1
            for neighbor in neighbors[starts[place] : starts[place + 1]]:
                if distances[run, neighbor] == np.inf:
                    distances[run, neighbor] = distances[run, place] + 1
                    queue[found] = neighbor
                    found += 1
