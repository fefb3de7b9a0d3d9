"""Figure 2."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.figure import Figure

from ... import lattice, plot, theory
from ..._base import Floats
from ...model import Lattice, Model, Normal, WellMixed
from ...plot._internal import BLUE, GREEN, VERMILION
from .study import Claim, Study
from .verdicts import AGREES, DIFFERS, largest_size

TITLE = "The mean field's phase plane and potentials, with the lattice at mixing 4 (crosses)."
_COLORS = {4: BLUE, 12: VERMILION, 24: GREEN, math.inf: "black"}
_RUNS = 16


def make(study: Study, figure: Figure) -> None:
    study.choices.append(
        f"Each cross is the mean drift of {_RUNS} runs as they pass through a range of y, with a "
        "95% interval. A good approximation stays within a tenth of the largest drift. "
        "The potential has the minus sign that the paper's formula drops."
    )
    ax = figure.add_subplot()
    y = np.linspace(0, 1, 201)
    thresholds = Normal(0.6, 0.225)
    inset = ax.inset_axes((0.2, 0.74, 0.3, 0.25))
    for n, color in _COLORS.items():
        model = Model(thresholds, WellMixed(neighbors=n))
        label = f"$n = {n}$".replace("inf", r"\infty")
        for draw, panel in ((plot.drift, ax), (plot.potential, inset)):
            first = len(panel.lines)
            draw(model, ax=panel, color=color, label=label)
            panel.lines[first].set_linestyle("--" if n == math.inf else "-")
        curves = {"drift": theory.drift_at(model, y), "potential": theory.potential_at(model, y)}
        study.table(f"theory-{n}", y=y, **curves)
        if n == math.inf:
            continue
        stated = "2" if n == 24 else "1"
        count = str(len(theory.equilibria(model).stable))
        verdict = AGREES if count == stated else DIFFERS
        quantity = f"stable equilibria with {n} neighbors"
        study.claims.append(Claim(quantity, stated, count, "exact", verdict))
        mixed = Model(thresholds, Lattice(study.effort.side(100), int(n)), mixing=4)
        options = {"until": 60, "points": 601, **study.options(str(n), resumable=False)}
        paths = lattice.phase_paths(mixed, y0=[1] * _RUNS, **options)
        at, drift, errors = _binned(paths)
        study.table(f"lattice-{n}", y=at, drift=drift, stderr=errors)
        ax.errorbar(at, drift, 1.96 * errors, fmt="x", color=color, ms=6, elinewidth=0.7)
        gaps = drift - theory.drift_at(model, at)
        study.claims.append(judge_drift(int(n), gaps, errors, np.abs(curves["drift"]).max()))
    ax.set_ylim(top=0.17)
    ax.legend(frameon=False, loc="lower right")
    inset.set(xlabel="$y$", ylabel="$V_n(y)$")
    inset.tick_params(labelsize=8)
    for line in inset.lines:
        line.set(markersize=3, linewidth=1)


def judge_drift(neighbors: int, gaps: Floats, errors: Floats, largest_drift: float) -> Claim:
    interval = largest_size(gaps, errors)
    return Claim(
        f"lattice against mean field, {neighbors} neighbors",
        "a good approximation",
        f"drift within {np.abs(gaps).max():.4f}",
        str(interval),
        interval.below(largest_drift / 10),
    )


def _binned(paths: lattice.PhasePaths) -> Floats:
    """The mean y and drift in each range of y that most runs pass, and the drift's error."""
    rows = []
    bins = np.rint(paths.y * 25)
    for value in np.unique(bins):
        inside = bins == value
        counts = inside.sum(axis=1)
        if (seen := counts > 0).sum() > _RUNS / 2:
            y, drift = (
                (values * inside).sum(axis=1)[seen] / counts[seen]
                for values in (paths.y, paths.drift)
            )
            rows.append([y.mean(), drift.mean(), drift.std(ddof=1) / math.sqrt(len(drift))])
    return np.transpose(rows)
