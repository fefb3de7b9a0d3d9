"""Trajectories and snapshots."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray

from .._base import InputError
from ..ensemble import Trajectory
from ._style import ADOPTION_LABEL, ORANGE, TIME_LABEL, axes

if TYPE_CHECKING:
    from ..lattice import History, Snapshots

_RUNS_DRAWN = 40


def trajectory(
    result: Trajectory,
    *,
    ax: Axes | None = None,
    color: str | None = None,
    label: str | None = None,
) -> Axes:
    """The mean, over some of the runs if they were kept, and otherwise in a band of ± one sd."""
    ax = axes(ax)
    label = result.record.level if label is None else label
    (line,) = ax.plot(result.t, result.mean, color=color, linewidth=2.2, label=label, zorder=3)
    if result.samples is not None:
        runs = result.samples[:_RUNS_DRAWN].T
        ax.plot(result.t, runs, color=line.get_color(), linewidth=0.6, alpha=0.3)
    elif (result.sd > 0).any():
        low, high = (result.mean - result.sd).clip(0), (result.mean + result.sd).clip(max=1)
        ax.fill_between(result.t, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(xlabel=TIME_LABEL, ylabel=ADOPTION_LABEL, ylim=(-0.02, 1.02))
    ax.margins(x=0)
    return ax


def snapshot(result: Snapshots | History, index: int = -1, *, ax: Axes | None = None) -> Axes:
    """The lattice at one of the times of `snapshots` or of a `history`, with adopters in orange."""
    states = picture(result, index)
    ax = axes(ax)
    colors = ListedColormap(["#22303C", ORANGE])
    ax.imshow(states, cmap=colors, vmin=0, vmax=1, interpolation="nearest")
    ax.set(title=f"$t$ = {result.t[index]:g}, $y$ = {result.adoption[index]:.2f}")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return ax


def picture(result: Snapshots | History, index: int) -> NDArray[np.bool_]:
    """The states by row and column."""
    if not hasattr(result, "places"):
        return result.states[index]
    population = result.record.model["population"]
    if population["kind"] != "Lattice":
        raise InputError(
            "only a history on a square lattice has a picture; for a network, draw its `states` "
            "and `places` with networkx"
        )
    by_place = np.empty_like(result.states[index])
    by_place[result.places[index]] = result.states[index]
    return by_place.reshape(population["side"], population["side"])
