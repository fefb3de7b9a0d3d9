"""Random words in bulk: eight of NumPy's SFC64 generators, side by side in vector registers."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...ensemble._compile import inlined, kernel
from .vectors import load, store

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
def fill(generator: Integers, words: Integers) -> None:
    """Fill `words`, whose length is a multiple of `STREAMS`."""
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


@inlined
def below(half_word: int, limit: int) -> int:
    """The low 32 bits scaled to 0 .. limit - 1, evenly to one part in 2^32 / limit."""
    return ((half_word & 0xFFFFFFFF) * (limit & 0xFFFFFFFF) >> 32) & 0xFFFFFFFF
