"""What a place sees, and what an update would make of that."""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Floats, Integers
from ...._base.compiled import helper, inlined, keep_rolled, kernel, peek
from ....model._internal import ADOPTS, IS_COMMITTED, KIND, People, Sight, side_seen
from ..engine import Watch, best_view, worst_view
from ..geometry import EVERYBODY, Ties, neighbor, neighborhood

#: The bits of a code that choose a row of the rule.
STANCE = ADOPTS | IS_COMMITTED


class Flipping(NamedTuple):
    """The rule."""

    #: By [2 * committed + state, side].
    chances: Floats
    #: An event flips the state if its choice is this or more.
    limits: Integers
    sight: Sight


@inlined
def look_around(
    codes: Integers, ties: Ties, place: int, event: int, adopters: int, wanted: bool
) -> tuple[float, float]:
    """How many of those whom a place watches adopt, and how many it watches, by weight."""
    if ties.layout == EVERYBODY:
        return float(adopters), float(ties.size)
    around = neighborhood(ties, place, event)
    last = around.last if wanted else around.first
    if len(ties.weights):
        adopting = total = 0.0
        for tie in range(around.first, last):
            keep_rolled()
            total += ties.weights[tie]
            adopting += ties.weights[tie] * (peek(codes, neighbor(ties, around, tie)) & ADOPTS)
        return adopting, total
    count = 0
    for tie in range(around.first, last):
        keep_rolled()
        count += peek(codes, neighbor(ties, around, tie)) & ADOPTS
    return float(count), float(last - around.first)


@inlined
def _flip_chance(
    people: People, rule: Flipping, code: int, adopting: float, watched: float
) -> float:
    side = side_seen(rule.sight, adopting, watched, people.thresholds[code // KIND])
    return rule.chances[code & STANCE, side]


@helper
def is_frozen(
    codes: Integers, people: People, adopters: int, ties: Ties, rule: Flipping, watch: Watch
) -> bool:
    views = best_view(watch, adopters), worst_view(watch, ties.size - adopters)
    for place in range(len(codes)):
        code = peek(codes, place)
        if watch.meets_others:
            view = views[code & ADOPTS]
            adopting, watched = float(view.adopting), float(view.watched)
        else:
            adopting, watched = look_around(codes, ties, place, 0, adopters, True)
        if _flip_chance(people, rule, code, adopting, watched) > 0:
            return False
    return True


@kernel
def net_flips(people: People, ties: Ties, rule: Flipping, first: int, last: int) -> float:
    """On a lattice, the expected gain in adopters if each of these places were updated now."""
    codes = people.codes[0]
    gain = 0.0
    for place in range(first, last):
        code = peek(codes, place)
        adopting, watched = look_around(codes, ties, place, 0, 0, True)
        chance = _flip_chance(people, rule, code, adopting, watched)
        gain += -chance if code & ADOPTS else chance
    return gain
