"""A sweep over two parameters, as coloured cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from .._base import InputError
from ._style import literal, sweep_label

if TYPE_CHECKING:
    from xarray import Dataset

_MOST_TICKS = 9


def heat_map(ax: Axes, result: Dataset, x: str, y: str, quantity: str) -> Axes:
    """Each value has a cell of the same size, so uneven and worded values serve too."""
    name = "adoption" if "adoption" in result else "estimate"
    if name == "adoption" and "t" not in (x, y):
        quantity += f" at $t$ = {float(result['t'][-1]):g}"
        result = result.isel(t=-1)
    others = [str(dimension) for dimension in result[name].dims if dimension not in (x, y)]
    if varying := [other for other in others if result.sizes[other] > 1]:
        raise InputError(
            f"a heat map has two axes, but {' and '.join(varying)} is swept too; choose one value "
            f"with result.isel({varying[0]}=0)"
        )
    result = result.squeeze(others).sortby([x, y]).transpose(y, x, ...)
    cells = result[name].values
    if spans_decades(result):
        cells = result["log10_estimate"].values
        quantity = rf"$\log_{{10}}$ {quantity}"

    mesh = ax.pcolormesh(np.ma.masked_invalid(cells), cmap="viridis")
    ax.figure.colorbar(mesh, ax=ax, label=quantity)
    for row, column in np.argwhere(~np.isfinite(cells)):
        sign = {np.inf: "∞", -np.inf: "0"}.get(cells[row, column], "?")
        ax.text(column + 0.5, row + 0.5, sign, ha="center", va="center")
    _label(ax.xaxis, x, result[x].values.tolist())
    _label(ax.yaxis, y, result[y].values.tolist())
    return ax


def spans_decades(result: Dataset) -> bool:
    """Whether it holds times that differ so much that only their logarithms can be shown."""
    if result.attrs["question"] != "transition_time":
        return False
    logs = result["log10_estimate"].values
    logs = logs[np.isfinite(logs)]
    return len(logs) > 0 and bool(np.ptp(logs) > 2 or logs.max() > 300)


def _label(axis: Axis, name: str, values: list[Any]) -> None:
    shown = np.arange(0, len(values), -(-len(values) // _MOST_TICKS))
    texts = [
        f"{value:.4g}" if isinstance(value, float) else literal(str(value)) for value in values
    ]
    axis.set_ticks(shown + 0.5, [texts[index] for index in shown])
    axis.set_label_text(sweep_label(name))
    if axis is axis.axes.xaxis and max(map(len, texts)) > 8:
        for text in axis.get_ticklabels():
            text.set(rotation=30, horizontalalignment="right")
