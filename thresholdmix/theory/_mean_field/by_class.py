"""The mean field with thresholds held fixed (quenched), resolved by threshold class."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._base import Floats, InputError, binomial_pmf
from ...model import Thresholds
from ...model._internal import ThresholdClasses
from .field import MeanField

QUENCHED = "well-mixed limit, thresholds held fixed (quenched)"
_MOST_CLASSES = 1000


def _thinning(degree: int, most: int) -> Floats:
    """Seeing `degree` neighbours is seeing a random part of `most`. By [part, whole]."""
    if degree == most:
        return np.eye(most + 1)
    from scipy import stats  # slow to import, and only unequal degrees need it

    return stats.hypergeom.pmf(np.arange(degree + 1)[:, None], most, np.arange(most + 1), degree)


@dataclass(frozen=True)
class ClassField:
    """Each class's weight, and the Bernstein coefficients of its chances of flipping."""

    weights: Floats
    #: Indexed by [state, class, count].
    coefficients: Floats

    @classmethod
    def of(cls, field: MeanField, thresholds: Thresholds | None = None) -> ClassField:
        """By default `thresholds` are the model's."""
        if field.complete:
            raise InputError(
                "the quenched theory of fluctuations needs a finite neighborhood; try a large one, "
                "or ask for the ODE"
            )
        model = field.model
        shares = field.model.population.degree_shares
        classes = ThresholdClasses.of(model, shares, thresholds)
        most = max(shares)
        if len(classes) > _MOST_CLASSES:
            raise InputError(
                f"this model has {len(classes):,} threshold classes, and the quenched chain takes "
                f"{_MOST_CLASSES:,} at most; use fewer neighbors, or the lattice level"
            )
        coefficients = np.zeros((len(classes), 2, most + 1))
        for degree, share in shares.items():
            coefficients += float(share) * classes.flip_table(degree) @ _thinning(degree, most)
        return cls(classes.weights, coefficients.swapaxes(0, 1))

    def chances(self, y: Floats) -> Floats:
        """Indexed by [..., state, class]."""
        return np.tensordot(binomial_pmf(self.degree, y), self.coefficients, (-1, -1))

    def slopes(self, y: Floats) -> Floats:
        if not self.degree:
            return 0 * self.chances(y)
        differences = self.degree * np.diff(self.coefficients)
        return np.tensordot(binomial_pmf(self.degree - 1, y), differences, (-1, -1))

    @property
    def degree(self) -> int:
        return self.coefficients.shape[-1] - 1
