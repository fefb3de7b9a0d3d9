"""Independent repeats of forward flux sampling, as wide as they need to be."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base import Floats, progress_bar, require_memory
from .._running.jobs import Executor, Job, split_runs
from .._running.streams import child_seed
from .._sampler import Sampler
from .._tally import Summary, moments_of
from .._task import Stop
from .branches import NewBranches
from .forward_flux import Course, Ending, ForwardFlux, Repeat

_PILOT_REPEATS = 12
_LEAST_WIDTH = 32
_MOST_WIDTH = 2**15
# The variance of a repeat's log chance falls as 1 / width, once it is below the first of these.
# Where it is above the second, a few repeats decide the mean, and their scatter understates its
# error. At the third, 100 repeats have an error of 0.04 in log10.
_PREDICTABLE, _TRUSTED, _AIM = 4.0, 1.5, 0.6


class Repeats(NamedTuple):
    #: A row for each, with the fields of `Repeat`.
    rows: Floats
    width: int

    def column(self, name: str) -> Floats:
        return self.rows[:, Repeat._fields.index(name)]

    @property
    def stalled(self) -> Repeat | None:
        """A repeat that did not arrive. None follows it."""
        last = Repeat(*self.rows[-1])
        return None if last.ending == Ending.ARRIVED else last

    @property
    def variance(self) -> float:
        """The larger of that of the log chances, and what the chances themselves imply of it."""
        logs = self.column("log_chance")
        chances = np.exp(logs - logs.max())
        return max(logs.var(ddof=1), math.log1p(chances.var(ddof=1) / chances.mean() ** 2))

    @property
    def trusted(self) -> bool:
        """So few repeats that their variance is unknown rely on the pilot."""
        return len(self.rows) < _PILOT_REPEATS or self.variance <= _TRUSTED


@dataclass
class Repeater:
    sampler: Sampler
    new_branches: NewBranches
    course: Course
    seed: int
    executor: Executor
    progress: bool | None

    def pilot(self) -> Repeats:
        """A few repeats, which tell how wide the rest must be. They are no part of the result."""
        width = _LEAST_WIDTH
        while True:
            repeats = self._run("pilot", _PILOT_REPEATS, width, stage=0)
            if repeats.stalled or repeats.variance <= _PREDICTABLE or width == _MOST_WIDTH:
                return repeats
            width = min(4 * width, _MOST_WIDTH)

    def in_full(self, count: int, pilot: Repeats) -> Repeats:
        """If they scatter more than the pilot foretold, all are made again and wider."""
        repeats = pilot
        while True:
            width = math.ceil(repeats.width * repeats.variance / _AIM)
            width = min(max(width, _LEAST_WIDTH), _MOST_WIDTH)
            repeats = self._run("forward flux", count, width, stage=1)
            if repeats.stalled or repeats.trusted or width == _MOST_WIDTH:
                return repeats

    def _run(self, label: str, count: int, width: int, stage: int) -> Repeats:
        # The states that trials start from, those that arrive, and a copy of either.
        memory = self.sampler.memory + 4 * width * self.sampler.state_bytes
        if self.executor.local:
            require_memory(memory, f"{width:,} states of an interface", "use a smaller population")
        work = partial(_one_repeat, self.new_branches, self.course, width)
        jobs = split_runs(count, 1, child_seed(self.seed, stage, width))
        rows = []
        with progress_bar(label, self.progress) as report:
            summaries = self.executor.map(work, jobs, lambda done: report(done / count), memory)
            with closing(summaries):
                for summary in summaries:
                    assert summary.kept is not None
                    rows.append(summary.kept)
                    if Repeat(*summary.kept).ending != Ending.ARRIVED:
                        break
        return Repeats(np.array(rows), width)


def _one_repeat(new_branches: NewBranches, course: Course, width: int, job: Job) -> Summary:
    """In the form in which a store keeps any block."""
    rng = job.generator()
    branches = new_branches(rng, lambda: job.checkpoint(job.done))
    row = np.array(ForwardFlux(branches, course, width, rng).repeat(job.checkpoint), float)
    return Summary(moments_of(np.zeros((1, 0))), np.zeros(len(Stop), np.int64), row)
