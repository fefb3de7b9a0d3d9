"""The rule, applied to all lanes at once.

A lane is one bit of a vector, and holds one run. A number is held as planes: a vector of every
lane's lowest bit, then one of the next bit, and so on. A few logical operations then add or compare
it in all lanes.

A threshold is kept as its rank in the distribution, a random fraction of ONE. At a given degree,
all that matters of it is its need: the fewest adopting neighbours that are not below it. The need
is worked out when a person is drawn, and again if they come to a place of another degree.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

from ...._base import Integers
from ...._base.compiled import (
    bit_length,
    either,
    inlined,
    keep_rolled,
    less,
    narrow,
    peek,
    poke,
    read,
    store,
)
from ..geometry import Neighborhood, Ties, neighbor

#: An array of vectors with a bit for each lane, and one of vectors with a byte for each.
Masks: TypeAlias = Any
Bytes: TypeAlias = Any
#: The top 7 bits of a random fraction are each lane's own, and the lanes share the lower ones.
OWN_MASK = 2**7 - 1
SHARED_BITS = 46
SHARED_MASK = 2**SHARED_BITS - 1
#: Counts up to 15 stay in registers.
LOW_PLANES = 4


class Crowd(NamedTuple):
    """The people of all lanes. An exchange moves `states` and `owners`, and nothing else."""

    #: By place, with one more place at the end where nobody adopts.
    states: Masks
    #: The states when the synchronous step began.
    before: Masks
    #: By place, whose data in the arrays below belong to the person there.
    owners: Integers
    #: By [owner, plane].
    needs: Masks
    #: Whether the need is exactly at the threshold. Empty if that cannot be.
    tied: Masks
    #: Empty if nobody is.
    committed: Masks
    #: The thresholds' ranks. If they are needed only for drawing, there is room for just one.
    own_bytes: Bytes
    shared_bits: Integers
    #: The degree that `needs` are for. Empty if people keep their degree.
    fitted: Integers


class Cuts(NamedTuple):
    """The ranks at which thresholds pass each value that can be seen."""

    #: By degree, where its entries begin. They go on by the count of adopting neighbours.
    first: Integers
    #: A threshold is below the value if its rank is below the first, and above from the second on.
    below: Integers
    at_most: Integers


@inlined
def majority(a: Any, b: Any, c: Any) -> Any:
    """The carry of adding three bits."""
    return (a & b) | ((a ^ b) & c)


@inlined
def pick(mask: Any, where_set: Any, elsewhere: Any) -> Any:
    return elsewhere ^ ((elsewhere ^ where_set) & mask)


@inlined
def lies_below(own_bytes: Any, shared_bits: int, cut: int) -> Any:
    """A byte of ones in each lane whose random fraction is below `cut`."""
    return less(own_bytes, (cut + (SHARED_MASK - shared_bits)) >> SHARED_BITS)


@inlined
def planes_for(degree: int) -> int:
    return max(bit_length(degree + 1), LOW_PLANES)


@inlined
def _cuts_passed(
    own_bytes: Any, shared_bits: int, cuts: Integers, first: int, end: int, step: int
) -> Any:
    """How many of every `step`-th cut each lane's rank reaches, modulo 256."""
    # Each cut is counted, and then taken off again where the rank lies below it.
    passed = (own_bytes & 0) + (end - first) // step
    index = first + step - 1
    while index < end:
        keep_rolled()
        passed += lies_below(own_bytes, shared_bits, peek(cuts, index))
        index += step
    return passed


@inlined
def set_lanes(masks: Masks, index: int, lanes: Any, bits: Any) -> None:
    store(masks, index, pick(lanes, bits, read(masks, index)))


@inlined
def fit(crowd: Crowd, cuts: Cuts, owner: int, degree: int, lanes: Any) -> None:
    """Work out an owner's needs at `degree`, in `lanes`."""
    slot = min(owner, len(crowd.shared_bits) - 1)
    own_bytes = read(crowd.own_bytes, slot)
    shared_bits = peek(crowd.shared_bits, slot)
    first = peek(cuts.first, degree)
    end = first + degree + 1
    need = _cuts_passed(own_bytes, shared_bits, cuts.at_most, first, end, 1)
    if len(crowd.tied):
        reached = _cuts_passed(own_bytes, shared_bits, cuts.below, first, end, 1)
        set_lanes(crowd.tied, owner, lanes, narrow(need ^ reached))
    lowest = owner * crowd.needs.shape[1]
    for plane in range(LOW_PLANES):
        set_lanes(crowd.needs, lowest + plane, lanes, narrow(need & (1 << plane)))
    for plane in range(LOW_PLANES, planes_for(degree)):
        keep_rolled()
        if plane % 8 == 0:
            # Cuts rise, so counting only every 256th gives the next byte of the count.
            need = _cuts_passed(own_bytes, shared_bits, cuts.at_most, first, end, 1 << plane)
        set_lanes(crowd.needs, lowest + plane, lanes, narrow(need & (1 << plane % 8)))
    if len(crowd.fitted):
        poke(crowd.fitted, owner, degree)


@inlined
def _add_four(low: Any, high: Masks, planes: int, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Add four bits to a count, by carry-save adders. Return its new low planes."""
    ones, twos, fours, eights = low
    ones, first_carry = a ^ b ^ ones, majority(a, b, ones)
    ones, second_carry = c ^ d ^ ones, majority(c, d, ones)
    twos, carry = first_carry ^ second_carry ^ twos, majority(first_carry, second_carry, twos)
    fours, carry = fours ^ carry, fours & carry
    eights, carry = eights ^ carry, eights & carry
    for plane in range(LOW_PLANES, planes):
        keep_rolled()
        bits = read(high, plane)
        store(high, plane, bits ^ carry)
        carry &= bits
    return ones, twos, fours, eights


@inlined
def _state_or_none(states: Masks, ties: Ties, around: Neighborhood, tie: int) -> Any:
    """Past the last neighbour it reads the empty place, which needs no branch."""
    is_tie = tie < around.last
    place = neighbor(ties, around, either(is_tie, tie, around.first))
    return read(states, either(is_tie, place, ties.size))


@inlined
def count_neighbors(
    states: Masks, ties: Ties, around: Neighborhood, degree: int, in_fours: bool, high: Masks
) -> Any:
    """The low planes of the number of adopting neighbours. Any others are left in `high`."""
    planes = planes_for(degree)
    zero = read(high, 0) & 0
    low = zero, zero, zero, zero
    for plane in range(LOW_PLANES, planes):
        keep_rolled()
        store(high, plane, zero)
    tie = around.first
    for _ in range(degree >> 2):
        keep_rolled()
        a = read(states, neighbor(ties, around, tie))
        b = read(states, neighbor(ties, around, tie + 1))
        c = read(states, neighbor(ties, around, tie + 2))
        d = read(states, neighbor(ties, around, tie + 3))
        low = _add_four(low, high, planes, a, b, c, d)
        tie += 4
    if degree and not in_fours:
        a = _state_or_none(states, ties, around, tie)
        b = _state_or_none(states, ties, around, tie + 1)
        c = _state_or_none(states, ties, around, tie + 2)
        low = _add_four(low, high, planes, a, b, c, zero)
    return low


@inlined
def _carry_out(crowd: Crowd, owner: int, degree: int, low: Any, high: Masks, carry: Any) -> Any:
    """Where a count is above the owner's need, or equal to it and `carry` is set."""
    lowest = owner * crowd.needs.shape[1]
    for plane in range(LOW_PLANES):
        carry = majority(low[plane], ~read(crowd.needs, lowest + plane), carry)
    for plane in range(LOW_PLANES, planes_for(degree)):
        keep_rolled()
        carry = majority(read(high, plane), ~read(crowd.needs, lowest + plane), carry)
    return carry


@inlined
def compare(crowd: Crowd, owner: int, degree: int, low: Any, high: Masks) -> tuple[Any, Any]:
    """The lanes in which a count is at least at the owner's threshold, and where it is above."""
    reached = _carry_out(crowd, owner, degree, low, high, low[0] | -1)
    if len(crowd.tied):
        return reached, _carry_out(crowd, owner, degree, low, high, ~read(crowd.tied, owner))
    return reached, reached
