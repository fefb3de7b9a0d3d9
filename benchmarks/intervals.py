"""How often the searches' 95% intervals hold the truth, over 100 seeds on small models."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

import thresholdmix as tm
from thresholdmix import lattice

from .closures import PAPERS_CRITICAL_MIXING
from .timing import Rows

SEEDS = 100
PAPER = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(30))


def _root(chance: Callable[..., float], near: float, reach: float) -> float:
    """Where a parabola through five large plain ensembles is one half. No search is used."""
    x = near + np.linspace(-reach, reach, 5)
    roots = (Polynomial.fit(x, [chance(value) for value in x], 2) - 0.5).roots().real
    return float(roots[np.abs(roots - near).argmin()])


def _lasting(model: tm.Model, y0: float, until: float) -> float:
    result = lattice.upper_probability(model, y0=y0, until=until, runs=300_000, rng=SEEDS)
    return 1 - result.stops["lower"] / result.runs


def _crossing_point(side: int, mixing: float, until: float, precision: float) -> Any:
    model = PAPER.replace(side=side, mixing=mixing)
    search = partial(lattice.crossing_point, model, until=until, precision=precision)
    return search, lambda near: _root(lambda y0: _lasting(model, y0, until), near, 0.01)


def _crossing_mixing() -> Any:
    search = partial(lattice.crossing_mixing, PAPER, y0=0.72, precision=0.05)

    def chance(mixing: float) -> float:
        return _lasting(PAPER.replace(mixing=mixing), 0.72, 200)

    return search, lambda near: _root(chance, near, 0.05)


def _tipping_share() -> Any:
    model = tm.Model(tm.Normal(0.45, 0.2), tm.Lattice(10), mixing=0.5)

    def chance(share: float) -> float:
        pushed = model.replace(intervention=tm.Intervention(share))
        path = lattice.trajectory(
            pushed, y0=0, until=10, points=2, runs=50_000, rng=SEEDS, keep_runs=True
        )
        return float((path.samples[:, -1] >= 0.5).mean())

    search = partial(lattice.tipping_share, model, until=10, precision=0.01)
    return search, lambda near: _root(chance, near, 0.02)


def _critical_mixing() -> Any:
    """The truth is where the line ends for sides up to 566."""
    options: Any = {"sides": (36, 50, 70), "precision": 0.004, "between": (0.05, 0.4)}
    return partial(lattice.critical_mixing, PAPER, **options), lambda _: PAPERS_CRITICAL_MIXING


def _fastest_mixing() -> Any:
    def floor(near: float) -> float:
        x, means = np.log(near) + np.linspace(-0.5, 0.5, 7), []
        for rate in np.exp(x):
            own = PAPER.replace(mixing=rate)
            times = lattice.transition_time(
                own, until=150, runs=300_000, rng=SEEDS, keep_runs=True
            ).samples
            means.append(np.nan_to_num(times, nan=150).mean())
        turns = Polynomial.fit(x, means, 3).deriv().roots().real
        return float(np.exp(turns[np.abs(turns - np.log(near)).argmin()]))

    return partial(lattice.fastest_mixing, PAPER, until=150, runs=2048), floor


CASES = {
    "`crossing_point`, L = 30, μ = 1": partial(_crossing_point, 30, 1, 200, 0.005),
    "the same near the fold: L = 50, μ = 0.17": partial(_crossing_point, 50, 0.17, 100, 0.01),
    "`crossing_mixing`, L = 30, y0 = 0.72": _crossing_mixing,
    "`tipping_share`, L = 10": _tipping_share,
    "`critical_mixing`, L = 36 to 70": _critical_mixing,
    "`fastest_mixing`, L = 30": _fastest_mixing,
}


def table() -> Rows:
    yield ["Search", "Truth", f"Intervals of {SEEDS} that hold it", "Scatter / stated error"]
    for name, case in CASES.items():
        search, truth_near = case()
        results = [search(rng=seed) for seed in range(SEEDS)]
        truth = truth_near(np.median([result.estimate for result in results]))
        held = sum(result.interval[0] <= truth <= result.interval[1] for result in results)
        deviates = [(result.estimate - truth) / result.stderr for result in results]
        yield [name, f"{truth:.4f}", str(held), f"{np.sqrt(np.mean(np.square(deviates))):.2f}"]
