"""Individuals on any network or in a well-mixed population, under any of the rules.

`ties` is (starts, watched, weights) of a matrix in compressed rows; without weights the last is
empty. `crowd` is (degrees, cuts) to draw a degree from in a well-mixed population, and empty on a
network.

Converts with a mixing rate of their own are activists. Ordinary exchanges are drawn for all places
at the common rate, and dropped where an activist would start one. Those of the activists are drawn
apart, from their list. So each person starts exchanges at their own rate, exactly.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._base import Floats, Integers
from ...._base.compiled import (
    fill_below,
    fill_uniform,
    inlined,
    kernel,
    peek,
    prefetch,
    to_exponential,
)
from ....model._internal import CoinRule, decided
from ..events import AHEAD, BATCH
from ..progress import ADOPTERS, CURSOR, RECORDED

EVERYBODY = -1
NO_ACTIVIST = -1
#: The rows of `chances`.
KIND, COIN, WAIT = range(3)


@inlined
def _seen(states: Integers, ties: Any, place: int) -> tuple[float, float]:
    """How many of those whom a place watches adopt, and how many it watches, by weight."""
    starts, watched, weights = ties
    first, last = peek(starts, place), peek(starts, place + 1)
    if len(weights):
        total = adopting = 0.0
        for tie in range(first, last):
            total += weights[tie]
            adopting += weights[tie] * peek(states, peek(watched, tie))
        return adopting, total
    count = 0
    for tie in range(first, last):
        count += peek(states, peek(watched, tie))
    return float(count), float(last - first)


@inlined
def _met(
    crowd: Any, adopters: int, size: int, generator: Integers, scratch: Floats
) -> tuple[float, float]:
    """The same for new neighbours."""
    degrees, cuts = crowd
    if degrees[0] == EVERYBODY:
        return float(adopters), float(size)
    y = adopters / size
    fill_uniform(generator, scratch[:8])
    degree, count = degrees[np.searchsorted(cuts, scratch[0], "right")], 0
    fill_uniform(generator, scratch[: (degree + 7) & -8])
    for index in range(degree):
        count += scratch[index] < y
    return float(count), float(degree)


@inlined
def _swap(people: Any, place: int, other: int) -> None:
    states, thresholds, owners, _, badges, activists = people
    states[place], states[other] = states[other], states[place]
    thresholds[place], thresholds[other] = thresholds[other], thresholds[place]
    if len(owners):
        owners[place], owners[other] = owners[other], owners[place]
    if len(badges):
        badges[place], badges[other] = badges[other], badges[place]
        if badges[place] != NO_ACTIVIST:
            activists[badges[place]] = place
        if badges[other] != NO_ACTIVIST:
            activists[badges[other]] = other


@inlined
def _exchange(people: Any, starter: int, place: int, partner: int) -> None:
    """It is started by the activist `starter`, or else by whoever is at `place`."""
    _, _, _, _, badges, activists = people
    if starter != NO_ACTIVIST:
        place = activists[starter]
    elif len(badges) and badges[place] != NO_ACTIVIST:
        partner = place
    _swap(people, place, partner)


@kernel
def advance(
    people: Any,
    ties: Any,
    crowd: Any,
    rule: CoinRule,
    exchange_chances: tuple[float, float],
    poisson: bool,
    generator: Integers,
    places: Integers,
    chances: Floats,
    scratch: Floats,
    progress: Integers,
    clock: float,
    targets: Floats,
    adopters_at: Integers,
    lower: int,
    upper: int,
    budget: int,
) -> float:
    """Run until the last target, or a mark, or about `budget` ties. Time counts updates.

    `people` is (states, thresholds, owners, changed, badges, activists), of which the last four may
    be empty. They follow who is at each place, when each individual last changed, the number of the
    activist at each place, and the place of each activist. `exchange_chances` are those of an
    activist's exchange, and of any exchange.
    """
    states, thresholds, owners, changed, _, activists = people
    activist_chance, exchange_chance = exchange_chances
    starts, watched, _ = ties
    size, event = len(states), progress[CURSOR]
    while lower < progress[ADOPTERS] < upper and budget > 0:
        if event == BATCH:
            fill_below(generator, places, 2 * BATCH, size)
            fill_uniform(generator, chances[: (3 if poisson else 2) * BATCH])
            if poisson:
                to_exponential(chances[WAIT * BATCH :])
            event = 0
        if len(watched):
            # Each step of the way to a neighbour's state is fetched one stage before it is needed.
            far, near = peek(places, event + AHEAD), peek(places, event + AHEAD // 2)
            prefetch(starts, far)
            prefetch(thresholds, far)
            prefetch(states, far)
            prefetch(watched, peek(starts, near))
            prefetch(watched, peek(starts, near + 1) - 1)
        place, exchange = peek(places, event), chances[KIND * BATCH + event] < exchange_chance
        step = 0.0 if exchange else chances[WAIT * BATCH + event] if poisson else 1.0
        # A count is due before whatever happens after its time, and that includes exchanges.
        while targets[progress[RECORDED]] < clock + step or targets[progress[RECORDED]] <= clock:
            adopters_at[progress[RECORDED]] = progress[ADOPTERS]
            progress[RECORDED] += 1
            if progress[RECORDED] == len(targets):
                chances[WAIT * BATCH + event] -= targets[-1] - clock
                progress[CURSOR] = event
                return targets[-1]
        if exchange:
            starter = NO_ACTIVIST
            if chances[KIND * BATCH + event] < activist_chance:
                starter = int(chances[COIN * BATCH + event] * len(activists))
            _exchange(people, starter, np.int64(place), np.int64(peek(places, BATCH + event)))
            event, budget = event + 1, budget - 4
            continue
        if len(crowd[0]):
            adopting, seen = _met(crowd, progress[ADOPTERS], size, generator, scratch)
            budget -= 4 + len(scratch)
        else:
            adopting, seen = _seen(states, ties, place)
            budget -= 4 + peek(starts, place + 1) - peek(starts, place)
        old = peek(states, place)
        new = decided(rule, old, thresholds[place], adopting, seen, chances[COIN * BATCH + event])
        states[place], clock, event = new, clock + step, event + 1
        progress[ADOPTERS] += new - old
        if len(owners) and new != old:
            changed[owners[place]] = clock / size
    progress[CURSOR] = event
    return clock


@kernel
def sweep(
    states: Integers,
    thresholds: Floats,
    ties: Any,
    crowd: Any,
    rule: CoinRule,
    adopters: int,
    generator: Integers,
    scratch: Floats,
    coins: Floats,
    first: int,
    decisions: Integers,
) -> None:
    """What an update would decide at each place from `first` on, without changing any."""
    for index in range(len(decisions)):
        place = first + index
        if len(crowd[0]):
            adopting, seen = _met(crowd, adopters, len(states), generator, scratch)
        else:
            adopting, seen = _seen(states, ties, place)
        decisions[index] = decided(
            rule, states[place], thresholds[place], adopting, seen, coins[index]
        )


@kernel
def exchange(people: Any, starters: Integers, pairs: Integers) -> None:
    for index in range(len(starters)):
        _exchange(people, starters[index], pairs[2 * index], pairs[2 * index + 1])
