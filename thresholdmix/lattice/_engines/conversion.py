"""Whom an intervention converts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, Integers, exact
from ...model import Intervention, Network


def converts(
    intervention: Intervention,
    network: Network | None,
    states: Integers,
    thresholds: Floats,
    rng: np.random.Generator,
) -> Integers:
    wanted = exact(intervention.share) * len(states)
    count = math.floor(wanted)
    if rng.random() < wanted % 1:
        count += 1
    # A stable sort of a shuffled list draws lots among equals.
    candidates = rng.permutation(np.flatnonzero((states == 0) & ~np.isnan(thresholds)))
    if intervention.target == "random" or not len(candidates):
        return candidates[:count]
    ranks: NDArray[Any]
    if network and intervention.target == "connected":
        ranks = -network.audiences
    elif network and intervention.target == "cluster":
        from scipy.sparse.csgraph import dijkstra

        ranks = dijkstra(network.watches, directed=False, indices=candidates[0], unweighted=True)
    else:
        ranks = thresholds if intervention.target == "willing" else -thresholds
    return candidates[np.argsort(ranks[candidates], kind="stable")[:count]]
