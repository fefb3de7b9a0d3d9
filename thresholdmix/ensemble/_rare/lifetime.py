"""A mean transition time by whichever suits it: plain runs, or forward flux sampling."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base import Floats, InputError
from ...model._internal import Makeup
from .._intervals import student
from .._results import MEAN_TIME, Estimate, Record
from .._running.executor import as_executor
from .._running.streams import child_seed, stream
from .._sampler import Sampler
from .._sampling import Ensemble
from .._survival import memoryless
from .._task import Marks, Stop, run_count, time_limit
from .branches import NewBranches
from .forward_flux import Course, Ending, Repeat
from .repeats import Repeater, Repeats
from .settling import Scouted, scout

# Forward flux sampling leaves out the time that a run takes to settle. So it is used only where the
# lifetime is so many times the span in which the scouts did.
_RARE = 100
# A run outlasts so many lifetimes once in 10^17.
_LIFETIMES_TO_WAIT = 40
# A trial may take so many spans or so many updates, unless the user allows more.
_SPANS_FOR_A_TRIAL = 16
_UPDATES_FOR_A_TRIAL = 2**23

_NOT_RARE = "The transition is not rare, so it was run plainly."
_NOT_ALIKE = "The transition is not rare in most runs, so it was run plainly. Some last far longer."


class _Logarithm(NamedTuple):
    """Of an estimate, with each repeat's share in its error."""

    value: float
    deviations: Floats

    @classmethod
    def of_mean(cls, logs: Floats) -> _Logarithm:
        values = np.exp(logs - logs.max())
        return cls(logs.max() + math.log(values.mean()), values / values.mean() - 1)

    def over(self, other: _Logarithm) -> _Logarithm:
        return _Logarithm(self.value - other.value, self.deviations - other.deviations)

    @property
    def stderr(self) -> float:
        return float(self.deviations.std(ddof=1)) / math.sqrt(len(self.deviations))

    @property
    def with_bounds(self) -> Floats:
        """The estimate itself, and the ends of its interval."""
        reach = student(len(self.deviations) - 1) * self.stderr
        with np.errstate(over="ignore"):
            return np.exp(self.value + np.array([0, -reach, reach]))


class _Lifetime(NamedTuple):
    #: That of a run that has settled, and the number of runs to start for one that does.
    in_the_well: _Logarithm
    starts: _Logarithm

    @classmethod
    def of(cls, repeats: Repeats) -> _Lifetime:
        cycle_time = _Logarithm.of_mean(np.log(repeats.column("cycle_time")))
        chance = _Logarithm.of_mean(repeats.column("log_chance"))
        return cls(cycle_time.over(chance), _Logarithm.of_mean(np.log(repeats.column("starts"))))

    @property
    def mean(self) -> _Logarithm:
        return self.in_the_well.over(self.starts)


@dataclass
class RareTransition:
    """`plain` is the ensemble to run if it is not rare. `sampler` is that of `new_branches`."""

    plain: Ensemble
    sampler: Sampler
    new_branches: NewBranches
    y0: float
    to: float
    marks: Marks
    until: float

    def __post_init__(self) -> None:
        self.y0 = float(self.y0)
        self.until = time_limit(self.until)
        run_count(self.plain.runs, low=2)
        if self.plain.keep_runs:
            raise InputError("rare-event sampling has no whole runs to keep; drop keep_runs")
        self.rising = self.marks.lower < 0
        self.far_end = 0.0 if self.rising else 1.0

    def estimate(self) -> Estimate:
        plain = self.plain
        executor = as_executor(plain.workers)
        seed = child_seed(plain.seed, 0, 0)
        scouted = scout(
            self.sampler, self.y0, self.marks, self.until, seed, executor, plain.progress
        )
        if scouted.restless:
            reason = (
                f"By t = {scouted.span:g} the runs had neither ended nor settled in one state, "
                "which rare-event sampling needs, so they were run plainly."
            )
            return self._plainly(scouted.span, reason)
        if not scouted.well:
            return self._plainly(_RARE * scouted.span)

        course = self._course(scouted)
        seed = child_seed(plain.seed, 0, 1)
        repeater = Repeater(self.sampler, self.new_branches, course, seed, executor, plain.progress)
        repeats = repeater.pilot()
        if not repeats.stalled:
            rough = _Lifetime.of(repeats)
            if rough.mean.value < math.log(_RARE * scouted.span):
                return self._plainly(_LIFETIMES_TO_WAIT * rough.in_the_well.with_bounds.max())
            repeats = repeater.in_full(plain.runs, repeats)
        if stalled := repeats.stalled:
            return self._unanswered(stalled, course)
        return self._from(repeats, course)

    def _course(self, scouted: Scouted) -> Course:
        assert scouted.well
        lower, upper = self.marks.counts(self.plain.size)
        return Course(
            y0=self.y0,
            size=self.plain.size,
            goal=upper if self.rising else lower,
            rising=self.rising,
            well=scouted.well,
            settling_time=scouted.span / 2,
            time_limit=max(
                self.until,
                _SPANS_FOR_A_TRIAL * scouted.span,
                _UPDATES_FOR_A_TRIAL // self.plain.size,
            ),
        )

    def _plainly(self, until: float, reason: str | None = None) -> Estimate:
        result = self.plain.transition_time(self.y0, self.to, self.marks, max(until, self.until))
        notes = [
            reason or (_NOT_ALIKE if "time limit" in result.stops else _NOT_RARE),
            *result.notes,
        ]
        if self.y0 != self.far_end and 0 < result.estimate < math.inf:
            notes.append(
                "A run that moves away from the goal and settles there may be too rare to be among "
                "these, and yet decide the mean. The median does not depend on it."
            )
        arguments = result.record.arguments | {"until": self.until, "rare": True}
        return replace(result, record=replace(result.record, arguments=arguments), notes=(*notes,))

    def _from(self, repeats: Repeats, course: Course) -> Estimate:
        lifetime = _Lifetime.of(repeats)
        mean = lifetime.mean
        value, low, high = mean.with_bounds.tolist()
        settled = (1 / lifetime.starts.with_bounds[[0, 2, 1]]).clip(max=1)
        return self._result(
            estimate=value,
            log10_estimate=mean.value / math.log(10),
            stderr=value * mean.stderr,
            log10_stderr=mean.stderr / math.log(10),
            interval=(low, high),
            notes=self._notes(repeats, course, lifetime),
            **memoryless(lifetime.in_the_well.with_bounds, settled)._asdict(),
        )

    def _notes(self, repeats: Repeats, course: Course, lifetime: _Lifetime) -> list[str]:
        well = course.well.adopters / course.size
        interfaces = repeats.column("interfaces").mean()
        notes = [
            f"By forward flux sampling from the well at y = {well:.3g}. Each run is an independent "
            f"repeat, over about {interfaces:.0f} interfaces with {repeats.width:,} states at "
            "each. The median and the survival curve take the wait in the well as exponential."
        ]
        if (share := math.exp(-lifetime.starts.value)) < 0.99:
            notes.append(f"A share of {share:.2g} of the runs settles there. The rest end at once.")
        if not repeats.trusted:
            notes.append(
                "The repeats scatter so widely that the lifetime may be shorter than its error "
                "allows. Something other than adoption changes slowly here."
            )
        mixing = float(self.sampler.model.mixing) if self.sampler.level == "lattice" else 0.0
        if mixing and lifetime.mean.value < math.log(_RARE / mixing):
            notes.append(
                "People move only a few times in this lifetime, so it depends on where they start. "
                "This is the inverse of the mean rate, which is shorter than the mean time."
            )
        if self._freezes_at_far_end():
            notes.append(
                f"A run that comes to y = {self.far_end:g} is frozen there, which would make the "
                "mean infinite. None did, and this is the lifetime of those that do not."
            )
        return notes

    def _freezes_at_far_end(self) -> bool:
        branches = self.new_branches(stream(self.plain.seed, 0, 2), lambda: None)
        start = branches.begin(self.far_end, 1)
        leg = branches.carry_on(start, *self.marks.counts(self.plain.size), until=1.0)
        return bool(leg.stops[0] == Stop.FROZEN)

    def _unanswered(self, stalled: Repeat, course: Course) -> Estimate:
        y = f"y = {stalled.adopters / course.size:.3g}"
        reasons = {
            Ending.FROZEN: f"A trial froze at {y}. Some runs never end, so the mean is infinite.",
            Ending.TIME_LIMIT: f"A trial was still at {y} after the time {course.time_limit:g}. If "
            "that is another lasting state, ask for the way to it and the way from it apart. "
            "Otherwise raise `until`.",
            Ending.DEAD_END: f"No trial got beyond {y}. The goal is out of reach, or the next "
            "person is too unlikely to change for this method.",
        }
        value = math.inf if stalled.ending == Ending.FROZEN else math.nan
        return self._result(
            estimate=value,
            log10_estimate=value,
            stderr=math.nan,
            interval=(math.inf if value == math.inf else 0.0, math.inf),
            unfinished=self.plain.runs,
            notes=[reasons[Ending(int(stalled.ending))]],
        )

    def _result(self, notes: list[str], **fields: Any) -> Estimate:
        sampler = self.sampler
        runs = self.plain.runs
        arguments = {"to": self.to, "y0": self.y0, "until": self.until, "runs": runs, "rare": True}
        record = Record.of(
            "transition_time",
            sampler.level,
            sampler.approximation,
            sampler.model,
            self.plain.seed,
            **arguments | sampler.arguments,
        )
        notes = [*notes, *Makeup.of(sampler.model, self.y0).notes, *sampler.notes]
        return Estimate(
            MEAN_TIME, record=record, runs=runs, notes=tuple(dict.fromkeys(notes)), **fields
        )
