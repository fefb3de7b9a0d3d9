"""The rule for kernels that keep each person's threshold as a float."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._base import Floats, Integers
from ..._base.compiled import inlined, kernel
from .._model import Model
from .sides import ROUNDING, side_of, what_is_seen
from .table import Rule

#: In the place of the threshold of someone who never changes.
COMMITTED = math.nan

_what_is_seen = inlined(what_is_seen)
compiled_side_of = inlined(side_of)


class Sight(NamedTuple):
    """How what is seen is held against a threshold."""

    #: How close to the threshold is at it.
    slack: float
    #: Whether thresholds are counts.
    absolute: bool

    @classmethod
    def of(cls, model: Model) -> Sight:
        return cls(ROUNDING if model.population.weighted else 0.0, model.absolute)


@inlined
def side_seen(sight: Sight, adopting: float, watched: float, threshold: float) -> int:
    """The side of `threshold` that is seen if `adopting` of those `watched` adopt."""
    return compiled_side_of(
        _what_is_seen(adopting, watched, sight.absolute), threshold, sight.slack
    )


class CoinRule(NamedTuple):
    """A `Rule` laid out along one coin, which is uniform from 0 to 1. Each field is a limit on it.

    First come the outcomes that do not depend on what is seen: adopting, and then rejecting. Then
    comes a flip that does, and the rest of the coin changes nothing.
    """

    #: Indexed by state.
    adopts: Floats
    rejects: Floats
    #: Indexed by [state, side].
    flips: Floats
    sight: Sight

    @classmethod
    def of(cls, model: Model) -> CoinRule:
        rule = Rule.of(model)
        adopts = [min(row) for row in rule.adopting]
        rejects = [min(row) + 1 - max(row) for row in rule.adopting]
        flips = [
            [start + chance - min(row) for chance in row]
            for start, row in zip(rejects, rule.flipping, strict=True)
        ]
        limits = (np.array(row, float) for row in (adopts, rejects, flips))
        return cls._make([*limits, Sight.of(model)])

    @classmethod
    def restless(cls, model: Model) -> CoinRule:
        """The rule under which everybody flips who has any chance to, whatever the coin."""
        possible = (Rule.of(model).flip_chances > 0).astype(float)
        return cls.of(model)._replace(adopts=np.zeros(2), rejects=np.zeros(2), flips=possible)


@kernel
def decided(
    rule: CoinRule, state: int, threshold: float, adopting: float, watched: float, coin: float
) -> int:
    """The state after an update, in which `adopting` of those `watched` adopt."""
    if math.isnan(threshold):
        return state
    if coin < rule.rejects[state]:
        return int(coin < rule.adopts[state])
    side = side_seen(rule.sight, adopting, watched, threshold)
    return state ^ (coin < rule.flips[state, side])


class View(NamedTuple):
    """What a person sees: how many adopt, of how many."""

    adopting: int
    watched: int


@kernel
def anyone_flips(
    rule: CoinRule, states: Integers, thresholds: Floats, of_rejecters: View, of_adopters: View
) -> bool:
    """Whether anybody could flip with that view. `rule` is a `CoinRule.restless`."""
    for person in range(len(states)):
        state = states[person]
        view = of_adopters if state else of_rejecters
        if decided(rule, state, thresholds[person], view.adopting, view.watched, 0.0) != state:
            return True
    return False
