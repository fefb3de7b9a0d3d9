"""The exact law of a tiny lattice, over all its configurations. It uses no code of the package."""

from functools import cache
from itertools import combinations, product

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg


@cache
def adopter_law(side, reach, corners, periodic, values, weights, ties, mixing, y0, updates):
    """The law of the number of adopters. Axis i is site i, indexed by 2 * kind + state."""
    size, codes = side * side, 2 * len(values)
    shape = (codes,) * size

    def along(site, vector):
        return np.reshape(vector, [-1 if axis == site else 1 for axis in range(size)])

    def watches(i, j):
        gaps = [abs(a - b) for a, b in zip(divmod(i, side), divmod(j, side), strict=True)]
        gaps = [min(gap, side - gap) if periodic else gap for gap in gaps]
        return i != j and (max(gaps) if corners else sum(gaps)) <= reach

    state = [along(site, np.arange(codes) % 2) for site in range(size)]
    flips = []
    for site in range(size):
        around = [state[other] for other in range(size) if watches(site, other)]
        seen, own = sum(around) / len(around), along(site, np.repeat(values, 2))
        at_tie = {"keep": state[site], "adopt": 1, "reject": 0, "random": 0.5}[ties]
        flips.append(abs(np.where(seen == own, at_tie, seen > own) - state[site]))

    def one_exchange(law):
        swapped = sum(law.swapaxes(i, j) for i, j in combinations(range(size), 2))
        return (2 * swapped + size * law) / size**2

    def undo_exchanges(law):
        return (1 + mixing) * law - mixing * one_exchange(law.reshape(shape)).ravel()

    law = np.ones(shape)
    for site in range(size):
        law *= along(site, [w * p for w, p in product(weights, (1 - y0, y0))])
    for _ in range(updates):
        if mixing:
            # A geometric number of exchanges is the inverse of `undo_exchanges`.
            operator = LinearOperator((law.size,) * 2, undo_exchanges, dtype=float)
            law = cg(operator, law.ravel(), rtol=1e-8)[0].reshape(shape)
        moved = [law * flip for flip in flips]
        law = law + sum(m.take(np.arange(codes) ^ 1, i) - m for i, m in enumerate(moved)) / size
    result = np.bincount(sum(state).ravel(), law.ravel())
    return result / result.sum()
