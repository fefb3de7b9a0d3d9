"""The rate of one passage, checked by a second order parameter.

Forward flux sampling favours the runs that advance by its measure of progress. If the quickest way
to the goal does not begin like that, as when a few leaders must turn first, it is never found. All
repeats then agree on a rate that is far too low. So where people have places, the passage is
sampled again by another measure. Each gives a lower bound, and the rates of two routes add up.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._running.streams import child_seed
from .branches import NewOrderParameter
from .forward_flux import Ending, Repeat
from .repeats import Logarithm, Repeater, Repeats
from .settling import Scouts

# In standard errors.
_CLEAR_GAP = 2.5
# The count has the tuned kernels, so the other measure must need so many times fewer states.
_SLOWER = 3
# A route that is so much slower, in its logarithm, adds too little to matter.
_NEGLIGIBLE = 4.0
# Two samples are of different routes if they lie so many times their spreads apart.
_APART = 1.5


class Unanswerable(Exception):
    """The method cannot know. `stalled` is the repeat that did not arrive, if that is why."""

    def __init__(self, stalled: Repeat | None) -> None:
        self.stalled = stalled


class Rate(NamedTuple):
    log: Logarithm
    #: Those that it mainly rests on.
    repeats: Repeats
    by_count: bool = True


def rate_of(
    by_count: Repeater, pilot: Repeats, count: int, other: NewOrderParameter | None, scouts: Scouts
) -> Rate:
    """From `count` repeats."""
    passage = by_count.passage
    froze = pilot.stalled and pilot.stalled.ending == Ending.FROZEN
    if other is None or passage.well is None or froze:
        return _trusted(by_count.in_full(count, pilot))
    new_branches, goal = other(passage.goal, passage.behind)
    seed = child_seed(by_count.seed, 2)
    well = replace(scouts, new_branches=new_branches, seed=seed).measure(passage.well, (-1, goal))
    passage = passage._replace(well=well, goal=goal, behind=-1)
    by_other = replace(by_count, new_branches=new_branches, passage=passage, seed=seed)
    second = by_other.pilot(widest=0)
    if not (second.stalled or second.predictable or _adds_nothing(second, pilot)):
        second = by_other.pilot(4 * second.width)

    def in_full(use_count: bool) -> Rate:
        repeats = by_count.in_full(count, pilot) if use_count else by_other.in_full(count, second)
        return _trusted(repeats)._replace(by_count=use_count)

    if pilot.stalled or second.stalled:
        return in_full(use_count=bool(second.stalled))
    if not _are_different_routes(pilot, second):
        return in_full(use_count=not _is_better(second, pilot))
    lead = pilot.rate.value - second.rate.value
    if abs(lead) > _NEGLIGIBLE and (second if lead > 0 else pilot).predictable:
        return in_full(use_count=lead > 0)
    slower, faster = sorted(map(in_full, (True, False)), key=lambda rate: rate.log.value)
    total = float(np.logaddexp(slower.log.value, faster.log.value))
    parts = (math.exp(rate.log.value - total) * rate.log.stderr for rate in (slower, faster))
    return faster._replace(log=Logarithm(total, math.hypot(*parts)))


def _trusted(repeats: Repeats) -> Rate:
    if not repeats.trusted:
        raise Unanswerable(repeats.stalled)
    return Rate(repeats.rate, repeats)


def _adds_nothing(second: Repeats, first: Repeats) -> bool:
    """Whether the count has done well, and a rough second pilot finds the same route no faster."""
    if first.stalled or not first.predictable or _are_different_routes(first, second):
        return False
    return second.rate.value < first.rate.value + _CLEAR_GAP * second.rate.stderr


def _is_better(second: Repeats, first: Repeats) -> bool:
    """On one route. A poor order parameter gives a rate that is too low, or that costs more."""
    gap = (second.rate.value - first.rate.value) / math.hypot(first.rate.stderr, second.rate.stderr)
    if abs(gap) > _CLEAR_GAP and second.predictable and first.predictable:
        return gap > 0
    return _SLOWER * second.variance * second.width < first.variance * first.width


def _are_different_routes(first: Repeats, second: Repeats) -> bool:
    ours, theirs = first.column("route"), second.column("route")
    return bool(abs(ours.mean() - theirs.mean()) > _APART * (_spread(first) + _spread(second)))


def _spread(repeats: Repeats) -> float:
    """Of the routes, within repeats and between them."""
    return math.sqrt((repeats.column("route_sd") ** 2).mean() + repeats.column("route").var())
