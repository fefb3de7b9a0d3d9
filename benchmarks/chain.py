"""The exact chain, whose cost should be linear in N."""

import tracemalloc
from functools import partial

import thresholdmix as tm

from .timing import PAPER, Rows, best, seconds


def table() -> Rows:
    sizes = 10**4, 10**5, 10**6
    yield ["Quantity", *(f"N = {size:,}" for size in sizes)]
    for name, function in {
        "stationary law": tm.theory.stationary,
        "splitting probabilities": tm.theory.splitting_probabilities,
        "mean transition time": tm.theory.transition_time,
    }.items():
        cells = []
        for size in sizes:
            model = tm.Model(PAPER, tm.WellMixed(size))
            (time,) = best(partial(seconds, function, model), rounds=3)
            tracemalloc.start()
            function(model)
            cells.append(f"{time:.2g} s, {tracemalloc.get_traced_memory()[1] / 1e6:.3g} MB")
            tracemalloc.stop()
        yield [name, *cells]
