"""Figure 1."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ... import lattice, plot
from ..._base import Floats
from ...model import Lattice, Model, Normal
from .study import Claim, Study
from .verdicts import Interval, all_of

TITLE = "One initial pattern under four neighborhoods, without mixing. Adopters are orange."
_NEIGHBORS = (4, 8, 24, 48)
_START = 0.3
_MIDDLE = 5
_FROZEN = 1e9
_RUNS = 400
_LOW = 1 / 2
_VERY_HIGH = 2 / 3


def make(study: Study, figure: Figure) -> None:
    side = study.effort.side(100)
    times = [0, _MIDDLE, _FROZEN]
    study.choices.append(
        "The caption gives no start, times or neighborhoods. To show the effect that the text "
        f"describes we chose y0 = {_START}, t = {_MIDDLE} for the middle, and 4 to 48 neighbors. "
        f"The picture is one run, and the verdict rests on the means of {_RUNS}: low is under a "
        "half, and very high over two thirds."
    )
    models = [Model(Normal(0.45, 0.3), Lattice(side, n)) for n in _NEIGHBORS]
    films = [lattice.snapshots(m, y0=_START, times=times, rng=study.rng("start")) for m in models]
    rows, columns = np.indices((side, side))
    states = {
        f"n{n}_{name}": film.states[index].astype(int)
        for n, film in zip(_NEIGHBORS, films, strict=True)
        for index, name in enumerate(["start", "middle", "end"])
    }
    study.table("sites", row=rows, column=columns, threshold=films[0].thresholds[0], **states)
    options: dict[str, Any] = {"y0": _START, "until": _FROZEN, "points": 2, "runs": _RUNS}
    ends = [
        lattice.trajectory(model, **options, **study.options(f"end-{n}"))
        for n, model in zip(_NEIGHBORS, models, strict=True)
    ]
    means, errors = np.transpose([(end.mean[-1], end.stderr[-1]) for end in ends])
    study.table("ends", neighbors=_NEIGHBORS, adoption=means, stderr=errors)
    study.claims.append(judge_ends(means, errors))

    figure.set_size_inches(7, 5.9)
    for panels, n, film in zip(figure.subplots(3, 4).T, _NEIGHBORS, films, strict=True):
        for index, time in enumerate(["0", str(_MIDDLE), r"\infty"]):
            ax = panels[index]
            plot.snapshot(film, index, ax=ax)
            heading = f"{n} neighbors\n" if index == 0 else ""
            ax.set_title(f"{heading}$t = {time}$, $y$ = {film.adoption[index]:.2f}", fontsize=10)


def judge_ends(means: Floats, errors: Floats) -> Claim:
    fewest = Interval.around(means[0], errors[0])
    most = Interval.around(means[-1], errors[-1])
    return Claim(
        "mean final adoption as the neighborhood grows",
        "low to very high",
        ", ".join(f"{y:.2f}" for y in means),
        f"first {fewest}; last {most}",
        all_of(fewest.below(_LOW), most.above(_VERY_HIGH)),
    )
