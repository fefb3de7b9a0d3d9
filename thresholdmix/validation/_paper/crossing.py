"""Figure 4."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import lattice, plot, theory
from ..._base import Floats
from ...plot._internal import BLUE, GREEN, GREY, MIXING_LABEL, VERMILION, axes, legend, plain_ticks
from .study import PAPER, Study

TITLE = (
    "Left: the crossing point against the mixing rate, with the paper's extrapolation and the "
    "finite-mixing theory. Right: the critical mixing found directly, against the lattice's side."
)


def make(study: Study, figure: Figure) -> None:
    effort = study.effort
    rates = [0.18, 0.19, 0.2, 0.22, 0.25, 0.278, 0.35, 0.5, 1, 2]
    rates = rates if effort.shrink == 1 else rates[3:]
    study.choices.append(
        "The caption names no rates and no curve; the text calls it hyperbolic, so we fit "
        "a + b / (μ - c) to the slower half. Below a rate of about 0.26 the lattice's upper state "
        "lies under Appendix B's upper mark, so a run that has not fallen by t = 200 counts as "
        "ending high."
    )
    model = PAPER.replace(side=effort.side(200))
    options = {"precision": 0.01, "runs": effort.runs, **study.options("crossings")}
    papers_way = lattice.extrapolated_critical_mixing(model, mixing=rates, **options)
    options = {"precision": effort.critical_precision, **study.options("direct")}
    direct = lattice.critical_mixing(PAPER, sides=effort.critical_sides, **options)
    diagram = theory.bifurcations(PAPER, "mixing", between=(0.15, 2.2))
    study.table(
        "crossings", mixing=papers_way.x, crossing_point=papers_way.values, stderr=papers_way.errors
    )
    study.table("critical", side=direct.x, mixing=direct.values, stderr=direct.errors)
    remark = (
        "The crossing point does not follow a hyperbola up to 1, so the result depends on the "
        "rates and the curve that are chosen."
    )
    study.compare("critical mixing, extrapolated as in the paper", "0.168", papers_way, remark)
    remark = (
        "The upper state vanishes in a fold, before the crossing point can reach 1. A finite "
        "lattice lasts for a while below the fold, so it gives a lower value."
    )
    study.compare("critical mixing, where the upper state vanishes", "0.168", direct, remark)

    rows = [
        (rate, y, int(branch.stable))
        for branch in diagram.branches
        for rate, y in zip(branch.parameter, branch.y, strict=True)
    ]
    mixing, y, stable = zip(*rows, strict=True)
    study.table("closure", mixing=mixing, y=y, stable=stable)

    figure.set_size_inches(9, 4.2)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    _draw_crossings(left, papers_way, diagram)
    _draw_sides(axes(right), direct)


def _draw_crossings(ax: Axes, fit: lattice.Fit, diagram: theory.Bifurcations) -> None:
    plot.fit(fit, ax=ax)
    ax.lines[-1].set_label(f"hyperbola, reaching 1 at {fit.estimate:.3f}")
    _, tipping, _ = theory.mixing_shifts(PAPER).shifts
    rates = np.geomspace(0.17, 2.2, 100)
    first_order = tipping.y + (tipping.crossing_shift or 0) / rates
    ax.plot(rates, first_order, color=GREEN, lw=1, label="first-order theory")
    for branch in diagram.branches:
        style, state = ("-", "upper") if branch.stable else ("-.", "unstable")
        ax.plot(
            branch.parameter,
            branch.y,
            style,
            color=VERMILION,
            lw=1,
            label=f"closure: {state} state",
        )
    ax.axhline(tipping.y, color=GREY, ls=":", label="mean field $y_*$")
    ax.set(
        xlabel=MIXING_LABEL, ylabel=r"crossing point $y_\times$", ylim=(0.66, 1), xlim=(0.14, 2.2)
    )
    plain_ticks(ax.xaxis, [0.15, 0.2, 0.3, 0.5, 1, 2])
    legend(ax, "center right")


def _draw_sides(ax: Axes, fit: lattice.Fit) -> None:
    def scaled(sides: Floats) -> Floats:
        return 1e3 * sides ** (-4 / 3)

    bars = 1.96 * fit.errors
    ax.errorbar(scaled(fit.x), fit.values, bars, fmt="o", ms=4, color=BLUE, label="lattice")
    sides, rates = fit.curve
    ax.plot(scaled(sides), rates, "--", color=BLUE, lw=1)
    _, high = fit.interval
    label = rf"$L \to \infty$: {fit.estimate:.4f}"
    ax.errorbar(0, fit.estimate, high - fit.estimate, fmt="D", color=GREEN, label=label)
    ax.axhline(0.168, color=GREY, ls=":", label="the paper: 0.168")
    ax.set(xlabel="$1000\\,L^{-4/3}$", ylabel=r"$\mu$ at which half of the runs last")
    legend(ax)
