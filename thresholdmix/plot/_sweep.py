"""Sweeps."""

from __future__ import annotations

from itertools import cycle, product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._base import Floats, InputError, choice, documented
from ._style import (
    ADOPTION_LABEL,
    CHANCE_LABEL,
    MARKERS,
    MIXING_LABEL,
    PALETTE,
    TIME_LABEL,
    axes,
    legend,
    literal,
)

if TYPE_CHECKING:
    from xarray import Dataset

_LABELS = {
    "t": TIME_LABEL,
    "mixing": MIXING_LABEL,
    "y0": "start $y_0$",
    "trajectory": ADOPTION_LABEL,
    "upper_probability": CHANCE_LABEL,
    "transition_time": "mean transition time",
    "cascade_size": "final share of adopters",
    "mean_degree": "mean degree",
    "crossing_point": r"crossing point $y_\times$",
    "crossing_mixing": "mixing rate at even odds",
    "tipping_share": "share that must be converted",
}


@documented
def sweep(result: Dataset, x: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a sweep, as a line with 95% intervals for each combination of the other parameters.

    A triangle marks the lower bound of a time that some runs did not finish.

    Parameters
    ----------
    result
        From `thresholdmix.sweep`.
    x
        The dimension along the horizontal axis. By default time, or else the parameter with the
        most values.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.WellMixed(100))
    >>> over = {"y0": [0.6, 0.65, 0.7, 0.75], "size": [100, 1000]}
    >>> ax = tm.plot.sweep(tm.sweep(tm.theory.upper_probability, model, over))
    """
    is_path = "adoption" in result
    values = result["adoption" if is_path else "estimate"]
    sizes = {str(name): size for name, size in values.sizes.items()}
    if not sizes:
        raise InputError("a single number has nothing to plot")
    usual = "t" if is_path else max(sizes, key=sizes.__getitem__)
    x = choice("axis", x or usual, sizes)
    ax = axes(ax)

    others = [name for name in sizes if name != x]
    grid = product(*(result[name].values.tolist() for name in others))
    for combination, color, marker in zip(grid, cycle(PALETTE), cycle(MARKERS)):
        place = dict(zip(others, combination, strict=True))
        line = result.sel(place).sortby(x)
        label = literal(", ".join(f"{name} = {value}" for name, value in place.items())) or None
        along = line[x].values
        if along.dtype.kind in "OUT":
            along = np.array([literal(text) for text in along])
        if is_path:
            _draw_path(ax, along, line, color, label)
        else:
            _draw_estimates(ax, along, line, color, marker, label)
    ax.set(xlabel=_LABELS.get(x, literal(x)), ylabel=_LABELS[result.attrs["question"]])
    return legend(ax)


def _draw_path(ax: Axes, along: Floats, line: Dataset, color: str, label: str | None) -> None:
    mean = line["adoption"].values
    reach = 1.96 * line["stderr"].values
    ax.plot(along, mean, color=color, label=label)
    ax.fill_between(along, mean - reach, mean + reach, color=color, alpha=0.25, linewidth=0)


def _draw_estimates(
    ax: Axes, along: Floats, line: Dataset, color: str, marker: str, label: str | None
) -> None:
    value = line["estimate"].values
    low = line["interval_low"].values
    high = line["interval_high"].values
    known = np.isfinite(value)
    ax.vlines(along, np.where(known, low, np.nan), np.where(known, high, np.nan), color=color)
    ax.plot(along, value, marker=marker, markersize=4, color=color, label=label)
    ax.plot(along, np.where(known, np.nan, low), "^", color=color, mfc="white", zorder=3)
    ax.plot(along, np.where(known, value, low), ":", color=color, linewidth=1)
