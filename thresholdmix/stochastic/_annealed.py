"""Gillespie's direct method for the paper's birth-death chain, with its rates tabulated."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import Floats
from .._base.compiled import kernel
from ..model import Model
from ..theory._internal import ANNEALED, Chain, MeanField
from ._walk import ADOPTERS, CURSOR, RECORDED, Walk, Walker, record_until


class Annealed(Walker):
    approximation = ANNEALED

    def __init__(self, model: Model) -> None:
        field = MeanField(model)
        chain = Chain.of(field)
        self.model = model
        self.size = chain.size
        self.notes = field.notes
        total = np.logaddexp(chain.log_up, chain.log_down)
        with np.errstate(over="ignore", invalid="ignore"):
            self.mean_waits = np.exp(-total)
            self.rises = np.exp(chain.log_up - total)

    def start(self, y0: float, rng: np.random.Generator) -> tuple[int, Any]:
        return rng.binomial(self.size, y0), None

    def frozen(self, adopters: int, state: Any) -> bool:
        return bool(np.isnan(self.rises[adopters]))

    def jump(self, state: Any, walk: Walk, time: float) -> float:
        return _jump(self.mean_waits, self.rises, walk, time)


@kernel
def _jump(mean_waits: Floats, rises: Floats, walk: Walk, time: float) -> float:
    """With k adopters, `rises[k]` is the chance that the next jump goes up."""
    counters = walk.counters
    adopters = counters[ADOPTERS]
    cursor = counters[CURSOR]
    due = walk.times[counters[RECORDED]]
    # Positive floats are in the order of their bits, and integers compare sooner.
    coins = walk.coins.view(np.int64)
    odds = rises.view(np.int64)
    while cursor < len(coins) and walk.lower < adopters < walk.upper:
        # Unsigned indices spare the test for negative ones.
        k = np.uint64(adopters)
        event = np.uint64(cursor)
        time += walk.waits[event] * mean_waits[k]
        cursor += 1
        if not time <= due:
            counters[ADOPTERS] = adopters
            if record_until(time, walk):
                break
            due = walk.times[counters[RECORDED]]
        # A branch here would be mispredicted half of the time.
        adopters += 2 * (coins[event] < odds[k]) - 1
    counters[ADOPTERS] = adopters
    counters[CURSOR] = cursor
    return time
