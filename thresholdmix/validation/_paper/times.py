"""Figure 6."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import lattice, plot
from ...plot._style import BLUE, GREEN, GREY, VERMILION, axes, plain_ticks
from .study import PAPER, Study

TITLE = "The mean time from y = 1 down to y*, and its distribution at mixing 0.1 (inset)."


def make(study: Study, figure: Figure) -> None:
    effort, rates = study.effort, [0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.12, 0.135, 0.15]
    sides, colors = [effort.side(side) for side in (100, 200, 400)], [BLUE, VERMILION, GREEN]
    until = 5000 // effort.shrink**2
    study.choices.append(
        f"The caption gives no rates. We chose ten, with {effort.runs:,} runs a point, and bars "
        f"for 95% intervals. If any run is unfinished at t = {until}, a triangle marks the lower "
        "bound."
    )
    means = study.sweep(
        "means", lattice.transition_time, {"side": sides[:2], "mixing": rates}, until=until
    )
    options: dict[str, Any] = {
        "model": PAPER.replace(mixing=0.1),
        "until": until,
        "keep_runs": True,
    }
    samples = study.sweep("samples", lattice.transition_time, {"side": sides}, **options)[
        "samples"
    ].values
    fastest = lattice.fastest_mixing(
        PAPER.replace(side=sides[0]), runs=effort.runs, **study.options("fastest")
    )
    study.table("valley", mixing=fastest.x, time=fastest.values, stderr=fastest.errors)
    least, (low, high) = fastest.curve[1].min(), fastest.interval
    inside = (means["interval_low"].sel(side=sides[0]).values[[0, -1]] > least).all()
    found = f"{least:.1f} at mixing {fastest.estimate:.4f} (L = {sides[0]})"
    study.judge(
        "the least mean time", "at an intermediate rate", found, inside, f"{low:.4f} to {high:.4f}"
    )
    spreads = -np.subtract(*np.quantile(np.nan_to_num(samples, nan=until), [0.25, 0.75], axis=1))
    found = "interquartile range " + ", ".join(f"{spread:.2f}" for spread in spreads)
    study.judge("the distribution as L grows", "narrower", found, (np.diff(spreads) < 0).all())

    ax = plot.sweep(means, "mixing", ax=figure.add_subplot())
    ax.axvline(fastest.estimate, ymax=0.3, color=GREY, ls=":")
    ax.set(xscale="log", yscale="log", ylabel=r"mean transition time $\langle T_R \rangle$")
    plain_ticks(ax.xaxis, [0.005, 0.01, 0.02, 0.05, 0.1, 0.15])
    plain_ticks(
        ax.yaxis, [tick for tick in (50, 100, 200, 500, 1000, 2000) if tick < ax.get_ylim()[1]]
    )
    ax.legend(
        ax.get_legend_handles_labels()[0],
        [f"$L$ = {side}" for side in sides[:2]],
        frameon=False,
        loc="lower left",
    )
    inset, edges = axes(ax.inset_axes((0.36, 0.58, 0.4, 0.4))), np.linspace(25, 95, 71)
    for side, color, times in zip(sides, colors, samples, strict=True):
        inset.stairs(
            np.histogram(times, edges)[0] / len(times), edges, color=color, label=f"$L$ = {side}"
        )
    inset.set(xlabel="$T_R$", ylabel="density")
    inset.legend(frameon=False, fontsize=8)
    inset.tick_params(labelsize=8)
