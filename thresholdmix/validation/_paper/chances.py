"""Figure 3."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ... import lattice, theory
from ...ensemble import Estimate
from ...plot._internal import (
    BLUE,
    CHANCE_LABEL,
    GREEN,
    GREY,
    MIXING_LABEL,
    SKY,
    VERMILION,
    axes,
    plain_ticks,
)
from .study import PAPER, Claim, Study
from .verdicts import largest_size

TITLE = (
    "The chance of ending high against the mixing rate, and against mixing / L in the inset. Lines "
    "are the first-order theory, with nothing fitted."
)
_ROUGHLY = 0.05
_COLORS = (VERMILION, GREEN, BLUE, SKY)
_MARKERS = "os^"


def make(study: Study, figure: Figure) -> None:
    sides = [study.effort.side(side) for side in (50, 100, 200)]
    (tipping,) = theory.equilibria(PAPER).unstable
    rates = [0.4, 0.55, 0.75, 1.1, 1.556, 2.5, 5, 12]
    starts = [0.66, tipping, 0.69, 0.71]
    study.choices.append(
        f"The caption gives no sides or rates. We chose L = {', '.join(map(str, sides))} and eight "
        f"rates, with {study.effort.runs:,} runs a point. Bars are 95% intervals. "
        f"Roughly one curve means within {_ROUGHLY}."
    )
    found = study.sweep(
        "chances", lattice.upper_probability, {"side": sides, "y0": starts, "mixing": rates}
    )
    over = {"side": sides, "y0": starts, "mixing": np.geomspace(0.35, 14, 60)}
    predicted = study.sweep("theory", theory.upper_probability, over, method="finite_mixing")

    study.compare("unstable equilibrium y*", "0.6752", tipping)
    evens = _even_odds(study, sides)
    small, large = (found.sel(y0=tipping, side=side) for side in sides[-2:])
    study.claims.append(judge_collapse(small, large))
    _draw(figure, found, predicted, tipping, even_odds=evens[1].estimate)


def _even_odds(study: Study, sides: list[int]) -> list[Estimate]:
    """For each side, the mixing rate at which p+ is one half."""
    evens = []
    runs = study.effort.runs
    for side in sides:
        even = lattice.crossing_mixing(
            PAPER.replace(side=side),
            y0=0.69,
            precision=400 / side / runs**0.5,
            runs=runs,
            **study.options(f"even-{side}"),
        )
        remark = (
            "The paper gives one value for all sides, with no error; p+ is 0.50 there to two "
            "digits."
        )
        study.compare(f"mixing at which p+ = 1/2 from y0 = 0.69, L = {side}", "1.556", even, remark)
        evens.append(even)
    rates = [even.estimate for even in evens]
    study.table("even-odds", side=sides, mixing=rates, stderr=[even.stderr for even in evens])
    return evens


def _draw(figure: Figure, found: Any, predicted: Any, tipping: float, even_odds: float) -> None:
    ax = axes(figure.add_subplot())
    inset = axes(ax.inset_axes((0.67, 0.11, 0.32, 0.42)))
    sides = found["side"].values.tolist()
    for y0, color in zip(found["y0"].values, _COLORS, strict=True):
        for side, marker in zip(sides, _MARKERS, strict=True):
            points = found.sel(side=side, y0=y0)
            line = predicted.sel(side=side, y0=y0)
            if y0 > tipping:
                _draw_series(ax, points, line, scale=1, color=color, fmt=marker, ms=5)
            if y0 < 0.7:
                _draw_series(inset, points, line, scale=side, color=color, fmt=marker, ms=3)
    ax.plot([even_odds, even_odds], [0, 0.5], ":", color=GREY)
    ax.annotate(rf"$\tilde\mu$ = {even_odds:.3f}", (even_odds * 1.04, 0.01), color=GREY)
    ax.set(
        xscale="log", xlabel=MIXING_LABEL, ylabel=CHANCE_LABEL, ylim=(-0.02, 1.02), xlim=(0.33, 15)
    )
    plain_ticks(ax.xaxis, [0.5, 1, 2, 5, 10])
    inset.set(xscale="log", ylabel="$p_+$")
    inset.set_xlabel(r"$\mu / L$", labelpad=-2)
    inset.tick_params(labelsize=8)

    names = ["$y_0$ = 0.66", "$y_0 = y_*$", "$y_0$ = 0.69", "$y_0$ = 0.71"]
    names += [f"$L$ = {side}" for side in sides]
    keys = [Line2D([], [], color=color, lw=3) for color in _COLORS]
    keys += [Line2D([], [], color=GREY, marker=marker, ls="") for marker in _MARKERS]
    figure.legend(
        keys,
        names,
        loc="outside upper center",
        ncols=7,
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handlelength=1,
    )


def _draw_series(ax: Axes, points: Any, line: Any, scale: int, color: str, **style: Any) -> None:
    bars = np.abs([points[end] - points["estimate"] for end in ("interval_low", "interval_high")])
    ax.errorbar(points["mixing"] / scale, points["estimate"], bars, color=color, **style)
    ax.plot(line["mixing"] / scale, line["estimate"], color=color, linewidth=0.7)


def judge_collapse(small: Any, large: Any) -> Claim:
    """Each is a sweep over the mixing rate, at one side."""
    known, wanted = (np.log(sweep["mixing"] / sweep["side"]).values for sweep in (small, large))
    shared = wanted >= known[0]
    chances, errors = (np.interp(wanted, known, small[name]) for name in ("estimate", "stderr"))
    gaps = (large["estimate"].values - chances)[shared]
    interval = largest_size(gaps, np.hypot(large["stderr"].values, errors)[shared])
    return Claim(
        "p+ from y* against mixing / L",
        "one curve, roughly",
        f"the two largest sides within {np.abs(gaps).max():.3f}",
        str(interval),
        interval.below(_ROUGHLY),
    )
