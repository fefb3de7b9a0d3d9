"""Gillespie sampling of the chain over threshold classes: the true limit of fast mixing.

Each run draws its own sample of thresholds, unless `PerNode` gives them. The state counts the
rejecters and the adopters of each class, and only their total enters the rates.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base import Floats, Integers, require_memory
from .._base.compiled import kernel
from ..model import Model, PerNode
from ..model._internal import TIE_FLIPS, finite_size
from ..theory._internal import QUENCHED, ClassField, MeanField, standing_notes
from ._walk import ADOPTERS, CURSOR, Walker, record_until

_STATES_PER_SLICE = 2**14


class Quenched(Walker):
    approximation = QUENCHED

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, finite_size(model)
        self.notes = standing_notes(model)
        self.classes = ClassField.of(MeanField(model))
        codes = 2 * len(self.classes.weights)
        require_memory(8 * codes * self.size, "the quenched chain", "use a smaller population")
        self.chances = np.empty((self.size + 1, codes))
        for first in range(0, self.size + 1, _STATES_PER_SLICE):
            k = np.arange(first, min(first + _STATES_PER_SLICE, self.size + 1))
            self.chances[k] = self.classes.chances(k / self.size).reshape(len(k), -1)

    def start(self, y0: float, rng: np.random.Generator) -> tuple[int, Any]:
        if isinstance(self.model.thresholds, PerNode):
            members = np.rint(self.size * self.classes.weights).astype(np.int64)
        else:
            members = rng.multinomial(self.size, self.classes.weights)
        adopters = rng.binomial(members, y0)
        return int(adopters.sum()), np.concatenate([members - adopters, adopters])

    def frozen(self, adopters: int, state: Any) -> bool:
        return not self.chances[adopters] @ state

    def jump(self, state: Any, *arguments: Any) -> float:
        return _jump(self.chances, state, *arguments)


class QuenchedComplete(Walker):
    """On the complete graph nearly everybody is a class, so all updates are drawn, idle or not."""

    approximation = QUENCHED

    def __init__(self, model: Model) -> None:
        self.model, self.size = model, finite_size(model)
        self.memory = 40 * self.size
        self.tie_flips = np.array(TIE_FLIPS[model.ties], float)

    def start(self, y0: float, rng: np.random.Generator) -> tuple[int, Any]:
        states = (rng.random(self.size) < y0).astype(np.int8)
        law = self.model.thresholds
        thresholds = (
            np.array(law.values) if isinstance(law, PerNode) else law.sample(self.size, rng)
        )
        return int(states.sum()), (states, thresholds)

    def frozen(self, adopters: int, state: Any) -> bool:
        (states, thresholds), y = state, adopters / self.size
        return not np.where(
            y == thresholds, self.tie_flips[states], (y > thresholds) != states
        ).any()

    def jump(self, state: Any, *arguments: Any) -> float:
        return _update(state[0], state[1], self.tie_flips, *arguments)


@kernel
def _jump(
    chances: Floats,
    members: Integers,
    counters: Integers,
    noise: Floats,
    time: float,
    times: Floats,
    adopters_at: Integers,
    lower: int,
    upper: int,
) -> float:
    """`members` holds each class's rejecters, and then each class's adopters."""
    classes = len(members) // 2
    while counters[CURSOR] < noise.shape[1] and lower < counters[ADOPTERS] < upper:
        own, event, total = chances[counters[ADOPTERS]], counters[CURSOR], 0.0
        for code in range(2 * classes):
            total += members[code] * own[code]
        time, counters[CURSOR] = time + noise[0, event] / total, event + 1
        if record_until(time, counters, times, adopters_at):
            break
        goal, code, reached = noise[1, event] * total, 0, members[0] * own[0]
        while reached <= goal and reached < total:
            code += 1
            reached += members[code] * own[code]
        step = 1 if code < classes else -1
        members[code] -= 1
        members[code + step * classes] += 1
        counters[ADOPTERS] += step
    return time


@kernel
def _update(
    states: Integers,
    thresholds: Floats,
    tie_flips: Floats,
    counters: Integers,
    noise: Floats,
    time: float,
    times: Floats,
    adopters_at: Integers,
    lower: int,
    upper: int,
) -> float:
    size = len(states)
    while counters[CURSOR] < noise.shape[1] and lower < counters[ADOPTERS] < upper:
        event = counters[CURSOR]
        time, counters[CURSOR] = time + noise[0, event] / size, event + 1
        if record_until(time, counters, times, adopters_at):
            break
        # The whole part picks an individual, and the fraction is an independent coin.
        who, y = int(noise[1, event] * size), counters[ADOPTERS] / size
        state, coin = states[who], noise[1, event] * size - who
        if coin < tie_flips[state] if y == thresholds[who] else (y > thresholds[who]) != state:
            states[who] = 1 - state
            counters[ADOPTERS] += 1 - 2 * state
    return time
