"""The whole distribution of adoption in the finite well-mixed chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, documented, progress_bar, require_memory, share
from ...ensemble._internal import Displayed, Recorded, Table, recorded, rising_times
from ...model import Model
from ...model._internal import finite_size
from .._mean_field.field import MeanField
from .cases import laws
from .chain import ANNEALED
from .limits import require_within_reach


@documented
@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Recorded, Displayed):
    """The chance of each adoption at each time.

    Attributes
    ----------
    y : ndarray
        The adoptions k / N, from 0 to 1.
    probability : ndarray
        Their chances, indexed by [time, k].
    """

    t: Floats
    y: Floats
    probability: Floats
    approximation: str = ANNEALED
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> Floats:
        """The mean of y at each time."""
        return np.array([moments(row).mean for row in self.probability])

    @property
    def sd(self) -> Floats:
        """The standard deviation of y at each time."""
        return np.array([moments(row).sd for row in self.probability])

    def _parts(self) -> Sequence[str | Table]:
        columns = zip(self.t, self.mean, self.sd, strict=True)
        rows = [[f"{t:g}", f"{mean:.6g}", f"{sd:.3g}"] for t, mean, sd in columns]
        title = f"Distribution of adoption among {len(self.y) - 1:,} ({self.approximation})"
        return [title, Table(["t", "mean y", "sd"], rows).thinned(), *self.notes]


class Spread(NamedTuple):
    mean: float
    sd: float


def moments(chances: Floats) -> Spread:
    """Of y, from the chance of each number of adopters."""
    y = np.linspace(0, 1, len(chances))
    mean = float(chances @ y)
    return Spread(mean, float(np.sqrt(chances @ (y - mean) ** 2)))


@documented
@recorded("master")
def distribution(
    model: Model, *, y0: float, times: ArrayLike, progress: bool | None = None
) -> Distribution:
    """Solve the master equation, from independent initial states.

    Probabilities below about 1e-25 are not resolved.

    Parameters
    ----------
    model
        {finite_model}

    Returns
    -------
    Distribution
        The chance of each number of adopters at each time, with their `mean` and `sd`.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> tm.theory.distribution(model, y0=0.7, times=[0, 10]).sd.round(3)
    array([0.046, 0.421])
    """
    field = MeanField(model, share("y0", y0))
    t = rising_times(times)
    require_within_reach("master", model, t[-1])
    size = finite_size(model)
    require_memory(8 * len(t) * size, "the distribution", "ask for fewer times")
    probability = np.empty((len(t), size + 1))
    with progress_bar("master", progress) as report:
        for index, chances in enumerate(laws(field, t, report)):
            probability[index] = chances
    return Distribution(t, np.arange(size + 1) / size, probability, notes=field.notes)
