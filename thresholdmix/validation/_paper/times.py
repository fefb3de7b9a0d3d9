"""Figure 6."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from ... import lattice, plot
from ..._base import Floats
from ...plot._internal import BLUE, GREEN, GREY, VERMILION, axes, plain_ticks
from .study import PAPER, Claim, Study
from .verdicts import Interval, all_of

TITLE = "The mean time from y = 1 down to y*, and its distribution at mixing 0.1 (inset)."


def make(study: Study, figure: Figure) -> None:
    effort = study.effort
    rates = [0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.12, 0.135, 0.15]
    sides = [effort.side(side) for side in (100, 200, 400)]
    until = 5000 // effort.shrink**2
    study.choices.append(
        f"The caption gives no rates. We chose ten, with {effort.runs:,} runs a point, and bars "
        f"for 95% intervals. If any run is unfinished at t = {until}, a triangle marks the lower "
        "bound."
    )
    means = study.sweep(
        "means", lattice.transition_time, {"side": sides[:2], "mixing": rates}, until=until
    )
    at_one_rate = PAPER.replace(mixing=0.1)
    kept = study.sweep(
        "samples",
        lattice.transition_time,
        {"side": sides},
        at_one_rate,
        until=until,
        keep_runs=True,
    )
    samples = kept["samples"].values
    fastest = lattice.fastest_mixing(
        PAPER.replace(side=sides[0]), runs=effort.runs, **study.options("fastest")
    )
    study.table("valley", mixing=fastest.x, time=fastest.values, stderr=fastest.errors)
    study.claims.append(judge_valley(means.sel(side=sides[0]), fastest))
    study.claims.append(judge_spreads(np.nan_to_num(samples, nan=until), study.rng("bootstrap")))
    _draw(figure, means, fastest.estimate, sides, samples)


def _draw(figure: Figure, means: Any, fastest: float, sides: list[int], samples: Floats) -> None:
    ax = plot.sweep(means, "mixing", ax=figure.add_subplot())
    ax.axvline(fastest, ymax=0.3, color=GREY, ls=":")
    ax.set(xscale="log", yscale="log", ylabel=r"mean transition time $\langle T_R \rangle$")
    plain_ticks(ax.xaxis, [0.005, 0.01, 0.02, 0.05, 0.1, 0.15])
    plain_ticks(
        ax.yaxis, [tick for tick in (50, 100, 200, 500, 1000, 2000) if tick < ax.get_ylim()[1]]
    )
    lines, _ = ax.get_legend_handles_labels()
    ax.legend(lines, [f"$L$ = {side}" for side in sides[:2]], frameon=False, loc="lower left")
    inset = axes(ax.inset_axes((0.36, 0.58, 0.4, 0.4)))
    edges = np.linspace(25, 95, 71)
    for side, color, times in zip(sides, (BLUE, VERMILION, GREEN), samples, strict=True):
        counts, _ = np.histogram(times, edges)
        inset.stairs(counts / len(times), edges, color=color, label=f"$L$ = {side}")
    inset.set(xlabel="$T_R$", ylabel="density")
    inset.legend(frameon=False, fontsize=8)
    inset.tick_params(labelsize=8)


def judge_valley(means: Any, fastest: lattice.Fit) -> Claim:
    """The mean times at the slowest and the fastest rate must both lie above the least."""
    least = int(fastest.values.argmin())
    floor = Interval.around(fastest.values[least], fastest.errors[least])
    lows = means["interval_low"].values
    highs = means["interval_high"].values
    excesses = [Interval(lows[end] - floor.high, highs[end] - floor.low) for end in (0, -1)]
    return Claim(
        "the least mean time",
        "at an intermediate rate",
        f"{fastest.curve[1].min():.1f} at mixing {fastest.estimate:.4f} (L = {int(means['side'])})",
        str(Interval(*fastest.interval)),
        all_of(*(excess.above(0) for excess in excesses)),
    )


def judge_spreads(times: Floats, seed: int) -> Claim:
    """`times` is indexed by [side, run]. The errors of their spreads are bootstrapped."""
    rng = np.random.default_rng(seed)
    spreads = stats.iqr(times, axis=1)
    errors = np.array(
        [
            np.std([stats.iqr(rng.choice(sample, len(sample))) for _ in range(100)])
            for sample in times
        ]
    )
    changes = map(Interval.around, np.diff(spreads), np.hypot(errors[1:], errors[:-1]))
    return Claim(
        "the distribution as L grows",
        "narrower",
        "interquartile range " + ", ".join(f"{spread:.2f}" for spread in spreads),
        "± " + ", ".join(f"{1.96 * error:.2f}" for error in errors),
        all_of(*(change.below(0) for change in changes)),
    )
