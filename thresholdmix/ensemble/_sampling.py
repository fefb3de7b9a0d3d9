"""The questions, answered from the runs of any sampler."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._base import Rng, flag, share
from ..model._internal import Makeup, finite_size
from ._display import counted
from ._gathering import Order, Reading, Totals, gather, notes_on
from ._peaks import two_peaks
from ._results import Estimate, Record, Trajectory
from ._running.executor import Workers
from ._running.streams import as_seed
from ._sampler import Sampler
from ._tally import Tally
from ._task import Block, Marks, Stop, Task, run_count, time_grid, time_limit

_TAIL = 0.025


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

        def read(block: Block) -> Reading:
            adoption = block.adopters / size
            return Reading(adoption, adoption)

        tally, _, samples = self.gather(task, read)
        return Trajectory(
            t=task.times,
            mean=tally.mean,
            stderr=tally.stderr,
            sd=tally.sd,
            record=self._record("trajectory", task, points=int(points)),
            runs=self.runs,
            samples=samples,
            notes=self._notes_from(task.y0, tally),
        )

    def upper_probability(self, y0: float, marks: Marks, until: float) -> Estimate:
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        totals = self.gather(task, lambda block: _censored(block, block.stops == Stop.UPPER))
        fewest = int(totals.stops[Stop.UPPER])
        most = fewest + int(totals.stops[Stop.TIME_LIMIT])
        bounds = f"{fewest / self.runs:.4g} and {most / self.runs:.4g}"
        return self._estimate(
            "p+",
            task,
            totals,
            value=fewest / self.runs,
            stderr=totals.tally.stderr[0],
            interval=self._chance_interval(totals.tally, fewest, most),
            record=self._record("upper_probability", task),
            goals={Stop.LOWER: "lower", Stop.UPPER: "upper"},
            if_late=f"p+ lies between {bounds} for these runs",
        )

    def _chance_interval(self, tally: Tally, fewest: int, most: int) -> tuple[float, float]:
        """Clopper and Pearson's, for a number of successes that lies from `fewest` to `most`."""
        scale = 1.0
        if tally.blocks > 1 and not tally.independent:
            # Korn and Graubard's form of it, for runs that come in related groups.
            scale = (special.ndtri(_TAIL) / _student(tally)) ** 2
            scale *= tally.effective_runs / self.runs
        runs = scale * self.runs
        low, high = 0.0, 1.0
        if fewest > 0:
            low = special.betaincinv(scale * fewest, runs - scale * fewest + 1, _TAIL)
        if most < self.runs:
            high = special.betaincinv(scale * most + 1, runs - scale * most, 1 - _TAIL)
        return low, high

    def transition_time(self, y0: float, to: float, marks: Marks, until: float) -> Estimate:
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        totals = self.gather(task, lambda block: _censored(block, block.ends))
        mean = totals.tally.mean[0]
        stderr = totals.tally.stderr[0]
        reach = _reach(totals.tally)
        low, high = max(mean - reach, 0), mean + reach
        if totals.stops[Stop.FROZEN]:
            mean = low = high = math.inf
            stderr = math.nan
        elif totals.stops[Stop.TIME_LIMIT]:
            mean = stderr = math.nan
            high = math.inf
        return self._estimate(
            "mean transition time",
            task,
            totals,
            value=mean,
            stderr=stderr,
            interval=(low, high),
            record=self._record("transition_time", task, to=to),
            goals={Stop.LOWER: "reached", Stop.UPPER: "reached"},
            if_late="the mean time has only a lower bound",
        )

    def cascade_size(self, y0: float) -> Estimate:
        """For a sampler whose runs go on to their end, whatever the time."""
        task = Task(share("y0", y0), np.zeros(1))
        size = self.size

        def read(block: Block) -> Reading:
            return Reading(block.adopters / size, block.adopters[:, 0] / size)

        tally, _, sizes = self.gather(task, read)
        mean = float(tally.mean[0])
        reach = _reach(tally)
        arguments = {"y0": task.y0, "runs": self.runs} | self.sampler.arguments
        return Estimate(
            name="cascade size",
            estimate=mean,
            log10_estimate=math.log10(mean) if mean else -math.inf,
            stderr=float(tally.stderr[0]),
            interval=(max(mean - reach, 0.0), min(mean + reach, 1.0)),
            record=self._record_of("cascade_size", arguments),
            runs=self.runs,
            samples=sizes,
            notes=(*self._notes_from(task.y0, tally), *two_peaks(sizes, size)),
        )

    def gather(self, task: Task, read: Callable[[Block], Reading]) -> Totals:
        """Run `task`, and add up what `read` takes from each block."""
        order = Order(self.sampler, task, read, self.runs, self.seed, self.keep_runs)
        (totals,) = gather([order], self.workers, self.progress)
        return totals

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
            samples=totals.samples,
            notes=tuple(notes),
        )


def _student(tally: Tally) -> float:
    """How many standard errors a 95% interval reaches to each side."""
    return float(special.stdtrit(tally.freedom, 1 - _TAIL))


def _reach(tally: Tally) -> float:
    """Half the width of the 95% interval for the first quantity's mean."""
    return _student(tally) * float(tally.stderr[0]) if tally.runs.weight > 1 else math.inf


def _censored(block: Block, values: NDArray[Any]) -> Reading:
    """`values` as a column to tally, and with NaN for unfinished runs to keep."""
    return Reading(values[:, None].astype(float), np.where(block.finished, values, np.nan))
