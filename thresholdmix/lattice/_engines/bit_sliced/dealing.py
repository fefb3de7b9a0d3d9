"""Dealing out the thresholds of `Quantiles`, in a different order in each lane.

A rank has a top part that is a lane's own, and a lower part that all lanes share. So the N people,
in the order of their thresholds, are dealt round into hands of at most 128. A hand is the shared
part, and goes to random places. Each lane then shuffles each hand among its places. In any one
lane, every order is equally likely.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._base import Integers
from ...._base.compiled import shuffle_rows
from .planes import OWN_PLANES, SHARED_BITS


class Deal(NamedTuple):
    """The two parts of everybody's rank."""

    #: By [place, lane].
    own_bytes: Integers
    #: By place.
    shared_bits: Integers


def rank_of(position: Integers, size: int) -> Integers:
    """That of the person at this position in the order of thresholds."""
    card, hand = np.divmod(position, _hands(size))
    return (card << SHARED_BITS) + hand


def _hands(size: int) -> int:
    return -(-size // 2**OWN_PLANES)


def new_deal(size: int, lanes: int, rng: np.random.Generator) -> Deal:
    hands = _hands(size)
    cards_each, larger_hands = divmod(size, hands)
    by_position = np.empty((cards_each + 1, hands, lanes), np.uint8)
    groups = {cards_each + 1: range(larger_hands), cards_each: range(larger_hands, hands)}
    for cards, group in groups.items():
        orders = np.tile(np.arange(cards, dtype=np.uint8), (len(group) * lanes, 1))
        shuffle_rows(orders, rng)
        by_position[:cards, group.start : group.stop] = orders.T.reshape(cards, len(group), lanes)
    positions = rng.permutation(size)
    return Deal(by_position.reshape(-1, lanes)[positions], positions % hands)
