"""Trajectories and snapshots."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ..ensemble._results import Trajectory
from ._style import ADOPTION_LABEL, ORANGE, TIME_LABEL, axes

if TYPE_CHECKING:
    from ..lattice import Snapshots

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


def snapshot(result: Snapshots, index: int = -1, *, ax: Axes | None = None) -> Axes:
    """One of the snapshots, with adopters in orange."""
    ax = axes(ax)
    colors = ListedColormap(["#22303C", ORANGE])
    ax.imshow(result.states[index], cmap=colors, vmin=0, vmax=1, interpolation="nearest")
    ax.set(title=f"$t$ = {result.t[index]:g}, $y$ = {result.adoption[index]:.2f}")
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return ax
