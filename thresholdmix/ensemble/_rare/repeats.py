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
from .._tally import Summary
from .branches import NewBranches
from .forward_flux import Ending, ForwardFlux, Passage, Repeat

_PILOT_REPEATS = 12
_LEAST_WIDTH = 32
_MOST_WIDTH = 2**15
# Before any more is spent, another order parameter is given its turn.
_WIDEST_FIRST_PILOT = 512
# The variance of a repeat's log chance falls as 1 / width, once it is below the first of these.
# Where it is above the second, a few repeats decide the mean, and their scatter understates its
# error. At the third, 100 repeats have an error of 0.04 in log10.
_PREDICTABLE, _TRUSTED, _AIM = 4.0, 1.5, 0.6
# A synchronous step can jump over many interfaces. If the arrivals at the goal descend from fewer
# states than this, the longest jump that was seen decides, and a longer one would count for more.
_FEWEST_ANCESTORS = 10


class Logarithm(NamedTuple):
    """Of an estimate."""

    value: float
    stderr: float


class Repeats(NamedTuple):
    #: A row for each, with the fields of `Repeat`.
    rows: Floats
    width: int
    #: Whether a run can pass several interfaces at once.
    jumps: bool

    def column(self, name: str) -> Floats:
        return self.rows[:, Repeat._fields.index(name)]

    @property
    def stalled(self) -> Repeat | None:
        """A repeat that did not arrive. None follows it."""
        last = Repeat(*self.rows[-1])
        return None if last.ending == Ending.ARRIVED else last

    @property
    def relative_chances(self) -> Floats:
        logs = self.column("log_chance")
        chances = np.exp(logs - logs.max())
        return chances / chances.mean()

    @property
    def rate(self) -> Logarithm:
        """The chance of arriving in a unit of time. From the start, it is the chance alone."""
        chances = self.relative_chances
        times = self.column("cycle_time")
        value = self.column("log_chance").max() - math.log(chances.max() * times.mean())
        deviations = chances - times / times.mean()
        return Logarithm(float(value), float(deviations.std(ddof=1)) / math.sqrt(len(times)))

    @property
    def variance(self) -> float:
        """The larger of that of the log chances, and what the chances themselves imply of it."""
        of_logs = self.column("log_chance").var(ddof=1)
        return max(of_logs, math.log1p(self.relative_chances.var(ddof=1)))

    @property
    def lacks_ancestors(self) -> bool:
        """The repeats with the fewest have the greatest chances, so each counts by its own."""
        kinship = np.average(1 / self.column("ancestors"), weights=self.relative_chances)
        return self.jumps and bool(kinship > 1 / _FEWEST_ANCESTORS)

    @property
    def predictable(self) -> bool:
        return self.variance <= _PREDICTABLE and not self.lacks_ancestors

    @property
    def trusted(self) -> bool:
        """So few repeats that their variance is unknown rely on the pilot."""
        if self.stalled or self.lacks_ancestors:
            return False
        return len(self.rows) < _PILOT_REPEATS or self.variance <= _TRUSTED


@dataclass
class Repeater:
    sampler: Sampler
    new_branches: NewBranches
    passage: Passage
    seed: int
    executor: Executor
    progress: bool | None

    def pilot(self, width: int = _LEAST_WIDTH, widest: int = _WIDEST_FIRST_PILOT) -> Repeats:
        """A few repeats, which tell how wide the rest must be. They are no part of the result."""
        while True:
            repeats = self._run("pilot", _PILOT_REPEATS, width, stage=0)
            if repeats.stalled or repeats.predictable or width >= widest:
                return repeats
            width *= 4

    def in_full(self, count: int, pilot: Repeats) -> Repeats:
        """If they scatter more than the pilot foretold, all are made again and wider."""
        if not (pilot.stalled or pilot.predictable):
            pilot = self.pilot(min(4 * pilot.width, _MOST_WIDTH), _MOST_WIDTH)
        if pilot.stalled or not pilot.predictable:
            return pilot
        repeats = pilot
        while True:
            growth = repeats.variance / _AIM
            if repeats.jumps:
                growth = max(growth, 2 if repeats.lacks_ancestors else 1)
            width = min(max(math.ceil(repeats.width * growth), _LEAST_WIDTH), _MOST_WIDTH)
            repeats = self._run("forward flux", count, width, stage=1)
            if repeats.stalled or repeats.trusted or width == _MOST_WIDTH:
                return repeats

    def _run(self, label: str, count: int, width: int, stage: int) -> Repeats:
        # The states that trials start from, those that arrive, and a copy of either.
        memory = self.sampler.memory + 4 * width * self.sampler.state_bytes
        if self.executor.local:
            require_memory(memory, f"{width:,} states of an interface", "use a smaller population")
        work = partial(_one_repeat, self.new_branches, self.passage, width)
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
        return Repeats(np.array(rows), width, self.sampler.model.updating == "synchronous")


def _one_repeat(new_branches: NewBranches, passage: Passage, width: int, job: Job) -> Summary:
    rng = job.generator()
    branches = new_branches(rng, lambda: job.checkpoint(job.done))
    repeat = ForwardFlux(branches, passage, width, rng).repeat(job.checkpoint)
    return Summary.only_kept(np.array(repeat, float))
