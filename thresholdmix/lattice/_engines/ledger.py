"""What is noted of a block's runs: their adopters at the times asked for, and how they ended.

Kernels count time in updates. A Poisson clock only changes how many updates there are by each time,
so those numbers are drawn beforehand, and no kernel knows of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, Integers
from ..._base.compiled import inlined, peek, poke
from ...ensemble._internal import Block, Stop, Task
from .engine import Engine

#: In the place of a `Stop`.
RUNNING = -1
LOWER, UPPER, TIME_LIMIT, FROZEN = map(int, (Stop.LOWER, Stop.UPPER, Stop.TIME_LIMIT, Stop.FROZEN))
#: More updates than any run will reach.
NEVER = 2**62


class Ledger(NamedTuple):
    #: The updates after which adopters are counted, by [schedule, time].
    targets: Integers
    #: A run ends with so few adopters, or so many.
    lower: int
    upper: int
    #: Whether it matters if a run that is out of time had also frozen.
    has_marks: bool
    #: By [time, run].
    adopters: NDArray[np.int64]
    #: The rest are by run: its schedule, the times noted so far, its updates, its adopters when it
    #: was last looked at to see if it had frozen, and why it ended.
    schedules: Integers
    noted: Integers
    updates: Integers
    adopters_at_look: Integers
    stops: NDArray[np.int8]


def new_ledger(
    engine: Engine, task: Task, runs: int, rng: np.random.Generator, in_step: int = 1
) -> Ledger:
    """`in_step` runs at a time share a Poisson clock, so that they are counted together."""
    model = engine.model
    size = engine.size
    expected = np.minimum(task.times, NEVER / size) * size
    schedules = np.zeros(runs, np.int64)
    if model.updating == "poisson":
        schedules = np.arange(runs) // in_step
        shape = schedules[-1] + 1, len(expected)
        targets = rng.poisson(np.diff(expected, prepend=0), shape).cumsum(axis=1)
    elif model.updating == "synchronous":
        targets = np.floor(expected / size * (1 + 1e-12)).astype(np.int64)[None] * size
    else:
        targets = np.rint(expected).astype(np.int64)[None]
    lower, upper = task.marks.counts(size)
    return Ledger(
        targets=targets,
        lower=int(lower),
        upper=int(upper),
        has_marks=bool(lower >= 0 or upper <= size),
        adopters=np.zeros((len(expected), runs), np.int64),
        schedules=schedules,
        noted=np.zeros(runs, np.int64),
        updates=np.zeros(runs, np.int64),
        adopters_at_look=np.full(runs, -1),
        stops=np.full(runs, RUNNING, np.int8),
    )


@inlined
def note(ledger: Ledger, run: int, updates: int, adopters: int) -> int:
    """Take note of a run. Return the updates until its next target, or 0 if it has ended."""
    schedule = ledger.schedules[run]
    times = ledger.targets.shape[1]
    noted = ledger.noted[run]
    while noted < times and ledger.targets[schedule, noted] <= updates:
        ledger.adopters[noted, run] = adopters
        noted += 1
    ledger.noted[run] = noted
    ledger.updates[run] = updates
    if adopters <= ledger.lower:
        ledger.stops[run] = LOWER
    elif adopters >= ledger.upper:
        ledger.stops[run] = UPPER
    elif noted == times:
        ledger.stops[run] = TIME_LIMIT
    else:
        return ledger.targets[schedule, noted] - updates
    return 0


@inlined
def note_together(ledger: Ledger, first: int, count: int, updates: int, adopters: Integers) -> int:
    """Take down the adopters of `count` runs, which share a schedule and have no marks.

    Return the updates until their next target. At the last that is 0, and each needs its `note`.
    """
    times, runs = ledger.adopters.shape
    schedule = peek(ledger.schedules, first) * times
    noted = peek(ledger.noted, first)
    while noted < times and peek(ledger.targets, schedule + noted) <= updates:
        for index in range(count):
            poke(ledger.adopters, noted * runs + first + index, peek(adopters, index))
        noted += 1
    for run in range(first, first + count):
        poke(ledger.noted, run, noted)
    return peek(ledger.targets, schedule + noted) - updates if noted < times else 0


@inlined
def may_have_frozen(ledger: Ledger, run: int, adopters: int, looking: bool) -> bool:
    """Whether it has stood still since the last look, or has just run out of time."""
    if ledger.stops[run] != RUNNING:
        return ledger.has_marks and ledger.stops[run] == TIME_LIMIT
    stood_still = looking and adopters == ledger.adopters_at_look[run]
    if looking:
        ledger.adopters_at_look[run] = adopters
    return stood_still


@inlined
def note_frozen(ledger: Ledger, run: int, adopters: int) -> None:
    for time in range(ledger.noted[run], ledger.targets.shape[1]):
        ledger.adopters[time, run] = adopters
    ledger.stops[run] = FROZEN


def runs_done(ledger: Ledger) -> float:
    """For a progress bar."""
    shares = ledger.updates / max(ledger.targets[0, -1], 1)
    return float(np.where(ledger.stops == RUNNING, shares, 1).sum())


def as_block(ledger: Ledger, engine: Engine, task: Task, rng: np.random.Generator) -> Block:
    ends = ledger.updates / engine.size
    if engine.model.updating == "poisson":
        ends = _poisson_times(ledger, task.times, rng)
    return Block(ledger.adopters.T, ends, ledger.stops)


def _poisson_times(ledger: Ledger, times: Floats, rng: np.random.Generator) -> Floats:
    """When each run's last update came. The i-th of n even draws from a span has a beta law."""
    targets = np.pad(ledger.targets[ledger.schedules], [(0, 0), (1, 0)])
    times = np.append(0.0, times)
    runs = np.arange(len(targets))
    span = (targets[:, 1:] < ledger.updates[:, None]).sum(axis=1)
    so_far = ledger.updates - targets[runs, span]
    to_come = targets[runs, span + 1] - ledger.updates
    way = np.where(so_far > 0, rng.beta(so_far.clip(min=1), to_come + 1), 0)
    ends = times[span] + way * (times[span + 1] - times[span])
    return np.where(ledger.stops == TIME_LIMIT, times[-1], ends)
