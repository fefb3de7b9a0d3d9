"""Figure 2."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure

from ... import lattice, plot, theory
from ...model import Lattice, Model, Normal, WellMixed
from ...plot._style import BLUE, GREEN, VERMILION
from .study import Study

TITLE = "The mean field's phase plane and potentials, with the lattice at mixing 4 (crosses)."
_COLORS = {4: BLUE, 12: VERMILION, 24: GREEN, math.inf: "black"}
_RUNS = 16


def make(study: Study, figure: Figure) -> None:
    study.choices.append(
        f"Each cross is the mean of {_RUNS} runs at one whole time, with 95% intervals. The "
        "potential has the minus sign that the paper's formula drops, so that wells are minima."
    )
    ax, y, thresholds = figure.add_subplot(), np.linspace(0, 1, 201), Normal(0.6, 0.225)
    inset = ax.inset_axes((0.39, 0.66, 0.3, 0.33))
    for n, color in _COLORS.items():
        model, label = (
            Model(thresholds, WellMixed(neighbors=n)),
            f"$n = {n}$".replace("inf", r"\infty"),
        )
        for draw, panel in ((plot.drift, ax), (plot.potential, inset)):
            first = len(panel.lines)
            draw(model, ax=panel, color=color, label=label)
            panel.lines[first].set_linestyle("--" if n == math.inf else "-")
        curves = {"drift": theory.drift_at(model, y), "potential": theory.potential_at(model, y)}
        study.table(f"theory-{n}", y=y, **curves)
        if n == math.inf:
            continue
        count, stated = len(theory.equilibria(model).stable), 2 if n == 24 else 1
        study.judge(
            f"stable equilibria with {n} neighbors",
            str(stated),
            str(count),
            count == stated,
            "exact",
        )
        mixed = Model(thresholds, Lattice(study.effort.side(100), int(n)), mixing=4)
        paths = lattice.phase_paths(
            mixed, y0=[1] * _RUNS, until=40, points=41, **study.options(str(n), False)
        )
        means = paths.y.mean(axis=0), paths.drift.mean(axis=0)
        errors = [own.std(axis=0, ddof=1) / math.sqrt(_RUNS) for own in (paths.y, paths.drift)]
        study.table(
            f"lattice-{n}",
            t=paths.t,
            y=means[0],
            drift=means[1],
            y_stderr=errors[0],
            drift_stderr=errors[1],
        )
        ax.errorbar(
            *means, 1.96 * errors[1], 1.96 * errors[0], "x", color=color, ms=5, elinewidth=0.5
        )
        gap = np.abs((paths.drift - theory.drift_at(model, paths.y)).mean(axis=0)).max()
        close = gap < 0.1 * np.abs(curves["drift"]).max()
        study.judge(
            f"lattice against mean field, {n} neighbors",
            "a good approximation",
            f"drift within {gap:.4f}",
            close,
        )
    ax.set_ylim(top=0.13)
    ax.legend(frameon=False, loc="lower right")
    inset.set(xlabel="$y$", ylabel="$V_n(y)$")
    inset.tick_params(labelsize=8)
    for line in inset.lines:
        line.set(markersize=3, linewidth=1)
