"""Gillespie's direct method for the paper's birth-death chain, with its rates tabulated."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import Floats, Integers
from .._base.compiled import kernel
from ..model import Model
from ..theory._internal import ANNEALED, Chain, MeanField
from ._walk import ADOPTERS, CURSOR, RECORDED, Walker, record_until


class Annealed(Walker):
    approximation = ANNEALED

    def __init__(self, model: Model) -> None:
        field = MeanField(model)
        chain = Chain.of(field)
        self.model, self.size, self.notes = model, chain.size, field.notes
        total = np.logaddexp(chain.log_up, chain.log_down)
        with np.errstate(over="ignore", invalid="ignore"):
            self.waits, self.rises = np.exp(-total), np.exp(chain.log_up - total)

    def start(self, y0: float, rng: np.random.Generator) -> tuple[int, Any]:
        return rng.binomial(self.size, y0), None

    def frozen(self, adopters: int, state: Any) -> bool:
        return bool(np.isnan(self.rises[adopters]))

    def jump(self, state: Any, *arguments: Any) -> float:
        return _jump(self.waits, self.rises, *arguments)


@kernel
def _jump(
    waits: Floats,
    rises: Floats,
    counters: Integers,
    noise: Floats,
    time: float,
    times: Floats,
    adopters_at: Integers,
    lower: int,
    upper: int,
) -> float:
    """`waits[k]` is the mean time to the next jump, and `rises[k]` the chance that it goes up."""
    adopters, cursor, due = counters[ADOPTERS], counters[CURSOR], times[counters[RECORDED]]
    # Positive floats are in the order of their bits, and integers compare sooner.
    coins, odds = noise[1].view(np.int64), rises.view(np.int64)
    while cursor < noise.shape[1] and lower < adopters < upper:
        k, event = np.uint64(adopters), np.uint64(cursor)
        time, cursor = time + noise[0, event] * waits[k], cursor + 1
        if not time <= due:
            counters[ADOPTERS] = adopters
            if record_until(time, counters, times, adopters_at):
                break
            due = times[counters[RECORDED]]
        adopters += 2 * (coins[event] < odds[k]) - 1
    counters[ADOPTERS], counters[CURSOR] = adopters, cursor
    return time
