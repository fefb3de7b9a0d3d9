"""Figure 5."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ... import lattice, plot, theory
from ...plot._internal import BLUE, legend
from .study import PAPER, Claim, Study
from .verdicts import Interval

TITLE = "Runs falling onto the slow manifold at mixing 0.278, and its effective potential (inset)."
_SETTLED = 8


def make(study: Study, figure: Figure) -> None:
    effort = study.effort
    model = PAPER.replace(side=study.effort.side(800), mixing=0.278)
    study.choices.append(
        "The drift is counted from the sites that would flip. The projection curve is the mean of "
        "four repeats, in a band of two standard errors. The crossing point is at L = "
        f"{effort.side(200)}. Runs approach the curve if each has closed two thirds of the widest "
        f"first gap from t = {_SETTLED} on."
    )
    starts = np.arange(1, 10) / 10
    paths = lattice.phase_paths(
        model, y0=starts, until=40, points=321, **study.options("paths", resumable=False)
    )
    curve = lattice.projection(model, **study.options("curve", resumable=False))
    options = {"runs": effort.runs, "precision": 0.01, **study.options("crossing")}
    crossing = lattice.crossing_point(model.replace(side=effort.side(200)), **options)
    closure = theory.drift_at(model, curve.y, finite_mixing=True)
    study.table("paths", y0=starts[:, None], t=paths.t, y=paths.y, drift=paths.drift)
    columns = {
        name: getattr(curve, name)
        for name in ("y", "drift", "stderr", "potential", "potential_stderr")
    }
    study.table("projection", **columns, closure_drift=closure)
    remark = "From 0.76 most runs end high. The paper gives two digits and no error."
    study.compare("crossing point at mixing 0.278", "0.76", crossing, remark)
    study.claims.append(judge_approach(paths, curve))

    ax = plot.phase_paths(paths, ax=figure.add_subplot())
    plot.projection(curve, ax=ax)
    ax.plot(curve.y, theory.drift_at(model, curve.y), "k--", lw=1, label="mean field")
    ax.plot(curve.y, closure, ":", color=BLUE, lw=1.5, label="cluster closure, with $y$ held")
    legend(ax, "upper left")
    ax.set_ylim(top=0.05)
    inset = plot.projection(curve, ax=ax.inset_axes((0.7, 0.1, 0.29, 0.32)), potential=True)
    inset.set(xlabel="", ylabel=r"$V_n^\mu(y)$")
    inset.tick_params(labelsize=8)


def judge_approach(paths: lattice.PhasePaths, curve: lattice.Projection) -> Claim:
    """Each run is an independent trial of the claim, so its noise is part of its gap."""
    gaps = np.abs(paths.drift - np.interp(paths.y, curve.y, curve.drift))
    first = gaps[:, 0].max()
    late = gaps[:, paths.t >= _SETTLED].max()
    reach = 1.96 * float(curve.stderr.max())
    interval = Interval(max(late - reach, 0), late + reach)
    found = f"within {late:.4f} of it after t = {_SETTLED}, from {first:.4f}"
    return Claim("runs approach one curve", "yes", found, str(interval), interval.below(first / 3))
