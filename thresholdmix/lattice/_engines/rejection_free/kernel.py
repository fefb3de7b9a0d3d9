"""One run on the periodic lattice, leaving out the updates that cannot change anything.

A site is 16 bits: its code (2 * class + state) in the high byte, a bit that says it is listed, and
its margin: 64 plus its adopting neighbours minus those that it needs. So bit 6 is the state that an
update could give it, and the site is restless if that is not its state. Every restless site is
listed. One that calms down stays listed until an update finds it, which saves knowing where.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._base import Integers
from ...._base.compiled import (
    fill,
    fill_below,
    inlined,
    kernel,
    load_word,
    lowest_bit,
    peek,
    poke,
    prefetch,
    stay_apart,
    store_word,
)
from ..events import BATCH, zone
from ..progress import ADOPTERS, CURSOR
from ..strips import word_strips

CONTENT, LISTED, STATE = 64, 128, 256
#: The entry of `progress` that holds the length of the list.
LENGTH = CURSOR
#: `words` holds the kinds of a batch of events, then the slots picked, then the sites exchanged.
_PICKS, _PAIRS = BATCH, 3 * BATCH
_SOON, _LATER = 3, 8


@inlined
def _unlisted_restless(word: int) -> int:
    """Bit 6 of each site in the word says so."""
    return (word ^ (word >> 2)) & ~(word >> 1)


@inlined
def _put(sites: Integers, site: int, word: int, listed: Integers, length: int) -> int:
    """Store a site and list it if need be. Without a branch: an unwanted entry is overwritten."""
    wakes = _unlisted_restless(word) & CONTENT
    poke(sites, site, word + 2 * wakes)
    poke(listed, length, site)
    return length + (wakes >> 6)


@kernel
def _tell_at_edge(
    sites: Integers, site: int, change: int, geometry: Any, listed: Integers, length: int
) -> int:
    side, radius, steps, _, _, _ = geometry
    first = zone(site, side, radius) * steps.shape[1]
    for index in range(first, first + steps.shape[1]):
        other = site + peek(steps, index)
        length = _put(sites, other, peek(sites, other) + change, listed, length)
    return length


@inlined
def _tell_neighbors(
    sites: Integers, site: int, change: int, geometry: Any, listed: Integers, length: int
) -> int:
    side, _, _, neighbors, bit_steps, (per_site, near, first, span) = geometry
    # `per_site` is 2^64 / side, so the product wraps round to the way along the row.
    if (np.uint64(site * per_site + near) <= np.uint64(2 * near)) | (
        np.uint64(site - first) >= np.uint64(span)
    ):
        return _tell_at_edge(sites, site, change, geometry, listed, length)
    woken, strips = 0, word_strips(sites, side, neighbors)
    for index in range(len(strips)):
        offset, mask = strips[index]
        word = load_word(sites, site + offset) + change * mask
        wakes = _unlisted_restless(word) & (mask << 6)
        store_word(sites, site + offset, word + 2 * wakes)
        woken |= (wakes >> 6) << index
    poke(listed, length, site + peek(bit_steps, lowest_bit(woken)))
    length, woken = length + (woken != 0), woken & (woken - 1)
    while woken:
        poke(listed, length, site + peek(bit_steps, lowest_bit(woken)))
        length, woken = length + 1, woken & (woken - 1)
    return length


@kernel
def settle(
    sites: Integers,
    first: int,
    last: int,
    geometry: Any,
    biases: Integers,
    listed: Integers,
    length: int,
) -> int:
    """Work out the margins from `first` up to `last`, where only the codes are in place."""
    side, radius, steps, neighbors, _, _ = geometry
    row, column = first // side, first % side
    for site in range(first, last):
        word = peek(biases, peek(sites, site) >> 8)
        inside = radius <= min(row, column) and max(row, column) < side - radius
        at = 0 if inside else zone(site, side, radius) * len(neighbors)
        for index in range(len(neighbors)):
            word += (peek(sites, site + peek(steps, at + index)) >> 8) & 1
        length = _put(sites, site, word, listed, length)
        row, column = (row, column + 1) if column + 1 < side else (row + 1, 0)
    return length


@kernel
def _batch(
    sites: Integers,
    geometry: Any,
    biases: Integers,
    updated: Integers,
    listed: Integers,
    slots: int,
    exchange_chance: int,
    words: Integers,
    progress: Integers,
    lower: int,
    upper: int,
    count: int,
) -> tuple[int, int]:
    """Run the events in `words`, and return how many of its picks and pair sites were used."""
    stay_apart()
    adopters, length, pick, pair = progress[ADOPTERS], progress[LENGTH], 0, 0
    for index in range(count):
        if peek(words, index) >> 1 < exchange_chance:
            prefetch(sites, peek(words, _PAIRS + pair + 2 * _LATER))
            prefetch(sites, peek(words, _PAIRS + pair + 2 * _LATER + 1))
            site, partner, pair = (
                peek(words, _PAIRS + pair),
                peek(words, _PAIRS + pair + 1),
                pair + 2,
            )
            ours, theirs = peek(sites, site), peek(sites, partner)
            shift = peek(biases, theirs >> 8) - peek(biases, ours >> 8)
            length = _put(sites, site, ours + shift, listed, length)
            length = _put(sites, partner, theirs - shift, listed, length)
            if (ours ^ theirs) & STATE:
                change = 1 - ((ours >> 7) & 2)
                length = _tell_neighbors(sites, site, change, geometry, listed, length)
                length = _tell_neighbors(sites, partner, -change, geometry, listed, length)
        else:
            prefetch(listed, peek(words, _PICKS + pick + _LATER))
            coming = peek(listed, peek(words, _PICKS + pick + _SOON))
            for offset, _ in word_strips(sites, geometry[0], geometry[3]):
                prefetch(sites, coming + offset)
            slot, pick = peek(words, _PICKS + pick), pick + 1
            if slot >= length:
                continue
            site, length = peek(listed, slot), length - 1
            poke(listed, slot, peek(listed, length))
            old = peek(sites, site)
            new = peek(updated, 2 * old + (peek(words, index) & 1))
            poke(sites, site, new)
            poke(listed, length, site)
            length += (new >> 7) & 1
            if (old ^ new) & STATE:
                change = 1 - ((old >> 7) & 2)
                length = _tell_neighbors(sites, site, change, geometry, listed, length)
                adopters += change
                if not lower < adopters < upper:
                    break
        if length > slots:
            break
    progress[ADOPTERS], progress[LENGTH] = adopters, length
    return pick, pair


@kernel
def advance(
    sites: Integers,
    geometry: Any,
    biases: Integers,
    updated: Integers,
    listed: Integers,
    slots: int,
    exchange_chance: int,
    generator: Integers,
    words: Integers,
    progress: Integers,
    lower: int,
    upper: int,
    events: int,
) -> tuple[int, int]:
    """Run `events` that are each an exchange, or an update of one of the list's first `slots`.

    Stop early at a mark, or if the list outgrows its slots. Return how many events were run, and
    how many of them were exchanges. `biases[code]` is a site with no adopting neighbours, and
    `updated[site, coin]` what an update makes of a listed site.
    """
    done = exchanges = 0
    while done < events and progress[LENGTH] <= slots and lower < progress[ADOPTERS] < upper:
        count, swaps = min(events - done, BATCH), 0
        fill(generator, words[: (count + 15) & -16])
        for index in range(count):
            swaps += int(np.uint32(peek(words, index) >> 1) < np.uint32(exchange_chance))
        fill_below(generator, words[_PICKS:], count - swaps + _LATER, slots)
        fill_below(generator, words[_PAIRS:], 2 * swaps, len(sites))
        picked, paired = _batch(
            sites,
            geometry,
            biases,
            updated,
            listed,
            slots,
            exchange_chance,
            words,
            progress,
            lower,
            upper,
            count,
        )
        done, exchanges = done + picked + paired // 2, exchanges + paired // 2
    return done, exchanges
