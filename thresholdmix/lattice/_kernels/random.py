"""Random words in bulk: eight of NumPy's SFC64 generators, side by side in vector registers."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...ensemble._compile import inlined, kernel
from .vectors import any_bit, high_product, less, load, store

Integers: TypeAlias = NDArray[np.integer]

STREAMS = 8
_WIDTH = (0,) * STREAMS
#: A chance p is the event that `fraction(word)` < p * ONE.
ONE = 2**53


def seeded(rng: np.random.Generator) -> Integers:
    """The generators' state: three random words each, and a counter."""
    words = rng.bit_generator.random_raw(3 * STREAMS).view(np.int64)
    return np.concatenate([words, np.ones(STREAMS, np.int64)])


@kernel
def fill(generator: Integers, room: Integers) -> None:
    """Fill `room`, of any integer type, whose size is a multiple of `STREAMS` times 8 bytes."""
    words = room.view(np.int64)
    a, b = load(generator, 0, _WIDTH), load(generator, STREAMS, _WIDTH)
    c, counter = load(generator, 2 * STREAMS, _WIDTH), load(generator, 3 * STREAMS, _WIDTH)
    for index in range(0, len(words), STREAMS):
        word = a + b + counter
        a, b, c, counter = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + word, counter + 1
        store(words, index, word)
    store(generator, 0, a)
    store(generator, STREAMS, b)
    store(generator, 2 * STREAMS, c)
    store(generator, 3 * STREAMS, counter)


@inlined
def fraction(word: int) -> int:
    """The top 53 bits."""
    return (word >> 11) & (ONE - 1)


@kernel
def fill_below(generator: Integers, out: Integers, count: int, limit: int) -> None:
    """Fill about `count` of the 32-bit `out` evenly with 0 .. limit - 1 (Lemire's method).

    `out` needs room for 32 more.
    """
    count, left_over = (count + 15) & -16, 2**32 % limit
    fill(generator, out[:count])
    for index in range(0, count, STREAMS):
        draw = load(out, index, _WIDTH)
        unfair = less(draw * limit, left_over)
        while any_bit(unfair):
            fill(generator, out[count : count + 16])
            draw ^= (draw ^ load(out, count, _WIDTH)) & unfair
            unfair = less(draw * limit, left_over)
        store(out, index, high_product(draw, limit))
