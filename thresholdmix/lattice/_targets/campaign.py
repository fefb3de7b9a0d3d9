"""What a search for targets is asked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._base import Booleans, Floats, Integers
from ...model import Constant, Model, Network, PerNode
from ...model._internal import Rule, as_network, conversion_bits


class Campaign(NamedTuple):
    model: Model
    y0: float
    #: A state for each node, if `y0` only sums them up.
    start: Booleans | None
    #: When adoption is counted. None stands for the end of a cascade.
    until: float | None
    #: Whether the targets never change again.
    committed: bool
    #: The places of those who may be chosen, and how many are.
    candidates: Integers
    wanted: int

    @property
    def network(self) -> Network:
        return as_network(self.model.population)

    @property
    def code(self) -> int:
        """What a conversion makes of a person."""
        return conversion_bits(self.committed)

    @property
    def is_certain(self) -> bool:
        """Whether every run ends alike, so that one is enough."""
        model = self.model
        if not isinstance(model.thresholds, PerNode | Constant):
            return False
        no_coins = np.isin(Rule.of(model).flip_chances, (0, 1)).all()
        in_lockstep = model.updating == "synchronous" and no_coins and not model.mixing
        start_is_known = self.start is not None or self.y0 == 0
        return bool(start_is_known and (self.until is None or in_lockstep))

    def best_connected(self) -> Integers:
        """The candidates whom most watch. Of equals, the first in the network's order."""
        order = np.argsort(-self.network.audiences[self.candidates], kind="stable")
        return self.candidates[order[: self.wanted]]

    def by_promise(self) -> Integers:
        """The candidates, with those first who are watched by many or fill much of their view."""
        watches = self.network.watches
        fills = watches.T @ (1 / np.maximum(watches.sum(axis=1), 1e-300))
        ranks = np.minimum(self._ranks(self.network.audiences), self._ranks(fills))
        return self.candidates[np.argsort(ranks, kind="stable")]

    def _ranks(self, merits: Floats | Integers) -> Integers:
        return np.argsort(np.argsort(-merits[self.candidates], kind="stable"))
