"""The law of the number of adopters at the start, so that unlikely starts can be drawn too."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..._base import Floats, Integers
from ...model import Model
from ...model._internal import counts_wanted, finite_size


class StartLaw(NamedTuple):
    """Each adopts with some chance, and an intervention then adds one of `gains` to the count."""

    size: int
    gains: Integers
    chances: Floats

    @classmethod
    def of(cls, model: Model) -> StartLaw:
        size = finite_size(model)
        counts = counts_wanted(model.intervention, size)
        sign = -1 if model.intervention and not model.intervention.adopt else 1
        return cls(size, sign * np.array([*map(int, counts)]), np.array([*counts.values()]))

    def log_chances(self, y0: float, counts: Integers) -> Floats:
        from scipy.stats import binom  # slow to import

        logs = binom.logpmf(counts[:, None] - self.gains, self.size, y0)
        with np.errstate(divide="ignore"):
            return logsumexp(logs + np.log(self.chances), axis=1)

    def y0_for(self, count: float) -> float:
        """That which makes this count typical."""
        return float(np.clip(count - self.gains @ self.chances, 0.5, self.size - 0.5) / self.size)
