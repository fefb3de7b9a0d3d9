"""The three questions, answered from the runs of any sampler."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._base import Floats, Rng, flag, progress_bar, require_memory, share
from ..model._internal import finite_size
from ._display import counted
from ._results import Estimate, Record, Trajectory
from ._running.executor import Workers, as_executor
from ._running.jobs import Job, split_runs
from ._running.streams import as_seed
from ._sampler import Sampler
from ._tally import Summary, Tally
from ._task import Block, Marks, Stop, Task, run_count, time_grid, time_limit

_TAIL = 0.025


class Totals(NamedTuple):
    tally: Tally
    stops: NDArray[np.int64]
    kept: list[Floats]


@dataclass
class Ensemble:
    """Many runs of one sampler."""

    sampler: Sampler
    runs: int
    rng: Rng
    workers: Workers
    keep_runs: bool
    progress: bool | None

    def __post_init__(self) -> None:
        self.runs = run_count(self.runs)
        self.keep_runs = flag("keep_runs", self.keep_runs)
        self.seed = as_seed(self.rng)
        self.size = finite_size(self.sampler.model)

    def trajectory(self, y0: float, until: float, points: int) -> Trajectory:
        task = Task(share("y0", y0), time_grid(until, points))
        size = self.size  # the reader may travel to a cluster, so it must not hold `self`
        tally, _, kept = self.gather(task, lambda block: (block.adopters / size,) * 2)
        record = self._record("trajectory", task, points=int(points))
        samples = np.concatenate(kept) if kept else None
        return Trajectory(
            task.times,
            tally.mean,
            tally.stderr,
            tally.sd,
            record,
            self.runs,
            samples,
            self.notes(tally),
        )

    def upper_probability(self, y0: float, marks: Marks, until: float) -> Estimate:
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        summary = self.gather(task, lambda block: _censored(block, block.stops == Stop.UPPER))
        upper, open_ended = int(summary.stops[Stop.UPPER]), int(summary.stops[Stop.TIME_LIMIT])
        # Clopper and Pearson's interval, with the runs that were cut short counted either way.
        most = upper + open_ended
        scale = 1.0
        if summary.tally.blocks > 1 and not self.sampler.independent:
            # Korn and Graubard's form of it, for runs that come in related groups.
            scale = (special.ndtri(_TAIL) / _student(summary.tally)) ** 2
            scale *= summary.tally.effective_runs / self.runs
        runs, fewest, at_most = scale * np.array([self.runs, upper, most])
        interval = (
            special.betaincinv(fewest, runs - fewest + 1, _TAIL) if upper else 0,
            special.betaincinv(at_most + 1, runs - at_most, 1 - _TAIL) if most < self.runs else 1,
        )
        note = f"p+ lies between {upper / self.runs:.4g} and {most / self.runs:.4g} for these runs"
        return self._estimate(
            "p+",
            upper / self.runs,
            summary.tally.stderr[0],
            interval,
            self._record("upper_probability", task),
            summary,
            {Stop.LOWER: "lower", Stop.UPPER: "upper"},
            note,
        )

    def transition_time(self, y0: float, to: float, marks: Marks, until: float) -> Estimate:
        task = Task(share("y0", y0), np.array([time_limit(until)]), marks)
        summary = self.gather(task, lambda block: _censored(block, block.ends))
        mean, stderr = summary.tally.mean[0], summary.tally.stderr[0]
        reach = _student(summary.tally) * stderr if self.runs > 1 else math.inf
        interval = (max(mean - reach, 0), mean + reach)
        if summary.stops[Stop.FROZEN]:
            mean, stderr, interval = math.inf, math.nan, (math.inf, math.inf)
        elif summary.stops[Stop.TIME_LIMIT]:
            mean, stderr, interval = math.nan, math.nan, (interval[0], math.inf)
        return self._estimate(
            "mean transition time",
            mean,
            stderr,
            interval,
            self._record("transition_time", task, to=to),
            summary,
            {Stop.LOWER: "reached", Stop.UPPER: "reached"},
            "the mean time has only a lower bound",
        )

    def gather(self, task: Task, read: Callable[[Block], tuple[Floats, Floats]]) -> Totals:
        """Run `task`. From each block, `read` takes what to tally and what to keep."""
        sampler, row, keep = self.sampler, 8 * len(task.times), self.keep_runs
        executor, block_size = as_executor(self.workers), sampler.block_size(self.runs)
        if keep:
            require_memory(2 * row * self.runs, "keeping every run", "keep fewer runs, or none")
        memory = sampler.memory + 4 * row * min(block_size, self.runs)
        if executor.local:
            purpose = f"a run of {self.size:,} individuals"
            require_memory(memory, purpose, "use a smaller population")

        def work(job: Job) -> Summary:
            block = sampler.run(task, job)
            values, kept = read(block)
            stops = np.bincount(block.stops, minlength=len(Stop))
            return Summary.of(values, stops, kept if keep else None)

        jobs = split_runs(self.runs, block_size, self.seed)
        tally, stops, kept = None, np.zeros(len(Stop), np.int64), []
        with (
            progress_bar(sampler.level, self.progress) as report,
            closing(executor.map(work, jobs, lambda n: report(n / self.runs), memory)) as parts,
        ):
            for part in parts:
                own = Tally.of(part.moments, sampler.independent)
                tally, stops = own if tally is None else tally + own, stops + part.stops
                kept += [] if part.kept is None else [part.kept]
        assert tally is not None
        return Totals(tally, stops, kept)

    def notes(self, tally: Tally) -> tuple[str, ...]:
        """What a user should know of these runs."""
        if tally.effective_runs > self.runs / 3:
            return self.sampler.notes
        return (
            *self.sampler.notes,
            "Runs share their order of events in blocks, which here makes them worth as few as "
            f"{tally.effective_runs:,.0f} independent ones. The errors allow for that; "
            'method="sequential" avoids it.',
        )

    def _record(self, question: str, task: Task, **arguments: Any) -> Record:
        sampler = self.sampler
        arguments |= {"y0": task.y0, "until": float(task.times[-1]), "runs": self.runs}
        arguments |= sampler.arguments
        return Record.of(
            question, sampler.level, sampler.approximation, sampler.model, self.seed, **arguments
        )

    def _estimate(
        self,
        name: str,
        value: float,
        stderr: float,
        interval: tuple[float, float],
        record: Record,
        summary: Totals,
        goals: dict[Stop, str],
        consequence: str,
    ) -> Estimate:
        late, frozen = int(summary.stops[Stop.TIME_LIMIT]), int(summary.stops[Stop.FROZEN])
        notes = list(self.notes(summary.tally))
        if late:
            notes.append(
                f"{counted(late, 'run')} hit the time limit of {record.arguments['until']:g}, so "
                f"{consequence}. Raise `until` to let them finish."
            )
        if frozen:
            notes.append(
                f"{counted(frozen, 'run')} froze: nobody can change any more, so a longer time "
                "limit will not help."
            )
        reasons = goals | {Stop.TIME_LIMIT: "time limit", Stop.FROZEN: "frozen"}
        return Estimate(
            name,
            float(value),
            math.log10(value) if value else -math.inf,
            float(stderr),
            (float(interval[0]), float(interval[1])),
            record,
            self.runs,
            late + frozen,
            {reasons[stop]: int(summary.stops[stop]) for stop in Stop if summary.stops[stop]},
            np.concatenate(summary.kept) if summary.kept else None,
            tuple(notes),
        )


def _student(tally: Tally) -> float:
    return float(special.stdtrit(tally.freedom, 1 - _TAIL))


def _censored(block: Block, values: NDArray[Any]) -> tuple[Floats, Floats]:
    """`values` as a column to tally, and with NaN for unfinished runs to keep."""
    return values[:, None].astype(float), np.where(block.stops <= Stop.UPPER, values, np.nan)
