"""Measuring the chance that the norm lasts, at several points at once."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._base import Booleans, InputError
from ...ensemble._internal import (
    Block,
    Executor,
    Marks,
    Order,
    Reading,
    Stop,
    Task,
    Totals,
    child_seed,
    gather,
    notes_on,
)
from ...model import Model
from .._engines.methods import Work, sampler
from .window import Probit

#: A small batch runs on the engine that would be chosen for so many runs.
SCOUTING_RUNS = 2048
_FARTHEST_AHEAD = 7


class Trial(NamedTuple):
    """The norm lasts if a run from `y0` does not fall to the lower mark by `until`.

    With `goal`, it must instead have so many adopters then. `start` gives each node's state.
    """

    model: Model
    y0: float
    marks: Marks
    until: float
    start: Booleans | None = None
    goal: int | None = None


class Step(NamedTuple):
    """A search's measurement at `x`, after `number` others."""

    number: int
    x: float


@dataclass
class Probe:
    trial: Callable[[float], Trial]
    seed: int
    executor: Executor
    progress: bool | None

    def measure(self, steps: Sequence[Step], runs: int | None) -> list[Probit]:
        """Without `runs`, small batches: a vector of runs, or a few single ones."""
        return self._results(steps, [self._order(step, runs) for step in steps])

    def scout(self, generations: Iterator[list[Step]]) -> dict[Step, Probit]:
        """Small batches: for the first step, and for as many that may follow as workers are idle.

        A step's seed is its own, so the numbers are the same however far ahead this goes.
        """
        steps = next(generations)
        orders = [self._order(step, None) for step in steps]
        blocks = -(-orders[0].runs // orders[0].sampler.block_size(orders[0].runs))
        with suppress(InputError):  # a step that cannot be taken must fail only if it is reached
            for later in islice(generations, _FARTHEST_AHEAD):
                if (len(steps) + len(later)) * blocks > self.executor.capacity():
                    break
                orders += [self._order(step, None) for step in later]
                steps = steps + later
        return dict(zip(steps, self._results(steps, orders), strict=True))

    def _order(self, step: Step, runs: int | None) -> Order:
        trial = self.trial(step.x)
        engine = sampler(
            Work(trial.model, trial.y0, trial.start, runs or SCOUTING_RUNS, trial.until)
        )
        goal = trial.goal  # the reader may travel to a cluster, so it holds no more than this

        def lasting(block: Block) -> Reading:
            lasts = block.stops != Stop.LOWER if goal is None else block.adopters[:, -1] >= goal
            return Reading(lasts[:, None].astype(float), block.ends)

        return Order(
            sampler=engine,
            task=Task(trial.y0, np.array([trial.until]), trial.marks),
            read=lasting,
            runs=runs or (32 if engine.independent else 128),
            seed=child_seed(self.seed, step.number, int(np.float64(step.x).view(np.uint64))),
        )

    def _results(self, steps: Sequence[Step], orders: Sequence[Order]) -> list[Probit]:
        totals = gather(orders, self.executor, self.progress)
        return list(map(_as_probit, steps, orders, totals))


def _as_probit(step: Step, order: Order, totals: Totals) -> Probit:
    tally = totals.tally
    runs = order.runs
    value = float(special.ndtri(np.clip(tally.mean[0], 0.5 / runs, 1 - 0.5 / runs)))
    # Far from even odds only the side matters, and this error would make it look doubtful.
    density = math.exp(-(min(abs(value), 1) ** 2) / 2) / math.sqrt(math.tau)
    stderr = max(tally.stderr[0], 0.5 / runs) / density
    has_upper_mark = order.task.marks.upper <= 1
    undecided = int(totals.stops[Stop.TIME_LIMIT :].sum()) if has_upper_mark else 0
    freedom = max(tally.freedom, 1)
    return Probit(step.x, value, stderr, freedom, runs, undecided, notes_on(order.sampler, tally))
