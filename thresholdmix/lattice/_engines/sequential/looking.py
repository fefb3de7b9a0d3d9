"""What a place sees, and what an update would make of that."""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Floats, Integers
from ...._base.compiled import helper, inlined, keep_rolled, kernel
from ....model._internal import ADOPTS, IS_COMMITTED, KIND, Sight, side_seen
from ..engine import Watch, likeliest_view
from ..geometry import EVERYBODY, Ties, neighbor, neighborhood
from .codes import Codes, code_at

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
    codes: Codes, ties: Ties, place: int, event: int, adopters: int, wanted: bool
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
            adopting += ties.weights[tie] * (code_at(codes, neighbor(ties, around, tie)) & ADOPTS)
        return adopting, total
    count = 0
    for tie in range(around.first, last):
        keep_rolled()
        count += code_at(codes, neighbor(ties, around, tie)) & ADOPTS
    return float(count), float(last - around.first)


@inlined
def _flip_chance(
    thresholds: Floats, rule: Flipping, code: int, adopting: float, watched: float
) -> float:
    side = side_seen(rule.sight, adopting, watched, thresholds[code // KIND])
    return rule.chances[code & STANCE, side]


@helper
def is_frozen(
    codes: Codes, thresholds: Floats, adopters: int, ties: Ties, rule: Flipping, watch: Watch
) -> bool:
    for place in range(ties.size):
        code = code_at(codes, place)
        if watch.meets_others:
            view = likeliest_view(watch, ties.size, adopters, code & ADOPTS)
            adopting, watched = float(view.adopting), float(view.watched)
        else:
            adopting, watched = look_around(codes, ties, place, 0, adopters, True)
        if _flip_chance(thresholds, rule, code, adopting, watched) > 0:
            return False
    return True


@kernel
def net_flips(
    codes: Codes, thresholds: Floats, ties: Ties, rule: Flipping, first: int, last: int
) -> float:
    """On a lattice, the expected gain in adopters if each of these places were updated now."""
    gain = 0.0
    for place in range(first, last):
        code = code_at(codes, place)
        adopting, watched = look_around(codes, ties, place, 0, 0, True)
        chance = _flip_chance(thresholds, rule, code, adopting, watched)
        gain += -chance if code & ADOPTS else chance
    return gain
