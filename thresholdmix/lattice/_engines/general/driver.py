"""Any population under any of the rules, one run at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._base import Floats, InputError, Integers, require_memory
from ....model import Model
from ....model._internal import (
    CoinRule,
    Recruiter,
    View,
    anyone_flips,
    describe_nodes,
    finite_size,
    own_mobility,
    require_supported,
    sees_everybody,
)
from ..events import BATCH
from ..geometry import network_of
from ..progress import ADOPTERS, CURSOR, RECORDED
from ..run import EXACT, STRIDE, Run, RunByRun, strides, update_counts
from . import kernel

_NEW_NEIGHBORS = "individuals with fixed thresholds and new neighbors at every update (quenched)"


class General(RunByRun):
    """Holds the tables that `kernel` runs on. `start` gives a state for each node."""

    def __init__(self, model: Model, start: Any = None) -> None:
        population = model.population
        self.model = model
        self.size = finite_size(model)
        self.memory = 34 * self.size
        self.start = start
        require_memory(
            self.memory, f"a run of {self.size:,} individuals", "use a smaller population"
        )
        if self.size >= 2**32:
            raise InputError("individuals can be simulated up to a population of 2^32")
        self.network = network_of(population)
        self.approximation = EXACT if self.network else _NEW_NEIGHBORS
        self.ties = np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0)
        self.crowd = np.zeros(0, np.int64), np.zeros(0)
        shares = (self.network or population).degree_shares
        if self.network:
            matrix = self.network.watches
            weights = matrix.data if self.network.weighted else np.zeros(0)
            self.ties = (
                matrix.indptr.astype(np.int64),
                matrix.indices.astype(np.int32, copy=False),
                weights,
            )
        elif sees_everybody(model):
            self.crowd = np.array([kernel.EVERYBODY]), np.zeros(0)
        else:
            require_supported(shares)
            self.crowd = (
                np.array(sorted(shares)),
                np.cumsum([float(shares[n]) for n in sorted(shares)])[:-1],
            )
        self.recruiter = Recruiter(model, self.network, start)
        #: In a well-mixed population exchanges change nothing, so none are run.
        self.mixing = float(model.mixing) if self.network else 0.0
        self.mobility = own_mobility(model) if self.network else None
        self.rule = CoinRule.of(model)
        self.restless_rule = CoinRule.restless(model)
        self.degree_range = min(shares), max(shares)
        ties_each = len(self.ties[1]) // self.size + int(self.crowd[0].max(initial=0))
        self.stride = max(STRIDE // (4 + ties_each), 1)

    @property
    def arguments(self) -> dict[str, Any]:
        start = {} if self.start is None else {"y0": describe_nodes(self.start, self.model)}
        return {"method": "general"} | start

    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> GeneralRun:
        return GeneralRun(self, rng, pulse)

    def targets(self, times: Floats) -> Any:
        if self.model.updating == "synchronous":
            return np.floor(times * (1 + 1e-12)) * self.size
        if self.model.updating == "poisson":
            return times * self.size
        return update_counts(times, self.size).astype(float)


class GeneralRun(Run):
    def __init__(
        self, tables: General, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        super().__init__(tables.size, rng, pulse)
        self.tables = tables
        self.clock = 0.0
        self.states: Integers = np.zeros(0, np.int8)
        self.thresholds = np.zeros(0)
        self.activists: Integers = np.zeros(0, np.int64)
        self.badges = np.zeros(0, np.int64)
        self.owners = np.zeros(0, np.int64)
        self.changed = np.zeros(0)
        self.places = np.zeros(2 * BATCH + 32, np.uint32)
        self.chances = np.zeros(3 * BATCH)
        self.scratch = np.zeros(8 + tables.crowd[0].max(initial=0))
        self.progress[CURSOR] = BATCH

    @property
    def time(self) -> float:
        return self.clock / self.size

    def follow_individuals(self) -> None:
        self.owners = np.arange(self.size)
        self.changed = np.full(self.size, np.nan)

    def _populate(self, y0: float) -> int:
        tables = self.tables
        model = self.tables.model
        self.clock = 0.0
        if model.updating == "poisson":
            # The last run stopped while it waited for this event, which is thus no fair draw.
            self.progress[CURSOR] = min(self.progress[CURSOR] + 1, BATCH)
        people = tables.recruiter.draw(y0, self.rng, self.pulse)
        self.states, self.thresholds = people
        self.drawn = self.thresholds.copy() if len(self.owners) else self.thresholds
        converts = tables.recruiter.intervene(people, self.rng)
        if tables.mobility is not None:
            self.activists = converts.copy()
            self.badges = np.full(self.size, kernel.NO_ACTIVIST)
            self.badges[converts] = np.arange(len(converts))
        return int(np.count_nonzero(self.states))

    @property
    def _people(self) -> Any:
        return self.states, self.thresholds, self.owners, self.changed, self.badges, self.activists

    @property
    def _activists_rate(self) -> float:
        """The exchanges that activists start, per update."""
        return (self.tables.mobility or 0.0) * len(self.activists) / self.size

    @property
    def moves(self) -> bool:
        """Whether there are any exchanges."""
        return bool(self.tables.mixing or self._activists_rate)

    def _advance(
        self, targets: Any, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None:
        tables = self.tables
        progress = self.progress
        if tables.model.updating != "synchronous":
            exchanges = tables.mixing + self._activists_rate
            rule = (
                tables.rule,
                (self._activists_rate / (1 + exchanges), exchanges / (1 + exchanges)),
                tables.model.updating == "poisson",
            )
            chance = self.generator, self.places, self.chances, self.scratch, progress, self.clock
            goal = targets, adopters_at, lower, upper, 4 * budget
            self.clock = kernel.advance(
                self._people, tables.ties, tables.crowd, *rule, *chance, *goal
            )
            return
        due = np.searchsorted(targets, self.clock, "right")
        adopters_at[progress[RECORDED] : due] = self.adopters
        progress[RECORDED] = due
        if due < len(targets) and lower < self.adopters < upper:
            self._step_together()

    def _step_together(self) -> None:
        decided = np.empty_like(self.states)
        for part in strides(self.size, self.tables.stride):
            coins = self.rng.random(part.stop - part.start)
            decided[part] = self._decisions(part, self.tables.rule, coins)
        self.clock += self.size
        if len(self.owners):
            self.changed[self.owners[decided != self.states]] = self.time
        self.states = decided
        self.progress[ADOPTERS] = np.count_nonzero(decided)
        rate = self.tables.mixing + self._activists_rate
        for part in strides(self.rng.poisson(rate * self.size), STRIDE // 8):
            self.pulse()
            count = part.stop - part.start
            pairs = self.rng.integers(self.size, size=2 * count)
            starters = np.full(count, kernel.NO_ACTIVIST)
            if self._activists_rate:
                by_activists = self.rng.random(count) < self._activists_rate / rate
                starters[by_activists] = self.rng.integers(
                    len(self.activists), size=by_activists.sum()
                )
            kernel.exchange(self._people, starters, pairs)

    def _decisions(self, part: slice, rule: CoinRule, coins: Floats) -> Integers:
        self.pulse()
        tables = self.tables
        decided = np.empty(len(coins), np.int8)
        setting = tables.ties, tables.crowd, rule, self.adopters
        kernel.sweep(
            self.states,
            self.thresholds,
            *setting,
            self.generator,
            self.scratch,
            coins,
            part.start,
            decided,
        )
        return decided

    def _frozen(self) -> bool:
        tables = self.tables
        in_place = bool(tables.network and not self.moves) or sees_everybody(tables.model)
        restless = self._restless_in_place if in_place else self._restless_anywhere
        return not any(map(restless, strides(self.size, min(tables.stride, 2**14))))

    def _restless_in_place(self, part: slice) -> bool:
        states = self.states[part]
        decisions = self._decisions(part, self.tables.restless_rule, np.zeros(len(states)))
        return bool((decisions != states).any())

    def _restless_anywhere(self, part: slice) -> bool:
        """By the extremes of what those who move, or meet anew, could come to see."""
        fewest, most = self.tables.degree_range
        highest = View(most if self.adopters > 0 else 0, most)
        lowest = View(fewest if self.adopters == self.size else 0, fewest)
        people = self.states[part], self.thresholds[part]
        return anyone_flips(self.tables.restless_rule, *people, highest, lowest)
