"""Figure 6."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from ... import lattice, plot
from ..._base import Floats
from ...plot._internal import BLUE, GREEN, GREY, VERMILION, axes, legend, mixing_axis, plain_ticks
from .study import PAPER, Claim, Study
from .verdicts import Interval, all_of

TITLE = (
    "Left: the mean and the median time from y = 1 down to y*, and its distribution at mixing 0.1 "
    "(inset). Right: the share of runs that last, near the critical mixing."
)
_COLORS = (BLUE, VERMILION, GREEN)
_MOST_FOR_A_CURVE = 4096


def make(study: Study, figure: Figure) -> None:
    effort = study.effort
    rates = [0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.12, 0.135, 0.15]
    sides = [effort.side(side) for side in (100, 200, 400)]
    until = 5000 // effort.shrink**2
    study.choices.append(
        f"The caption gives no rates. We chose ten, with {effort.runs:,} runs a point, and bars "
        f"for 95% intervals. If any run is unfinished at t = {until}, the mean is unknown and "
        "only the median is shown. The survival curves are our addition."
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
    curves = {
        side: lattice.transition_time(
            PAPER.replace(side=side, mixing=rates[-1]),
            until=until,
            runs=min(effort.runs, _MOST_FOR_A_CURVE),
            **study.options(f"survival-{side}"),
        )
        for side in sides[:2]
    }
    for side, result in curves.items():
        study.table(f"survival-{side}", **vars(result.survival))

    figure.set_size_inches(11, 4.6)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    _draw_times(axes(left), means, fastest.estimate)
    _draw_densities(axes(left.inset_axes((0.36, 0.58, 0.4, 0.4))), sides, samples)
    for (side, result), color in zip(curves.items(), _COLORS, strict=False):
        plot.survival(result, ax=right, color=color, label=f"$L$ = {side}, μ = {rates[-1]}")
    right.set(xscale="log", xlim=(20, until))
    plain_ticks(right.xaxis, [tick for tick in (20, 50, 100, 300, 1000, 5000) if tick <= until])


def _draw_times(ax: Axes, times: Any, fastest: float) -> None:
    rates = times["mixing"].values
    for side, color in zip(times["side"].values, _COLORS, strict=False):
        line = times.sel(side=side)
        for name, value, ends, style, face in (
            ("mean", "estimate", "interval", "o-", color),
            ("median", "median", "median", "s--", "white"),
        ):
            known = np.isfinite(line[value].values)
            bounds = (line[f"{ends}_{end}"].values[known] for end in ("low", "high"))
            ax.vlines(rates[known], *bounds, color=color)
            label = f"{name}, $L$ = {side}"
            ax.plot(rates, line[value].values, style, color=color, mfc=face, ms=4, label=label)
    ax.axvline(fastest, ymax=0.3, color=GREY, ls=":")
    ax.set(yscale="log", ylabel="transition time $T_R$")
    mixing_axis(ax, "x", (rates[0], rates[-1]))
    low, high = ax.get_ylim()
    plain_ticks(ax.yaxis, [tick for tick in (50, 70, 100, 150, 300, 1000) if low < tick < high])
    legend(ax, "lower left")


def _draw_densities(ax: Axes, sides: list[int], samples: Floats) -> None:
    edges = np.linspace(25, 95, 71)
    for side, color, times in zip(sides, _COLORS, samples, strict=True):
        counts, _ = np.histogram(times, edges)
        ax.stairs(counts / len(times), edges, color=color, label=f"$L$ = {side}")
    ax.set(xlabel="$T_R$", ylabel="density")
    ax.legend(frameon=False, fontsize=8)
    ax.tick_params(labelsize=8)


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
