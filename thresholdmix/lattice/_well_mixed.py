"""Individuals in a well-mixed population. Exchanges change nothing there, so none are run."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ensemble._kernels.random import STREAMS, Integers
from ..model._model import Model, finite_size
from ..model._rule import TIE_FLIPS
from ..theory._mean_field import MeanField
from ._kernels import well_mixed
from ._kernels.progress import CURSOR
from ._run import Run, RunByRun, strides


class WellMixedIndividuals(RunByRun):
    approximation = "individuals with fixed thresholds and new neighbors at every update (quenched)"

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, finite_size(model)
        self.memory = 9 * self.size
        degrees, shares = zip(*sorted(model.population.degree_shares.items()), strict=True)
        self.degrees = np.array([well_mixed.EVERYBODY] if MeanField(model).complete else degrees)
        self.degree_cuts = np.cumsum(np.array(shares, float))[:-1]
        self.tie_flips = np.array(TIE_FLIPS[model.ties], float)

    def new_run(self, rng: np.random.Generator, pulse: Callable[[], None]) -> Run:
        return _WellMixedRun(self, rng, pulse)


class _WellMixedRun(Run):
    def __init__(
        self, tables: WellMixedIndividuals, rng: np.random.Generator, pulse: Callable[[], None]
    ) -> None:
        super().__init__(tables.size, rng, pulse)
        self.tables = tables
        self.states, self.thresholds = np.empty(self.size, np.int8), np.empty(self.size)
        self.words = np.empty(STREAMS * (256 + 2 * tables.degrees[-1]), np.int64)
        self.progress[CURSOR] = len(self.words)

    def _populate(self, y0: float) -> int:
        for part in strides(self.size):
            self.pulse()
            count = part.stop - part.start
            self.thresholds[part] = self.tables.model.thresholds.sample(count, self.rng)
            self.states[part] = self.rng.random(count) < y0
        return int(np.count_nonzero(self.states))

    def _advance(
        self, targets: Integers, adopters_at: Integers, lower: int, upper: int, budget: int
    ) -> None:
        rule = self.tables.degrees, self.tables.degree_cuts, self.tables.tie_flips
        goal: Any = targets, adopters_at, lower, upper, budget
        well_mixed.advance(
            self.states, self.thresholds, *rule, self.generator, self.words, self.progress, *goal
        )

    def _frozen(self) -> bool:
        degrees, y = self.tables.degrees, self.adopters / self.size
        if degrees[0] == well_mixed.EVERYBODY:
            least = most = y
        else:
            least, most = float(y == 1 and degrees[0] > 0), float(y > 0 and degrees[-1] > 0)
        for part in strides(self.size):
            states, thresholds = self.states[part], self.thresholds[part]
            pull = np.where(states, thresholds - least, most - thresholds)
            if ((pull > 0) | ((pull == 0) & (self.tables.tie_flips[states] > 0))).any():
                return False
        return True
