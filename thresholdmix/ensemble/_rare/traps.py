"""Wells that could catch a few runs, and so decide a mean time without being seen."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...model import Model
from .settling import Scouts

# A run from the far end is followed for the longest of this time, so many updates, and so many
# times the longest run that was seen.
_LEAST_WAIT = 1000.0
_UPDATES = 2**24
_TIMES_THE_LONGEST = 10
_FURTHER_RUNS = 7


class Traps(NamedTuple):
    """What the mean field expects. Each place is given as the adoption of those not committed."""

    #: The stable states that may matter, from the farthest to the nearest to the goal.
    wells: tuple[float, ...] = ()
    #: The end that lies behind the start, if a run that turns back could matter.
    far_end: float | None = None
    #: The model with a population that is seldom drawn, if that could have a deeper well.
    lucky: Model | None = None


def worst_time(
    scouts: Scouts, traps: Traps, marks: tuple[int, int], size: int, longest: float
) -> float:
    """About how long a run could take that none of an ensemble was like. Infinite if unknown.

    More adopting neighbours never make one reject. So no run takes longer, on average, than one
    from the far end.
    """
    span = max(_LEAST_WAIT, _UPDATES / size, _TIMES_THE_LONGEST * longest)
    for runs in (1, _FURTHER_RUNS):
        watched = scouts.watch(traps.far_end, marks, span, runs, together=1)
        if not watched.all_finished:
            return math.inf
        longest = max(longest, float(watched.ends.max()))
    return longest
