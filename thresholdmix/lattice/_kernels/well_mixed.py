"""One run of individuals who keep their thresholds but meet new neighbours at every update."""

from __future__ import annotations

import numpy as np

from ...ensemble._compile import kernel
from ...ensemble._kernels.random import ONE, Integers, fill, fraction
from ...ensemble._kernels.vectors import peek
from ...model._checks import Floats
from .progress import ADOPTERS, CURSOR, UPDATES, record

EVERYBODY = -1


@kernel
def advance(
    states: Integers,
    thresholds: Floats,
    degrees: Integers,
    degree_cuts: Floats,
    tie_flips: Floats,
    generator: Integers,
    words: Integers,
    progress: Integers,
    targets: Integers,
    adopters_at: Integers,
    lower: int,
    upper: int,
    budget: int,
) -> None:
    """Run until the last target number of updates, or a mark, or about `budget` random words."""
    adopters, updates, cursor = progress[ADOPTERS], progress[UPDATES], progress[CURSOR]
    size, most_words = len(states), 3 + max(degrees[-1], 0)
    while record(progress, targets, adopters_at, updates, adopters) and lower < adopters < upper:
        if cursor + most_words > len(words):
            if budget <= 0:
                break
            fill(generator, words)
            cursor, budget = 0, budget - len(words)
        who = int(fraction(words[cursor]) / ONE * size)
        degree = degrees[np.searchsorted(degree_cuts, fraction(words[cursor + 1]) / ONE, "right")]
        coin = fraction(words[cursor + 2]) / ONE
        cursor += 3
        seen = adopters / size
        if degree != EVERYBODY:
            count, chance = 0, int(seen * ONE)
            for index in range(cursor, cursor + degree):
                count += fraction(peek(words, index)) < chance
            seen, cursor = count / max(degree, 1), cursor + degree
        state = states[who]
        if seen == thresholds[who]:
            new = state ^ (coin < tie_flips[state])
        else:
            new = seen > thresholds[who]
        states[who] = new
        adopters, updates = adopters + new - state, updates + 1
    progress[ADOPTERS], progress[UPDATES], progress[CURSOR] = adopters, updates, cursor
