"""Gaussian fluctuations about the mean field, and what they make of a tipping point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base import Floats, documented, flag, remembered, share
from ...ensemble._internal import (
    DEFAULT_POINTS,
    DEFAULT_SPAN,
    Displayed,
    Recorded,
    Table,
    recorded,
    time_grid,
)
from ...model import Model
from ...model._internal import Makeup, among_strangers, finite_size
from .._mean_field.by_class import QUENCHED
from .._mean_field.field import MeanField
from .chain import ANNEALED
from .fluctuations import fluctuations
from .limits import require_within_reach


@documented
@dataclass(frozen=True, repr=False, eq=False)
class LinearNoise(Recorded, Displayed):
    """The mean of y and its variance, in two parts.

    Attributes
    ----------
    mean : ndarray
        The mean of y at each time.
    dynamic_variance : ndarray
        The part that comes from the initial states and the updates.
    threshold_variance : ndarray
        The part that comes from drawing a finite sample of thresholds. It is zero in the annealed
        chain, for `Quantiles` and for `PerNode`.
    """

    t: Floats
    mean: Floats
    dynamic_variance: Floats
    threshold_variance: Floats
    approximation: str
    notes: tuple[str, ...] = ()

    @property
    def sd(self) -> Floats:
        """The standard deviation of y from run to run."""
        return np.sqrt(self.dynamic_variance + self.threshold_variance)

    def _parts(self) -> Sequence[str | Table]:
        columns = self.t, self.mean, self.sd, np.sqrt(self.threshold_variance)
        rows = [[f"{value:.6g}" for value in row] for row in zip(*columns, strict=True)]
        header = ["t", "mean y", "sd", "sd from thresholds"]
        return [self.approximation.capitalize(), Table(header, rows).thinned(), *self.notes]


def noise_approximation(quenched: bool) -> str:
    return f"linear noise about the {QUENCHED if quenched else ANNEALED}"


@documented
@recorded("linear_noise")
def linear_noise(
    model: Model,
    *,
    y0: float,
    until: float = DEFAULT_SPAN,
    points: int = DEFAULT_POINTS,
    quenched: bool = False,
    regular_clock: bool = False,
) -> LinearNoise:
    """Follow the mean and variance of adoption in the linear-noise approximation.

    It holds while the spread is small: not for long near a tipping point, and not for escapes.

    Parameters
    ----------
    model
        {finite_model}
    quenched
        {quenched_chain}
    regular_clock
        Whether each update takes exactly 1/N, as on the lattice, and not an exponential time.

    Returns
    -------
    LinearNoise
        The `mean` and `sd` of y at each time, and the two parts of its variance.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> tm.theory.linear_noise(model, y0=0.95, points=3, quenched=True).sd.round(4)
    array([0.0022, 0.0042, 0.0042])
    """
    size = finite_size(model)
    times = time_grid(until, points)
    require_within_reach("linear_noise", model, times[-1])
    quenched = flag("quenched", quenched)
    regular_clock = flag("regular_clock", regular_clock)
    field = MeanField(model, share("y0", y0))
    found = fluctuations(field, times, quenched, regular_clock)
    notes = field.quenched_notes if quenched else field.notes
    if field.makeup.is_close_call(size):
        notes += (
            "In some runs of this size the intervention runs out of people, and in others not. The "
            "scatter is then not Gaussian, so check these numbers by sampling.",
        )
    return LinearNoise(
        t=times,
        mean=found.mean,
        dynamic_variance=found.dynamic / size,
        threshold_variance=found.thresholds / size,
        approximation=noise_approximation(quenched),
        notes=notes,
    )


def tipping_width(field: MeanField, tipping: float, quenched: bool) -> float:
    """The spread in y0, times sqrt(N), that would have the same effect as all the noise.

    Both the noise and a shift of y0 grow at the unstable rate, so their ratio settles.
    """
    model = field.model
    degrees = math.inf if field.complete else model.population.degree_shares
    # Neither size nor mixing bears on it, so a sweep over them solves it once.
    strangers = among_strangers(model, degrees)
    dynamic, thresholds = _squared_widths(strangers, tipping, quenched)
    return math.sqrt(dynamic + thresholds if model.thresholds._drawn else dynamic)


def _starting_at(model: Model, start: float) -> MeanField:
    """From the y0 that the intervention turns into `start`, or with fewer converts if none does."""
    makeup = Makeup.of(model)
    y0 = start - makeup.push
    if 0 <= y0 <= 1:
        return MeanField(model, y0)
    return MeanField(model.replace(share=abs(start - makeup.y0)), makeup.y0)


@remembered
def _squared_widths(model: Model, tipping: float, quenched: bool) -> tuple[float, float]:
    field = _starting_at(model, tipping)
    rate = float(field.slope(np.array([tipping]))[0])
    _, dynamic, thresholds, response = fluctuations(field, np.array([14 / rate]), quenched)
    return dynamic[0] / response[0] ** 2, thresholds[0] / response[0] ** 2
