"""The whole distribution of adoption in the finite well-mixed chain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._base import Floats, progress_bar, require_memory, share
from ...ensemble._internal import Displayed, Recorded, Table, recorded, rising_times
from ...model import Model
from .._mean_field.field import MeanField
from .chain import ANNEALED, Chain
from .evolution import evolve
from .limits import require_within_reach


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Recorded, Displayed):
    """The chance of each adoption `y` = k / N at each time `t`, in `probability[time, k]`."""

    t: Floats
    y: Floats
    probability: Floats
    approximation: str = ANNEALED
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> Floats:
        """The mean of y at each time."""
        return np.array([moments(row)[0] for row in self.probability])

    @property
    def sd(self) -> Floats:
        """The standard deviation of y at each time."""
        return np.array([moments(row)[1] for row in self.probability])

    def _parts(self) -> Sequence[str | Table]:
        columns = zip(self.t, self.mean, self.sd, strict=True)
        rows = [[f"{t:g}", f"{mean:.6g}", f"{sd:.3g}"] for t, mean, sd in columns]
        title = f"Distribution of adoption among {len(self.y) - 1:,} ({self.approximation})"
        return [title, Table(["t", "mean y", "sd"], rows[:: max(len(rows) // 10, 1)]), *self.notes]


def moments(chances: Floats) -> tuple[float, float]:
    y = np.linspace(0, 1, len(chances))
    mean = float(chances @ y)
    return mean, float(np.sqrt(chances @ (y - mean) ** 2))


@recorded("master")
def distribution(
    model: Model, *, y0: float, times: ArrayLike, progress: bool | None = None
) -> Distribution:
    """Solve the master equation from independent initial states, 1 with chance `y0`.

    Probabilities below about 1e-25 are not resolved.
    """
    y0, t, chain = share("y0", y0), rising_times(times), Chain.of(MeanField(model))
    require_within_reach("master", model, t[-1])
    require_memory(8 * len(t) * chain.size, "the distribution", "ask for fewer times")
    probability = np.empty((len(t), chain.size + 1))
    with progress_bar("master", progress) as report:
        for index, chances in enumerate(evolve(chain, np.exp(chain.log_start(y0)), t, report)):
            probability[index] = chances
    return Distribution(
        t, np.arange(chain.size + 1) / chain.size, probability, notes=MeanField(model).notes
    )
