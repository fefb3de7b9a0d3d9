"""One repeat of forward flux sampling.

Interfaces are numbers of adopters, on the way from a well to the goal. A run in the well makes a
cycle now and then: out to the first interface, and back. Few cycles go all the way, so

    lifetime = mean time of a cycle / chance that a cycle reaches the goal.

That chance is a product, with a factor for each step from one interface to the next. A factor is
measured by trials: copies of the states that arrived at one interface, which are run until they
reach the next or are back in the well. The trials' times add up to the cycle's time away from it.

Three things could bias the product, and are done so that they do not:

- Each step is sized by the success of the step before, and never by its own trials.
- Trials go on until a set number have arrived, and the last of them is left out.
- Most trials that fall far back are dropped, and the rest count for more (Russian roulette).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._base import Booleans, Floats, Integers
from .._task import Stop
from .branches import Branches, Copies, Leg, joined
from .settling import Well

# The share of trials that should arrive. The cost hardly depends on it between 0.2 and 0.5.
_SUCCESS = 1 / 3
# Each time that a trial has fallen back by so many interfaces, it goes on only with this chance.
_FALL = 3
_SPARED = 1 / 4
# The runs that make cycles in the well.
_WALKERS = 8
# A step is given up after so many trials for each arrival that is wanted.
_PATIENCE = 10_000
_BYTES_AT_ONCE = 2**22


class Course(NamedTuple):
    """What all repeats have in common."""

    y0: float
    size: int
    #: The number of adopters to reach, and whether that lies above the well.
    goal: int
    rising: bool
    well: Well
    #: The time in which a new run settles, and the longest that a trial may take.
    settling_time: float
    time_limit: float


class Ending(IntEnum):
    """Why a repeat ended."""

    ARRIVED = 0
    FROZEN = 1
    TIME_LIMIT = 2
    DEAD_END = 3


class Repeat(NamedTuple):
    """Each of the first three is an unbiased estimate, the chance before its logarithm is taken."""

    log_chance: float = math.nan
    cycle_time: float = math.nan
    #: How many new runs it takes for one to settle in the well.
    starts: float = math.nan
    interfaces: float = math.nan
    ending: float = Ending.ARRIVED
    #: Where it ended, if not at the goal.
    adopters: float = math.nan


class _Stalled(Exception):
    def __init__(self, ending: Ending, adopters: int) -> None:
        self.repeat = Repeat(ending=ending, adopters=adopters)


class _Arrivals(NamedTuple):
    copies: Copies
    weights: Floats
    #: The number of the trial that each was.
    trials: Integers

    def take(self, which: Integers) -> _Arrivals:
        return _Arrivals(self.copies.take(which), self.weights[which], self.trials[which])


class _Step(NamedTuple):
    """From one interface to the next."""

    arrivals: _Arrivals
    #: The chance of arriving, and the mean time until a trial has arrived or is back in the well.
    chance: float
    time: float


def _together(parts: list[_Arrivals]) -> _Arrivals:
    copies, weights, trials = zip(*parts, strict=True)
    return _Arrivals(joined(copies), np.concatenate(weights), np.concatenate(trials))


class ForwardFlux:
    """It keeps `width` states at an interface. A height counts adopters toward the goal."""

    def __init__(
        self, branches: Branches, course: Course, width: int, rng: np.random.Generator
    ) -> None:
        self.branches = branches
        self.course = course
        self.width = width
        self.rng = rng
        self.sign = 1 if course.rising else -1
        self.goal = self.sign * course.goal
        self.bottom = self.sign * course.well.adopters
        self.out_of_reach = -course.size - 1

    def repeat(self, report: Callable[[float], None]) -> Repeat:
        """`report` hears what share of the way is done."""
        try:
            return self._climb(report)
        except _Stalled as stalled:
            return stalled.repeat

    def _climb(self, report: Callable[[float], None]) -> Repeat:
        step = max(self.course.well.spread, 1.0)
        interfaces = [min(self.bottom + round(step), self.goal)]
        walkers, starts = self._settled(_WALKERS)
        arrivals, cycle_time = self._cycles(walkers, interfaces[0])
        log_chance = 0.0
        chance = _SUCCESS
        while interfaces[-1] < self.goal:
            report((interfaces[-1] - self.bottom) / (self.goal - self.bottom))
            floors = [*interfaces[::-1][_FALL::_FALL], self.bottom]
            interfaces.append(min(interfaces[-1] + round(step), self.goal))
            arrivals, chance, time = self._step(arrivals, floors, interfaces[-1], expected=chance)
            cycle_time += math.exp(log_chance) * time
            log_chance += math.log(chance)
            stretch = math.log(_SUCCESS) / math.log(min(chance, 0.99))
            step = max(step * min(math.sqrt(stretch), 2), 1.0)
        return Repeat(log_chance, cycle_time, starts / _WALKERS, len(interfaces))

    def _settled(self, count: int) -> tuple[Copies, int]:
        """So many runs in the well, and how many had to be started."""
        found: list[Copies] = []
        starts = 0
        while missing := count - sum(len(part.adopters) for part in found):
            new = self.branches.begin(self.course.y0, missing)
            starts += missing
            leg = self._run(new, self.out_of_reach, self.goal, self.course.settling_time)
            lasting = leg.copies.take(leg.stops == Stop.TIME_LIMIT)
            if len(lasting.adopters):
                back = self._run(lasting, self.bottom, self.goal).copies
                found.append(back.take(~self._reached(back, self.goal)))
        return joined(found), starts

    def _cycles(self, walkers: Copies, interface: int) -> tuple[_Arrivals, float]:
        """States that have just crossed the first interface, and the mean time to get there."""
        crossings = []
        times = []
        for _ in range(1 + math.ceil(self.width / _WALKERS)):
            out = self._run(walkers, self.out_of_reach, interface)
            crossings.append(out.copies.take(np.arange(_WALKERS)))
            times.append(out.times)
            walkers = self._run(out.copies, self.bottom, self.goal).copies
            if (lost := self._reached(walkers, self.goal)).any():
                walkers = joined([walkers.take(~lost), self._settled(int(lost.sum()))[0]])
        # The first cycle began anywhere in the well, and not where cycles end.
        copies = joined(crossings[1:])
        count = len(copies.adopters)
        return _Arrivals(copies, np.ones(count), np.arange(count)), float(np.mean(times[1:]))

    def _step(
        self, parents: _Arrivals, floors: list[int], interface: int, expected: float
    ) -> _Step:
        """`expected` is a guess at the chance, by which the trials are batched."""
        most_at_once = max(_BYTES_AT_ONCE // max(parents.copies.states[0].nbytes, 64), 1)
        shares = parents.weights / parents.weights.sum()
        found: list[_Arrivals] = []
        times: list[Floats] = []
        arrived = trials = 0
        while arrived <= self.width and trials < _PATIENCE * self.width:
            chance = (arrived + 1) / (trials + 1 / expected)
            missing = self.width + 1 - arrived
            count = min(math.ceil((missing + math.sqrt(missing) / 2) / chance), most_at_once)
            chosen = self.rng.choice(len(shares), count, p=shares)
            new, durations = self._trials(parents.copies.take(chosen), floors, interface)
            times.append(durations)
            found.append(new._replace(trials=trials + new.trials))
            arrived += len(new.trials)
            trials += count
        if not arrived:
            raise _Stalled(Ending.DEAD_END, int(parents.copies.adopters[0]))
        arrivals = _together(found)
        if arrived > self.width:
            in_order = np.argsort(arrivals.trials)
            trials = int(arrivals.trials[in_order[self.width]])
            arrivals = arrivals.take(in_order[: self.width])
        time = float(np.concatenate(times)[:trials].mean())
        return _Step(arrivals, float(arrivals.weights.sum()) / trials, time)

    def _trials(
        self, copies: Copies, floors: list[int], interface: int
    ) -> tuple[_Arrivals, Floats]:
        """Those that reach `interface` before the last of the falling `floors`; and all times."""
        trials = np.arange(len(copies.adopters))
        times = np.zeros(len(trials))
        found = []
        weight = 1.0
        for floor in floors:
            copies, durations, _ = self._run(copies, floor, interface)
            times[trials] += weight * durations
            arrived = self._reached(copies, interface)
            weights = np.full(arrived.sum(), weight)
            found.append(_Arrivals(copies.take(arrived), weights, trials[arrived]))
            spared = ~arrived & (self.rng.random(len(trials)) < _SPARED)
            if not spared.any():
                break
            copies = copies.take(spared)
            trials = trials[spared]
            weight /= _SPARED
        return _together(found), times

    def _run(self, copies: Copies, floor: int, ceiling: int, time: float | None = None) -> Leg:
        """To either height. Unless a `time` is given, each must get there."""
        lower, upper = sorted((self.sign * floor, self.sign * ceiling))
        leg = self.branches.carry_on(copies, lower, upper, time or self.course.time_limit)
        frozen = leg.copies.adopters[leg.stops == Stop.FROZEN]
        late = leg.copies.adopters[leg.stops == Stop.TIME_LIMIT]
        if len(frozen):
            raise _Stalled(Ending.FROZEN, int(frozen[0]))
        if len(late) and not time:
            raise _Stalled(Ending.TIME_LIMIT, int(late[0]))
        return leg

    def _reached(self, copies: Copies, height: int) -> Booleans:
        return self.sign * copies.adopters >= height
