"""A cascade by a queue, which touches only those next to an adopter.

Adopters never go back and only ever help, so the end does not depend on the order of updates: it
is the least set of adopters that holds the start and leaves nobody who could still be won.
"""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Floats, Integers
from ...._base.compiled import kernel
from ....model._internal import CoinRule, Individuals, decided

_TIES_AT_ONCE = 2**21


class Audiences(NamedTuple):
    """Who watches each place, as a matrix in compressed rows."""

    starts: Integers
    watchers: Integers
    #: Empty if all ties weigh alike.
    weights: Floats
    #: How many each place itself watches, by weight.
    watched: Floats


class Front(NamedTuple):
    #: The adopters, in the order in which they were found.
    queue: Integers
    #: How many of the adopters so far each place sees, by weight.
    pressure: Floats


@kernel
def begin(people: Individuals, ties: Audiences, rule: CoinRule, front: Front) -> int:
    """Queue those who adopt at the start or unprompted, and count them. `rule` is restless."""
    states, thresholds = people
    found = 0
    for place in range(len(states)):
        front.pressure[place] = 0
        if states[place] or decided(rule, 0, thresholds[place], 0.0, ties.watched[place], 0.0):
            states[place] = 1
            front.queue[found] = place
            found += 1
    return found


@kernel
def spread(
    people: Individuals, ties: Audiences, rule: CoinRule, front: Front, done: int, found: int
) -> tuple[int, int]:
    """Show queued adopters to their audiences for a while. Return how many are done and found."""
    states, thresholds = people
    budget = _TIES_AT_ONCE
    while done < found and budget > 0:
        adopter = front.queue[done]
        done += 1
        for tie in range(ties.starts[adopter], ties.starts[adopter + 1]):
            budget -= 1
            watcher = ties.watchers[tie]
            if states[watcher]:
                continue
            front.pressure[watcher] += ties.weights[tie] if len(ties.weights) else 1.0
            adopting = front.pressure[watcher]
            if decided(rule, 0, thresholds[watcher], adopting, ties.watched[watcher], 0.0):
                states[watcher] = 1
                front.queue[found] = watcher
                found += 1
    return done, found


@kernel
def spread_among_all(waiting: Floats, rule: CoinRule, adopters: int, size: int) -> int:
    """On the complete graph. `waiting` holds the rejecters' thresholds, with the lowest first."""
    for threshold in waiting:
        if not decided(rule, 0, threshold, adopters, size, 0.0):
            break
        adopters += 1
    return adopters
