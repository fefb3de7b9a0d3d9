"""Data against a fitted model, and what targets achieve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base import documented
from ._style import ADOPTION_LABEL, BLUE, GREY, VERMILION, axes, legend, name_periods

if TYPE_CHECKING:
    from ..inference import FittedModel
    from ..lattice import Targets


def fitted_model(result: FittedModel, ax: Axes, color: str) -> Axes:
    periods = np.arange(len(result.periods))
    ax.plot(periods, result.observed, "o", ms=4, color="black", label="observed", zorder=3)
    ax.plot(periods, result.simulated, color=color, label="fitted model")
    ax.fill_between(
        periods, result.low, result.high, color=color, alpha=0.25, lw=0, label="95% of its runs"
    )
    name_periods(ax.xaxis, result.periods)
    ax.set(xlabel="period", ylabel=ADOPTION_LABEL)
    ax.set_ylim(bottom=0)
    return legend(ax)


@documented
def targets(result: Targets, *, ax: Axes | None = None) -> Axes:
    """Draw how adoption grows with each further target, in bands of two standard errors.

    Parameters
    ----------
    result
        From `lattice.best_targets`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Uniform(0, 1), tm.networks.poisson(300, 4, rng=1), irreversible=True)
    >>> ax = tm.plot.targets(tm.lattice.best_targets(model, 5, rng=1))
    """
    from ..lattice._internal import CHOICES

    ax = axes(ax)
    counts = np.arange(len(result.targets) + 1)
    for (choice, name), color in zip(CHOICES.items(), (VERMILION, BLUE, GREY), strict=True):
        adopters = result.size * result.adoption[choice]
        reach = 2 * result.size * result.adoption_stderr[choice]
        ax.plot(counts, adopters, ".-", color=color, label=name)
        ax.fill_between(counts, adopters - reach, adopters + reach, color=color, alpha=0.25, lw=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="people converted", ylabel="expected adopters")
    return legend(ax)
