"""The questions, answered from the runs of any sampler."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import Floats, Rng, flag, share
from ..model._internal import Makeup, finite_size
from ._display import counted, with_error
from ._gathering import Order, Reading, Totals, gather, notes_on
from ._intervals import bounded_interval, chance_interval, reach_of, waiting_interval, worth_of
from ._peaks import two_peaks
from ._results import MEAN_TIME, Estimate, Record, Trajectory
from ._running.executor import Workers
from ._running.streams import as_seed
from ._sampler import Sampler
from ._survival import observed
from ._tally import Tally
from ._task import Block, Marks, Stop, Task, run_count, time_grid, time_limit

# The median rests on about so many runs at most, so that memory does not grow with them.
_MOST_TIMES = 10**6
_FEWEST_CLUSTERS = 10
# A run that takes no more than so many times the longest that was seen has met no well.
_LIKE_THE_OTHERS = 4
# An interval that reaches so many times as far as the runs' own scatter does needs a note.
_MUCH_WIDER = 3


@dataclass
class Ensemble:
    """Many runs of one sampler."""

    sampler: Sampler
    runs: int
    rng: Rng
    workers: Workers
    progress: bool | None
    keep_runs: bool = False

    def __post_init__(self) -> None:
        self.runs = run_count(self.runs)
        self.keep_runs = flag("keep_runs", self.keep_runs)
        self.seed = as_seed(self.rng)
        self.size = finite_size(self.sampler.model)

    def trajectory(self, y0: float, until: float, points: int) -> Trajectory:
        task = Task(share("y0", y0), time_grid(until, points))
        size = self.size  # the reader may travel to a cluster, so it must not hold `self`
        self.sampler.require_within_reach(task.y0, task.times[-1])

        def read(block: Block) -> Reading:
            adoption = block.adopters / size
            return Reading(adoption, adoption)

        totals = self.gather(task, read)
        tally = totals.tally
        return Trajectory(
            t=task.times,
            mean=tally.mean,
            stderr=tally.stderr,
            sd=tally.sd,
            record=self._record("trajectory", task, points=int(points)),
            runs=self.runs,
            samples=self._samples(totals),
            notes=self._notes_from(task.y0, tally),
        )

    def upper_probability(self, y0: float, marks: Marks, until: float) -> Estimate:
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        totals = self.gather(task, lambda block: _censored(block, block.stops == Stop.UPPER))
        fewest = int(totals.stops[Stop.UPPER])
        most = fewest + int(totals.stops[Stop.TIME_LIMIT])
        bounds = f"{fewest / self.runs:.4g} and {most / self.runs:.4g}"
        worth = worth_of(totals.tally)
        # With so few of one outcome, the scatter between blocks cannot show how related runs are.
        if min(fewest, self.runs - fewest) < _FEWEST_CLUSTERS * totals.presumed_design_effect:
            worth = min(worth, self.runs / totals.presumed_design_effect)
        return self._estimate(
            "p+",
            task,
            totals,
            value=fewest / self.runs,
            stderr=totals.tally.stderr[0],
            interval=chance_interval(
                worth * (fewest / self.runs), worth * (most / self.runs), worth
            ),
            record=self._record("upper_probability", task),
            goals={Stop.LOWER: "lower", Stop.UPPER: "upper"},
            if_late=f"p+ lies between {bounds} for these runs",
        )

    def transition_time(
        self,
        y0: float,
        to: float,
        marks: Marks,
        until: float,
        worst: Callable[[float], float] | None = None,
    ) -> Estimate:
        """From the longest time that was seen, `worst` finds how long an unseen run could take."""
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        kept_blocks = -(-_MOST_TIMES // self.sampler.block_size(self.runs))
        totals = self.gather(task, lambda block: _censored(block, block.ends), kept_blocks)
        mean = totals.tally.mean[0]
        stderr = totals.tally.stderr[0]
        low, high = waiting_interval(totals.tally)
        if totals.stops[Stop.FROZEN]:
            mean = low = high = math.inf
            stderr = math.nan
        elif totals.stops[Stop.TIME_LIMIT]:
            mean = stderr = math.nan
            high = math.inf
        estimate = self._estimate(
            MEAN_TIME,
            task,
            totals,
            value=mean,
            stderr=stderr,
            interval=(low, high),
            record=self._record("transition_time", task, to=to),
            goals={Stop.LOWER: "reached", Stop.UPPER: "reached"},
            if_late="the mean time has only a lower bound",
        )
        if worst and math.isfinite(mean):
            longest = max([mean, *(times.max() for times in totals.kept)])
            estimate = _allowing_for(worst(longest), longest, estimate, totals.tally)
        return _with_survival(estimate, totals.kept[:kept_blocks], totals.tally, task.times[-1])

    def cascade_size(self, y0: float, is_certain: bool) -> Estimate:
        """For a sampler whose runs go on to their end. If nothing is random, it `is_certain`."""
        task = Task(share("y0", y0), np.zeros(1))
        size = self.size

        def read(block: Block) -> Reading:
            return Reading(block.adopters / size, block.adopters[:, 0] / size)

        totals = self.gather(task, read)
        tally = totals.tally
        sizes = self._samples(totals)
        mean = float(tally.mean[0])
        interval = (mean, mean) if is_certain else bounded_interval(tally, most=1.0)
        notes = (*self._notes_from(task.y0, tally), *two_peaks(sizes, size))
        if max(interval[1] - mean, mean - interval[0]) > _MUCH_WIDER * reach_of(tally):
            notes += (
                "The interval is wider than the standard error suggests, since it allows for a "
                "cascade of any size that no run met. More runs narrow it.",
            )
        arguments = {"y0": task.y0, "runs": self.runs} | self.sampler.arguments
        return Estimate(
            name="cascade size",
            estimate=mean,
            log10_estimate=math.log10(mean) if mean else -math.inf,
            stderr=float(tally.stderr[0]),
            interval=interval,
            record=self._record_of("cascade_size", arguments),
            runs=self.runs,
            samples=sizes,
            notes=notes,
        )

    def gather(self, task: Task, read: Callable[[Block], Reading], kept_blocks: int = 0) -> Totals:
        """Run `task`, and add up what `read` takes from each block."""
        order = Order(self.sampler, task, read, self.runs, self.seed, self.keep_runs, kept_blocks)
        (totals,) = gather([order], self.workers, self.progress)
        return totals

    def _samples(self, totals: Totals) -> Floats | None:
        return np.concatenate(totals.kept) if self.keep_runs else None

    def _notes_from(self, y0: float, tally: Tally) -> tuple[str, ...]:
        shortage = Makeup.of(self.sampler.model, y0).notes
        return tuple(dict.fromkeys([*shortage, *notes_on(self.sampler, tally)]))

    def _record(self, question: str, task: Task, **arguments: Any) -> Record:
        arguments |= {"y0": task.y0, "until": float(task.times[-1]), "runs": self.runs}
        return self._record_of(question, arguments | self.sampler.arguments)

    def _record_of(self, question: str, arguments: dict[str, Any]) -> Record:
        sampler = self.sampler
        return Record.of(
            question, sampler.level, sampler.approximation, sampler.model, self.seed, **arguments
        )

    def _estimate(
        self,
        name: str,
        task: Task,
        totals: Totals,
        *,
        value: float,
        stderr: float,
        interval: tuple[float, float],
        record: Record,
        goals: dict[Stop, str],
        if_late: str,
    ) -> Estimate:
        late = int(totals.stops[Stop.TIME_LIMIT])
        frozen = int(totals.stops[Stop.FROZEN])
        notes = list(self._notes_from(task.y0, totals.tally))
        if late:
            notes.append(
                f"{counted(late, 'run')} hit the time limit of {task.times[-1]:g}, so "
                f"{if_late}. Raise `until` to let them finish."
            )
        if frozen:
            notes.append(
                f"{counted(frozen, 'run')} froze: nobody can change any more, so a longer time "
                "limit will not help."
            )
        reasons = goals | {Stop.TIME_LIMIT: "time limit", Stop.FROZEN: "frozen"}
        return Estimate(
            name=name,
            estimate=float(value),
            log10_estimate=math.log10(value) if value else -math.inf,
            stderr=float(stderr),
            interval=(float(interval[0]), float(interval[1])),
            record=record,
            runs=self.runs,
            unfinished=late + frozen,
            stops={reasons[stop]: int(totals.stops[stop]) for stop in Stop if totals.stops[stop]},
            samples=self._samples(totals),
            notes=tuple(notes),
        )


def _allowing_for(unseen: float, longest: float, mean: Estimate, tally: Tally) -> Estimate:
    """The mean time, if a rare run could take the time `unseen`, and none took over `longest`."""
    low, high = mean.interval
    if unseen > 0:
        high = max(high, bounded_interval(tally, unseen)[1]) if unseen < math.inf else math.inf
    is_much_wider = high - mean.estimate > _MUCH_WIDER * reach_of(tally)
    if not (is_much_wider and unseen > _LIKE_THE_OTHERS * longest):
        return replace(mean, interval=(low, high))
    note = (
        f"These runs took {with_error(mean.estimate, mean.stderr)} on average. But a run can be "
        "caught in a lasting state, and a few such runs would decide the mean. The median does not "
        "depend on them. For one population, rare=True allows for them."
    )
    stderr = (high - mean.estimate) / 2
    return replace(mean, stderr=stderr, interval=(low, high), notes=(note, *mean.notes))


def _with_survival(mean: Estimate, times: list[Floats], tally: Tally, until: float) -> Estimate:
    """Blocks that an earlier version stored have no `times`."""
    known = sum(map(len, times))
    notes = mean.notes
    if known < mean.runs:
        notes += (f"The times of {known:,} runs were kept, and the median rests on those.",)
    if not known:
        return replace(mean, notes=notes)
    lifetimes = observed(times, float(until), tally.independent)
    if 2 * mean.stops.get("frozen", 0) > mean.runs:
        lifetimes = lifetimes._replace(median=math.inf)
    return replace(mean, notes=notes, **lifetimes._asdict())


def _censored(block: Block, values: NDArray[Any]) -> Reading:
    """`values` as a column to tally, and with NaN for unfinished runs to keep."""
    return Reading(values[:, None].astype(float), np.where(block.finished, values, np.nan))
