"""One run on the periodic lattice, leaving out the updates that cannot change anything.

A site is 16 bits: its code (2 * class + state) in the high byte, a bit that says it is listed, and
its margin: 64 plus its adopting neighbours minus those that it needs. So bit 6 is the state that an
update could give it, and the site is restless if that is not its state. Every restless site is
listed. One that calms down stays listed until an update finds it, which saves knowing where.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import (
    fill,
    fill_below,
    helper,
    inlined,
    keep_rolled,
    kernel,
    likely,
    load_word,
    lowest_bit,
    peek,
    poke,
    prefetch,
    stay_apart,
    store_word,
)
from ..events import BATCH
from ..geometry import Ties, is_inside, neighbor, on_lattice
from ..strips import word_strips

CONTENT, LISTED, STATE = 64, 128, 256
PROGRESS = np.dtype([("adopters", np.int64), ("length", np.int64)])
_SOON, _LATER = 3, 8


class Board(NamedTuple):
    sites: Integers
    listed: Integers
    #: A record of the type `PROGRESS`, with the length of the list.
    progress: Any


class Tables(NamedTuple):
    ties: Ties
    #: A tuple with an entry for each neighbour, whose length is a constant to the compiler.
    stencil: Any
    #: The step to the site that each bit of `woken` stands for.
    bit_steps: Integers
    #: By code, a site with no adopting neighbours.
    biases: Integers
    #: By [site, coin], what an update makes of a listed site.
    updated: Integers


class Draws(NamedTuple):
    """Room for a batch of events: their kinds, the slots that they update, and their pairs."""

    generator: Integers
    kinds: Integers
    picks: Integers
    pairs: Integers


class Stretch(NamedTuple):
    """So many events, each an exchange or an update of one of the list's first `slots`."""

    events: int
    slots: int
    #: In units of 2^-31.
    exchange_chance: int
    lower: int
    upper: int


@inlined
def _unlisted_restless(word: int) -> int:
    """Bit 6 of each site in the word says so."""
    return (word ^ (word >> 2)) & ~(word >> 1)


@inlined
def _put(board: Board, site: int, word: int, length: int) -> int:
    """Store a site and list it if need be. Without a branch: an unwanted entry is overwritten."""
    wakes = _unlisted_restless(word) & CONTENT
    poke(board.sites, site, word + 2 * wakes)
    poke(board.listed, length, site)
    return length + (wakes >> 6)


@helper
def _tell_at_edge(board: Board, ties: Ties, site: int, change: int, length: int) -> int:
    stay_apart()
    around = on_lattice(ties, site)
    for tie in range(around.first, around.last):
        keep_rolled()
        other = neighbor(ties, around, tie)
        length = _put(board, other, peek(board.sites, other) + change, length)
    return length


@inlined
def _tell_neighbors(board: Board, tables: Tables, site: int, change: int, length: int) -> int:
    """Add `change` to their margins, four at a time away from the edges."""
    sites = board.sites
    ties = tables.ties
    if not likely(is_inside(ties.square, site)):
        return _tell_at_edge(board, ties, site, change, length)
    woken = 0
    strips = word_strips(sites, ties.square.side, tables.stencil)
    for index in range(len(strips)):
        offset, mask = strips[index]
        word = load_word(sites, site + offset) + change * mask
        wakes = _unlisted_restless(word) & (mask << 6)
        store_word(sites, site + offset, word + 2 * wakes)
        woken |= (wakes >> 6) << index
    while True:  # once in any case, since a branch on whether anybody woke is hard to predict
        poke(board.listed, length, site + peek(tables.bit_steps, lowest_bit(woken)))
        length += woken != 0
        woken &= woken - 1
        if not woken:
            return length


@kernel
def settle(board: Board, tables: Tables, first: int, last: int) -> None:
    """Work out the margins from `first` up to `last`, where only the codes are in place."""
    sites, _, progress = board
    adopters = progress.adopters
    length = progress.length
    for site in range(first, last):
        word = peek(tables.biases, peek(sites, site) >> 8)
        around = on_lattice(tables.ties, site)
        for index in range(len(tables.stencil)):
            word += peek(sites, neighbor(tables.ties, around, around.first + index)) >> 8 & 1
        length = _put(board, site, word, length)
        adopters += word >> 8 & 1
    progress.adopters = adopters
    progress.length = length


@inlined
def _exchange(board: Board, tables: Tables, site: int, partner: int, length: int) -> int:
    ours = peek(board.sites, site)
    theirs = peek(board.sites, partner)
    shift = peek(tables.biases, theirs >> 8) - peek(tables.biases, ours >> 8)
    length = _put(board, site, ours + shift, length)
    length = _put(board, partner, theirs - shift, length)
    if (ours ^ theirs) & STATE:
        change = -1 if ours & STATE else 1
        length = _tell_neighbors(board, tables, site, change, length)
        length = _tell_neighbors(board, tables, partner, -change, length)
    return length


@helper
def _run_batch(
    board: Board, tables: Tables, draws: Draws, stretch: Stretch, count: int
) -> tuple[int, int]:
    """Run up to `count` events. Return how many updates and exchanges there were."""
    stay_apart()
    sites, listed, progress = board
    adopters = progress.adopters
    length = progress.length
    updates = exchanges = 0
    for event in range(count):
        if peek(draws.kinds, event) >> 1 < stretch.exchange_chance:
            pair = 2 * exchanges
            exchanges += 1
            prefetch(sites, peek(draws.pairs, pair + 2 * _LATER))
            prefetch(sites, peek(draws.pairs, pair + 2 * _LATER + 1))
            site = peek(draws.pairs, pair)
            length = _exchange(board, tables, site, peek(draws.pairs, pair + 1), length)
        else:
            prefetch(listed, peek(draws.picks, updates + _LATER))
            coming = peek(listed, peek(draws.picks, updates + _SOON))
            for offset, _ in word_strips(sites, tables.ties.square.side, tables.stencil):
                prefetch(sites, coming + offset)
            slot = peek(draws.picks, updates)
            updates += 1
            if slot >= length:
                continue
            site = peek(listed, slot)
            length -= 1
            poke(listed, slot, peek(listed, length))
            old = peek(sites, site)
            new = peek(tables.updated, 2 * old + (peek(draws.kinds, event) & 1))
            poke(sites, site, new)
            poke(listed, length, site)
            length += new & LISTED != 0
            if (old ^ new) & STATE:
                change = -1 if old & STATE else 1
                length = _tell_neighbors(board, tables, site, change, length)
                adopters += change
                if not stretch.lower < adopters < stretch.upper:
                    break
        if length > stretch.slots:
            break
    progress.adopters = adopters
    progress.length = length
    return updates, exchanges


@kernel
def advance(board: Board, tables: Tables, draws: Draws, stretch: Stretch) -> tuple[int, int]:
    """Stop early at a mark, or if the list outgrows its slots. Count the updates and exchanges."""
    progress = board.progress
    updates = exchanges = 0
    while progress.length <= stretch.slots and stretch.lower < progress.adopters < stretch.upper:
        count = min(stretch.events - updates - exchanges, BATCH)
        if not count:
            break
        fill(draws.generator, draws.kinds[: (count + 15) & -16])
        swaps = 0
        for event in range(count):
            swaps += int(np.uint32(draws.kinds[event] >> 1) < np.uint32(stretch.exchange_chance))
        fill_below(draws.generator, draws.picks, count - swaps + _LATER, stretch.slots)
        fill_below(draws.generator, draws.pairs, 2 * swaps, len(board.sites))
        picked, swapped = _run_batch(board, tables, draws, stretch, count)
        updates += picked
        exchanges += swapped
    return updates, exchanges
