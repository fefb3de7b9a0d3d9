"""Cascades by a queue, which touches only those next to an adopter.

Adopters never go back and only ever help, so the end does not depend on the order of updates: it
is the least set of adopters that holds the start and leaves nobody who could still be won.

A threshold that a run never touched has had no bearing on it, and is as good as new. So only those
who were touched get new thresholds for the next run, and a small cascade is quick on any network.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...._base import Booleans, Floats, Integers
from ...._base.compiled import inlined, keep_rolled, kernel, peek, poke
from ....model._internal import ABOVE, Sight, fewest_for

#: In the place of the threshold of someone who adopts from the start.
ADOPTED = -math.inf
PROGRESS = np.dtype([(name, np.int64) for name in ("run", "touched", "supplied", "seeded")])
_TIES_AT_ONCE = 2**23


class Audiences(NamedTuple):
    """Who watches each place, as a matrix in compressed rows."""

    starts: Integers
    watchers: Integers
    #: Empty if all ties weigh alike.
    weights: Floats
    #: How many each place itself watches, by weight.
    watched: Floats


class Winning(NamedTuple):
    """The rule: a rejecter is won, sooner or later, if they see this side or a higher one."""

    least_side: int
    sight: Sight


class Supply(NamedTuple):
    """The people of some runs."""

    #: By place: whether the threshold is the next of `drawn`, and otherwise what it is.
    is_drawn: Booleans
    given: Floats
    drawn: Floats
    #: Whether everybody is drawn in each run, in the order of their places.
    in_full: bool
    #: Further adopters at the start, as run * size + place. They rise, and the last is in no run.
    seeds: Integers


class Front(NamedTuple):
    #: By place, how many more adopters it must see, by weight. An adopter has 0 or less.
    missing: Floats
    #: The adopters, in the order in which they were found.
    queue: Integers
    touched: Integers
    is_untouched: Integers
    #: A record of the type `PROGRESS`.
    progress: Any


@kernel
def run_cascades(
    ties: Audiences, rule: Winning, supply: Supply, front: Front, sizes: Integers
) -> None:
    """Fill in `sizes` for a while, or until the supply might not last for another run."""
    progress = front.progress
    size = len(front.missing)
    budget = _TIES_AT_ONCE
    while progress.run < len(sizes) and budget > 0:
        if supply.in_full:
            progress.touched = size
            for place in range(size):
                front.touched[place] = place
        if progress.supplied + progress.touched > len(supply.drawn):
            return
        budget -= (8 + len(ties.watchers) // size) * progress.touched + 16
        found = _renew(ties, rule, supply, front)
        while supply.seeds[progress.seeded] < (progress.run + 1) * size:
            place = supply.seeds[progress.seeded] - progress.run * size
            progress.seeded += 1
            if not front.missing[place] <= 0:  # it is NaN for the committed
                front.missing[place] = 0
                front.queue[found] = place
                found += 1
        sizes[progress.run] = _spread(ties, front, found)
        progress.run += 1


@inlined
def needed(ties: Audiences, rule: Winning, place: int, threshold: float) -> float:
    """The fewest adopters, by weight, who win this place."""
    if rule.least_side > ABOVE and threshold > ADOPTED:
        return math.inf
    weighted = len(ties.weights) > 0
    return fewest_for(rule.least_side, rule.sight, ties.watched[place], weighted, threshold)


@inlined
def _renew(ties: Audiences, rule: Winning, supply: Supply, front: Front) -> int:
    """Make the touched anew. Queue those who need nobody, and count them."""
    found = 0
    supplied = front.progress.supplied
    for index in range(front.progress.touched):
        place = np.uint64(peek(front.touched, index))
        threshold = supply.given[place]
        if supply.is_drawn[place]:
            threshold = supply.drawn[np.uint64(supplied)]
            supplied += 1
        missing = needed(ties, rule, place, threshold)
        front.missing[place] = missing
        front.is_untouched[place] = 1
        poke(front.queue, found, place)
        found += missing <= 0
    front.progress.supplied = supplied
    return found


@inlined
def _spread(ties: Audiences, front: Front, found: int) -> int:
    """Show each adopter to their audience, and return how many adopt in the end.

    Both lists grow without a branch: an entry that is not wanted is overwritten by the next.
    """
    for index in range(found):
        front.touched[index] = front.queue[index]
        front.is_untouched[front.queue[index]] = 0
    touched = found
    done = 0
    while done < found:
        adopter = peek(front.queue, done)
        done += 1
        for tie in range(peek(ties.starts, adopter), peek(ties.starts, adopter + 1)):
            keep_rolled()
            watcher = np.uint64(peek(ties.watchers, tie))
            before = front.missing[watcher]
            after = before - (ties.weights[tie] if len(ties.weights) else 1.0)
            front.missing[watcher] = after
            poke(front.queue, found, watcher)
            found += (before > 0) & (after <= 0)
            poke(front.touched, touched, watcher)
            touched += peek(front.is_untouched, watcher)
            front.is_untouched[watcher] = 0
    front.progress.touched = touched
    return found
