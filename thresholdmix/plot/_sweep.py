"""Sweeps."""

from __future__ import annotations

from itertools import cycle, product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from .._base import InputError, choice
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
    "crossing_point": r"crossing point $y_\times$",
    "crossing_mixing": "mixing rate at even odds",
    "tipping_share": "share that must be converted",
}


def sweep(result: Dataset, x: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A line with 95% intervals along `x`, for each combination of the other parameters.

    By default `x` is time, or else the parameter with the most values. A triangle marks the lower
    bound of a time that some runs did not finish.
    """
    paths = "adoption" in result
    sizes = {str(name): n for name, n in result["adoption" if paths else "estimate"].sizes.items()}
    if not sizes:
        raise InputError("a single number has nothing to plot")
    x = choice("axis", x or ("t" if paths else max(sizes, key=sizes.__getitem__)), sizes)
    ax, others = axes(ax), [name for name in sizes if name != x]
    grid = product(*(result[name].values.tolist() for name in others))
    for values, color, marker in zip(grid, cycle(PALETTE), cycle(MARKERS)):
        place = dict(zip(others, values, strict=True))
        line = result.sel(place).sortby(x)
        label = literal(", ".join(f"{name} = {value}" for name, value in place.items()))
        at = line[x].values
        at = np.array([literal(text) for text in at]) if at.dtype.kind in "OUT" else at
        if paths:
            mean, reach = line["adoption"].values, 1.96 * line["stderr"].values
            ax.plot(at, mean, color=color, label=label or None)
            ax.fill_between(at, mean - reach, mean + reach, color=color, alpha=0.25, linewidth=0)
            continue
        value, low, high = (line[n].values for n in ("estimate", "interval_low", "interval_high"))
        known = np.isfinite(value)
        ax.vlines(at, np.where(known, low, np.nan), np.where(known, high, np.nan), color=color)
        ax.plot(at, value, marker=marker, markersize=4, color=color, label=label or None)
        ax.plot(at, np.where(known, np.nan, low), "^", color=color, mfc="white", zorder=3)
        ax.plot(at, np.where(known, value, low), ":", color=color, linewidth=1)
    ax.set(xlabel=_LABELS.get(x, literal(x)), ylabel=_LABELS[result.attrs["question"]])
    return legend(ax)
