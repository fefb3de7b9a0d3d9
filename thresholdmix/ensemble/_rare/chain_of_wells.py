"""The wells between the far end and the goal, as a chain along which a run hops.

The mean time follows from the rate of each hop, and the chance that a new run comes to each well
first. So a well behind the start can decide it, however few runs go there. All is in logarithms.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..._base import Floats
from .forward_flux import Passage
from .repeats import Logarithm
from .settling import Well

#: What is estimated, and for which well, counted from the far end: the rate of a hop toward the
#: goal or away from it, the chance of coming there first, or the time to come anywhere.
Key: TypeAlias = tuple[Literal["onward", "back", "first", "approach"], int]


@dataclass
class ChainOfWells:
    #: From the farthest to the nearest to the goal.
    wells: list[Well]
    #: From the start to the goal, with a count beyond the far end behind it.
    whole: Passage

    @property
    def stations(self) -> list[int]:
        return [self.whole.behind, *(well.bottom for well in self.wells), self.whole.goal]

    @property
    def wells_behind(self) -> int:
        """How many are farther from the goal than the start is."""
        backward = self.whole.behind - self.whole.goal
        return sum((well.bottom - self.whole.start) * backward > 0 for well in self.wells)

    @property
    def around_the_start(self) -> tuple[int, int]:
        """The farther station, and the nearer."""
        return self.stations[self.wells_behind], self.stations[self.wells_behind + 1]

    def passages(self) -> Iterator[tuple[Key, Passage]]:
        def passage(well: Well | None, goal: int, behind: int) -> Passage:
            return self.whole._replace(well=well, goal=goal, behind=behind)

        for index, well in enumerate(self.wells):
            farther, nearer = self.stations[index], self.stations[index + 2]
            yield ("onward", index), passage(well, nearer, farther)
            if index:
                yield ("back", index), passage(well, farther, nearer)
        behind = self.wells_behind
        farther, nearer = self.around_the_start
        can_turn_back = self.whole.start_law or self.whole.start != nearer
        if behind and can_turn_back:
            yield ("first", behind - 1), passage(None, farther, nearer)
        if 0 < behind < len(self.wells):
            yield ("first", behind), passage(None, nearer, farther)


def log_times(logs: dict[Key, float]) -> Floats:
    """From each well to the goal. A step onward takes (1 + back × the step before) / onward."""
    steps = [-math.inf]
    while ("onward", index := len(steps) - 1) in logs:
        detours = logs.get(("back", index), -math.inf) + steps[-1]
        steps.append(np.logaddexp(0, detours) - logs["onward", index])
    return np.logaddexp.accumulate(steps[:0:-1])[::-1]


def log_mean(logs: dict[Key, float]) -> float:
    """A start behind all wells comes to the farthest first."""
    times = log_times(logs)
    firsts = [log + times[index] for (kind, index), log in logs.items() if kind == "first"]
    approach = logs.get(("approach", 0), -math.inf)
    return float(np.logaddexp.reduce([approach, *(firsts or times[:1])]))


def propagated(
    function: Callable[[dict[Key, float]], float], logs: dict[Key, Logarithm]
) -> Logarithm:
    """For independent estimates, by moving each by its own error."""
    values = {key: log.value for key, log in logs.items()}
    value = function(values)
    moves = [function(values | {key: log.value + log.stderr}) - value for key, log in logs.items()]
    return Logarithm(value, math.hypot(*moves))
