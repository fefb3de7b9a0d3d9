"""Drawing the individuals of one run, and converting some of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Booleans, Floats, InputError, Integers
from ._intervention import BY_PLACE, Intervention, converts_wanted
from ._model import Model, thresholds_of
from ._populations.network import Network
from ._populations.node_values import node_flags
from ._requirements import finite_size
from ._rule.kernel import COMMITTED
from ._thresholds.empirical import PerNode

# So many are drawn between two chances to interrupt.
_AT_ONCE = 2**21


class Individuals(NamedTuple):
    """Indexed by place."""

    states: Integers
    #: With `COMMITTED` for those who never change.
    thresholds: Floats


class Recruiter:
    """Draws individuals for `model`. `start` gives a state for each place of the `network`."""

    def __init__(
        self, model: Model, network: Network | None = None, start: Booleans | None = None
    ) -> None:
        self.intervention = model.intervention
        if self.intervention and self.intervention.target in BY_PLACE and not network:
            raise InputError(f"the target {self.intervention.target} needs a network or a lattice")
        self.size = finite_size(model)
        self.thresholds = thresholds_of(model)
        self.network = network
        self.start = start
        self.committed = None
        if model.committed is not None:
            self.committed = node_flags(model.committed, model.population, "commitment")

    def draw(self, y0: float, rng: np.random.Generator, pulse: Callable[[], None]) -> Individuals:
        """New individuals, before anybody is committed or converted."""
        states = np.empty(self.size, np.int8)
        thresholds = np.empty(self.size)
        for first in range(0, self.size, _AT_ONCE):
            pulse()
            part = slice(first, first + _AT_ONCE)
            count = len(states[part])
            if isinstance(self.thresholds, PerNode):
                thresholds[part] = self.thresholds.values[part]
            else:
                thresholds[part] = self.thresholds.sample(count, rng)
            states[part] = rng.random(count) < y0 if self.start is None else self.start[part]
        return Individuals(states, thresholds)

    def intervene(self, people: Individuals, rng: np.random.Generator) -> Integers:
        """Commit and convert some of `people`, in place. Return the places of the converts."""
        if self.committed is not None:
            people.thresholds[self.committed] = COMMITTED
        if not self.intervention:
            return np.zeros(0, np.int64)
        converts = _chosen(self.intervention, self.network, people, rng)
        people.states[converts] = self.intervention.adopt
        if self.intervention.committed:
            people.thresholds[converts] = COMMITTED
        return converts


def _chosen(
    intervention: Intervention,
    network: Network | None,
    people: Individuals,
    rng: np.random.Generator,
) -> Integers:
    states, thresholds = people
    count = converts_wanted(intervention, len(states), rng)
    eligible = (states != intervention.adopt) & ~np.isnan(thresholds)
    # A stable sort of a shuffled list draws lots among equals.
    candidates = rng.permutation(np.flatnonzero(eligible))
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
