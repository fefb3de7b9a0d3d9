"""Many runs on the periodic lattice at once, one in each bit (lane) of a vector.

The runs share their events and nothing else. A number is held as planes, lowest bit first, so a few
logical operations add or compare it in all lanes. `states` has a vector for each site. `needs` has,
for each individual, the planes of the adopting neighbours that it needs, and last, if there are
ties, a plane that says a tie at that count is open. An exchange moves `owners`, not those planes.

Each lane's adopters are `bases[lane]` plus a short counter, whose range lies between the marks. So
a run can only reach a mark by overflowing its counter, and it stops at that very update.

`shape` holds three tuples whose lengths are the words in a vector, the neighbours, and the planes
of a need. As lengths they are constants to the compiler, which unrolls the loops over them.
"""

from __future__ import annotations

from typing import Any

from ...._base import Integers
from ...._base.compiled import (
    any_bit,
    fill,
    inlined,
    kernel,
    load,
    lowest_bit,
    peek,
    poke,
    prefetch,
    store,
)
from ..events import AHEAD, AT_EDGE, BATCH, EXCHANGE, HEADS, KIND, PARTNER, draw_events, zone
from ..progress import CURSOR, UPDATES

COUNTER_BITS = 9
# On smaller lattices, prefetching costs more than it saves.
_CACHED_WORDS = 2**17
NO_TIES, KEPT_TIES, RANDOM_TIES = range(3)
#: The rows of `masks`: the lanes that still run, those that have changed, and room to work in.
LIVE, CHANGED, SPARE = range(3)
#: The top bits of a random rank are each lane's own. The lanes of a word share the others.
OWN_BITS = 8
_SHARED_BITS = 53 - OWN_BITS


@inlined
def _majority(a: Any, b: Any, c: Any) -> Any:
    return (a & b) | ((a ^ b) & c)


@inlined
def _count(states: Integers, site: int, own_zone: int, steps: Integers, shape: Any) -> Any:
    """The planes of the number of adopting neighbours, by carry-save adders on four at a time."""
    width, neighbors = shape[0], len(shape[1])
    ones = twos = fours = eights = sixteens = rest = load(states, 0, width) & 0
    for group in range(neighbors // 4):
        at = own_zone * neighbors + 4 * group
        a = load(states, (site + peek(steps, at)) * len(width), width)
        b = load(states, (site + peek(steps, at + 1)) * len(width), width)
        c = load(states, (site + peek(steps, at + 2)) * len(width), width)
        d = load(states, (site + peek(steps, at + 3)) * len(width), width)
        ones, first = a ^ b ^ ones, _majority(a, b, ones)
        ones, second = c ^ d ^ ones, _majority(c, d, ones)
        twos, carry = first ^ second ^ twos, _majority(first, second, twos)
        fours, carry = fours ^ carry, fours & carry
        eights, carry = eights ^ carry, eights & carry
        sixteens, rest = sixteens ^ carry, rest | (sixteens & carry)
    for left_over in range(neighbors - neighbors % 4, neighbors):
        a = load(states, (site + peek(steps, own_zone * neighbors + left_over)) * len(width), width)
        ones, carry = ones ^ a, ones & a
        twos, carry = twos ^ carry, twos & carry
        fours, carry = fours ^ carry, fours & carry
        eights, carry = eights ^ carry, eights & carry
        sixteens, rest = sixteens ^ carry, rest | (sixteens & carry)
    return ones, twos, fours, eights, sixteens, rest


@inlined
def _flips(
    state: Any, count: Any, needs: Integers, owner: int, ties: int, heads: bool, shape: Any
) -> Any:
    """The lanes that an update changes. It rejects where count - need borrows."""
    width, planes = shape[0], len(shape[2])
    at, borrow = owner * (planes + (ties != NO_TIES)) * len(width), state & 0
    if ties != NO_TIES:
        flips_at_tie = -(heads and ties == RANDOM_TIES)
        borrow = load(needs, at + planes * len(width), width) & (state ^ ~flips_at_tie)
    for plane in range(planes):
        borrow = _majority(count[plane] ^ -1, load(needs, at + plane * len(width), width), borrow)
    return borrow ^ state ^ -1


@inlined
def _step(counters: Integers, bits: int, lanes: Any, down: Any, width: Any) -> Any:
    """Count one up or `down` in `lanes`, and return those that overflow."""
    for at in range(0, bits * len(width), len(width)):
        bit = load(counters, at, width)
        store(counters, at, bit ^ lanes)
        lanes &= bit ^ down
    return lanes


@inlined
def _read(counters: Integers, bits: int, lane: int) -> int:
    value = 0
    for bit in range(bits):
        value |= ((counters[bit, lane >> 6] >> (lane & 63)) & 1) << bit
    return value


@kernel
def read_adopters(counters: Integers, bits: int, bases: Integers, adopters: Integers) -> None:
    for lane in range(len(adopters)):
        adopters[lane] = bases[lane] + _read(counters, bits, lane)


@kernel
def recenter(
    counters: Integers,
    bits: int,
    bases: Integers,
    masks: Integers,
    lane: int,
    adopters: int,
    lower: int,
    upper: int,
) -> bool:
    """Set a lane's adopters, and say whether it still runs."""
    live, word, own = lower < adopters < upper, lane >> 6, 1 << (lane & 63)
    centered = min(max(adopters - (1 << bits) // 2, lower + 1), upper - (1 << bits))
    bases[lane] = centered if live else adopters
    for bit in range(bits):
        value = ((adopters - bases[lane]) >> bit) & 1
        counters[bit, word] = counters[bit, word] & ~own | own * value
    masks[LIVE, word] = masks[LIVE, word] & ~own | own * live
    return live


@kernel
def start(
    counters: Integers,
    bits: int,
    bases: Integers,
    masks: Integers,
    lanes: Integers,
    totals: Integers,
    lower: int,
    upper: int,
) -> None:
    for lane in lanes:
        recenter(counters, bits, bases, masks, lane, _read(totals, len(totals), lane), lower, upper)


@kernel
def advance(
    states: Integers,
    needs: Integers,
    owners: Integers,
    side: int,
    radius: int,
    steps: Integers,
    ties: int,
    shape: Any,
    exchange_chance: int,
    generator: Integers,
    events: Integers,
    progress: Integers,
    counters: Integers,
    bits: int,
    bases: Integers,
    masks: Integers,
    ends: Integers,
    lower: int,
    upper: int,
    target: int,
    wanted: int,
    budget: int,
) -> None:
    """Run until `target` updates, or until `wanted` runs have ended, or about `budget` events."""
    width, words = shape[0], len(shape[0])
    stride = (len(shape[2]) + (ties != NO_TIES)) * words
    updates, event, changed = progress[UPDATES], progress[CURSOR], load(masks, words, width)
    while updates < target and wanted > 0:
        if event == BATCH:
            if budget <= 0:
                break
            draw_events(generator, events, side, radius, exchange_chance)
            event, budget = 0, budget - BATCH
        site, kind, partner = (
            peek(events, event),
            peek(events, KIND + event),
            peek(events, PARTNER + event),
        )
        if len(states) * words > _CACHED_WORDS:
            _look_ahead(states, needs, owners, events, event, side, radius, stride, words)
        event += 1
        state, owner = load(states, site * words, width), peek(owners, site)
        if kind == EXCHANGE:
            store(states, site * words, load(states, partner * words, width))
            store(states, partner * words, state)
            poke(owners, site, peek(owners, partner))
            poke(owners, partner, owner)
            continue
        updates += 1
        own_zone = zone(site, side, radius) if kind & AT_EDGE else 0
        count = _count(states, site, own_zone, steps, shape)
        flips = _flips(state, count, needs, owner, ties, kind & HEADS != 0, shape)
        store(states, site * words, state ^ flips)
        changed |= flips
        flips &= load(masks, LIVE, width)
        if bits == COUNTER_BITS:  # nearly always, and as a constant it is unrolled
            overflows = _step(counters, COUNTER_BITS, flips, state, width)
        else:
            overflows = _step(counters, bits, flips, state, width)
        if any_bit(overflows):
            store(masks, SPARE * words, overflows)
            for word in range(words):
                lanes = masks[SPARE, word]
                while lanes:
                    bit, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                    lane, rose = 64 * word + bit, (peek(states, site * words + word) >> bit) & 1
                    adopters = bases[lane] + ((1 << bits) if rose else -1)
                    if not recenter(counters, bits, bases, masks, lane, adopters, lower, upper):
                        ends[lane], wanted = updates, wanted - 1
    store(masks, CHANGED * words, changed)
    progress[UPDATES], progress[CURSOR] = updates, event


@inlined
def _look_ahead(
    states: Integers,
    needs: Integers,
    owners: Integers,
    events: Integers,
    event: int,
    side: int,
    radius: int,
    stride: int,
    words: int,
) -> None:
    event = min(event + AHEAD // 2, BATCH - 1)
    site, partner = peek(events, event), peek(events, PARTNER + event)
    prefetch(owners, peek(events, event + AHEAD // 2))
    prefetch(owners, partner)
    prefetch(states, partner * words)
    prefetch(states, site * words)
    # An exchange needs no more, and points the rest at memory that is at hand.
    update = -(site == partner)
    owner, site = peek(owners, site) & update, site & update
    for at in range(0, stride, 8):
        prefetch(needs, owner * stride + at)
    for row in range(-radius, radius + 1):
        prefetch(states, (site + row * side - radius) * words)
        prefetch(states, (site + row * side + radius) * words)


@kernel
def restless(
    states: Integers,
    needs: Integers,
    owners: Integers,
    side: int,
    radius: int,
    steps: Integers,
    ties: int,
    shape: Any,
    extremes: Integers,
    masks: Integers,
    first: int,
    last: int,
) -> None:
    """Add to the spare mask the lanes in which a site from `first` up to `last` could change.

    If `extremes` is not empty, individuals can move: it holds the planes of the most adopting
    neighbours that a rejecter could get, and those of the fewest for an adopter.
    """
    width, words = shape[0], len(shape[0])
    found = load(masks, SPARE * words, width)
    for site in range(first, last):
        state, owner = load(states, site * words, width), peek(owners, site)
        if len(extremes):
            most, fewest = _planes(extremes, 0, width), _planes(extremes, 6, width)
            found |= _flips(state, most, needs, owner, ties, True, shape) & (state ^ -1)
            found |= _flips(state, fewest, needs, owner, ties, True, shape) & state
        else:
            count = _count(states, site, zone(site, side, radius), steps, shape)
            found |= _flips(state, count, needs, owner, ties, True, shape)
    store(masks, SPARE * words, found)


@inlined
def _planes(rows: Integers, first: int, width: Any) -> Any:
    at, words = first * len(width), len(width)
    return (
        load(rows, at, width),
        load(rows, at + words, width),
        load(rows, at + 2 * words, width),
        load(rows, at + 3 * words, width),
        load(rows, at + 4 * words, width),
        load(rows, at + 5 * words, width),
    )


@inlined
def _passes(noise: Integers, cut: int, cut_planes: Integers, first: int, width: Any) -> Any:
    """The lanes whose random rank is at least `cut`: the carry of rank + (2^53 - cut)."""
    shared = load(noise, first, width) >> (64 - _SHARED_BITS)
    low = (1 << _SHARED_BITS) - (cut & ((1 << _SHARED_BITS) - 1))
    carry = (((shared + low) >> _SHARED_BITS) + -1) ^ -1
    for bit in range(OWN_BITS):
        own = load(noise, first + (bit + 1) * len(width), width)
        carry = _majority(own, load(cut_planes, bit * len(width), width), carry)
    return carry & -(cut < 2**53)


@kernel
def populate(
    states: Integers,
    needs: Integers,
    owners: Integers,
    cuts: Integers,
    cut_planes: Integers,
    toggles: Integers,
    generator: Integers,
    noise: Integers,
    lanes: Integers,
    totals: Integers,
    width: Any,
    first: int,
    last: int,
) -> None:
    """Draw new individuals in `lanes` from site `first` up to `last`, and count the adopters.

    The last cut is for the state. `toggles[j]` has a bit for each plane of the need that changes
    on passing cut j. The first cut is 0, which every rank passes.
    """
    words, planes, fresh = len(width), needs.shape[1], load(lanes, 0, width)
    for site in range(first, last):
        fill(generator, noise)
        at = peek(owners, site) * planes * words
        for plane in range(planes):
            old = load(needs, at + plane * words, width) & (fresh ^ -1)
            store(needs, at + plane * words, old | (fresh & -((toggles[0] >> plane) & 1)))
        for index in range(1, len(toggles)):
            passed = _passes(noise, cuts[index], cut_planes[index], 0, width) & fresh
            changes = toggles[index]
            while changes:
                plane, changes = at + lowest_bit(changes) * words, changes & (changes - 1)
                store(needs, plane, load(needs, plane, width) ^ passed)
        adopts = _passes(noise, cuts[-1], cut_planes[-1], (OWN_BITS + 1) * words, width) & fresh
        store(states, site * words, load(states, site * words, width) & (fresh ^ -1) | adopts)
        _step(totals, len(totals), adopts, fresh & 0, width)
