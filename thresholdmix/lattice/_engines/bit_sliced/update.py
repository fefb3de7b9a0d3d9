"""What an update does in each lane, by whichever way of looking suits the population."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...._base import Floats, Integers
from ...._base.compiled import fill, inlined, keep_rolled, narrow, peek, poke, read, store
from ....model._internal import ABOVE, AT, BELOW, Sight
from ..geometry import Ties, neighborhood, on_lattice
from .planes import (
    OWN_MASK,
    SHARED_MASK,
    Bytes,
    Crowd,
    Cuts,
    Masks,
    compare,
    count_neighbors,
    fit,
    lies_below,
    pick,
)
from .weighted import compare_weighed, weigh_neighbors


class Looking(NamedTuple):
    """Just one of these is not None, and only its way of looking is compiled."""

    #: On a periodic lattice: an entry for each neighbour, so that the degree is a constant.
    stencil: Any
    #: With any other unweighted ties.
    cuts: Cuts | None
    #: With weighted ties, the thresholds by [owner, lane].
    thresholds: Floats | None


class LaneRule(NamedTuple):
    sight: Sight
    #: The distinct chances of flipping in units of 1 / ONE, and which holds by [state, side].
    chances: Integers
    which: Integers
    #: Whether an update just adopts above the threshold and rejects below it.
    plain: bool
    needs_coins: bool


class Room(NamedTuple):
    """Space to work in."""

    count: Masks
    weights: Floats
    #: One vector.
    bytes: Bytes


class Dice(NamedTuple):
    """Random fractions for each lane, drawn in bulk."""

    generator: Integers
    own_bytes: Bytes
    shared_bits: Integers
    #: One number: how many are still unused.
    left: Integers


@inlined
def draw_fractions(dice: Dice) -> tuple[Any, int]:
    """A random fraction in each lane, as their own bytes and their shared bits."""
    left = peek(dice.left, 0)
    if not left:
        fill(dice.generator, dice.own_bytes)
        fill(dice.generator, dice.shared_bits)
        left = len(dice.shared_bits)
    left -= 1
    poke(dice.left, 0, left)
    return read(dice.own_bytes, left) & OWN_MASK, peek(dice.shared_bits, left) & SHARED_MASK


@inlined
def toss(rule: LaneRule, dice: Dice, heads: Masks) -> None:
    """Toss a coin in each lane. For each of the rule's chances, `heads` says where it came up."""
    own_bytes, shared_bits = draw_fractions(dice)
    for index in range(len(rule.chances)):
        keep_rolled()
        store(heads, index, narrow(lies_below(own_bytes, shared_bits, peek(rule.chances, index))))


@inlined
def sides(
    crowd: Crowd,
    states: Masks,
    ties: Ties,
    sight: Sight,
    room: Room,
    place: int,
    event: int,
    imagined: int,
    stencil: Any,
    cuts: Cuts | None,
    thresholds: Floats | None,
) -> tuple[Any, Any]:
    """The lanes in which what a place sees is at least at its threshold, and where it is above.

    If `imagined` is not negative, the view is instead the one in `room`, out of so many.
    """
    owner = peek(crowd.owners, place)
    if thresholds is not None:
        total = float(imagined)
        if imagined < 0:
            around = neighborhood(ties, place, event)
            total = weigh_neighbors(states, ties, around, room.weights, room.bytes)
        return compare_weighed(thresholds[owner], sight, room.weights, total, room.bytes)

    if stencil is None:
        around = neighborhood(ties, place, event)
        degree = around.last - around.first
    else:
        around = on_lattice(ties, place)
        degree = len(stencil)
    if imagined < 0:
        low = count_neighbors(states, ties, around, degree, stencil is not None, room.count)
    else:
        degree = imagined
        low = read(room.count, 0), read(room.count, 1), read(room.count, 2), read(room.count, 3)
    if cuts is not None and len(crowd.fitted) and peek(crowd.fitted, owner) != degree:
        fit(crowd, cuts, owner, degree, low[0] | -1)
    return compare(crowd, owner, degree, low, room.count)


@inlined
def flipping(
    crowd: Crowd, rule: LaneRule, heads: Masks, owner: int, state: Any, reached: Any, above: Any
) -> Any:
    """The lanes that an update changes."""
    if rule.plain:
        flips = state ^ above
    else:
        of_rejecters = _by_side(heads, rule.which, 0, reached, above)
        of_adopters = _by_side(heads, rule.which, 3, reached, above)
        flips = pick(state, of_adopters, of_rejecters)
    if len(crowd.committed):
        flips &= ~read(crowd.committed, owner)
    return flips


@inlined
def _by_side(heads: Masks, which: Integers, row: int, reached: Any, above: Any) -> Any:
    if_below = read(heads, peek(which, row + BELOW))
    if_at = read(heads, peek(which, row + AT))
    if_above = read(heads, peek(which, row + ABOVE))
    return pick(above, if_above, pick(reached, if_at, if_below))
