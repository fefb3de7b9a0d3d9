"""The finite-mixing theory's errors against the lattice, for the manual's page on it."""

import thresholdmix as tm
from thresholdmix import lattice, theory

from .timing import Rows

# The first four were fixed before any closure was tried, and the last two before the pair closure
# was held against them.
MODELS = (
    (tm.Normal(0.55, 0.225), 8),
    (tm.Normal(0.53, 0.225), 4),
    (tm.Mixture([tm.Normal(0.45, 0.15), tm.Normal(0.7, 0.2)]), 12),
    (tm.Normal(0.57, 0.225), 24),
    (tm.Normal(0.585, 0.225), 24),
    (tm.Normal(0.59, 0.225), 48),
)
RATES = 0.5, 1, 2
#: From `reproduce --effort paper`, whose lattices are far larger than a benchmark can afford.
PAPERS_CRITICAL_MIXING = 0.1763


def _critical_mixing(model: tm.Model) -> tuple[float, str]:
    if (model.thresholds, model.population.neighbors) == MODELS[0]:
        return PAPERS_CRITICAL_MIXING, str(PAPERS_CRITICAL_MIXING)
    fit = lattice.critical_mixing(
        model, sides=(70, 100, 141, 200), precision=0.002, between=(0.02, 0.8), rng=1
    )
    return fit.estimate, f"{fit.estimate:.3f} ± {fit.interval[1] - fit.estimate:.3f}"


def table() -> Rows:
    yield [
        "Thresholds",
        "n",
        "Critical μ: lattice",
        "closure",
        "first order",
        "AME",
        "Worst error of a stable state",
    ]
    for thresholds, neighbors in MODELS:
        model = tm.Model(thresholds, tm.Lattice(200, neighbors))
        truth, found = _critical_mixing(model)
        cells = []
        for kind in (True, "first_order", "ame"):
            folds = theory.bifurcations(
                model, "mixing", between=(0.02, 2), finite_mixing=kind
            ).folds
            rate = max((fold.parameter for fold in folds), default=None)
            cells.append("none" if rate is None else f"{rate:.3f} ({rate / truth - 1:+.0%})")
        errors = []
        for rate in RATES:
            own = model.replace(mixing=rate)
            for y in theory.equilibria(own, finite_mixing=True).stable:
                path = lattice.trajectory(own, y0=y, until=40, points=2, runs=512, rng=1)
                errors.append(abs(path.mean[-1] - y))
        yield [str(thresholds), str(neighbors), found, *cells, f"{max(errors):.4f}"]


def law() -> Rows:
    """What the first-order law leaves over, times μ². If it is right, each row stays level."""
    rates = 0.5, 1, 2, 4
    yield ["Thresholds", "n", "Upper state", *(f"μ = {rate:g}" for rate in rates)]
    for thresholds, neighbors in (*MODELS[:4], MODELS[-1]):
        model = tm.Model(thresholds, tm.Lattice(200, neighbors))
        upper, cells = theory.mixing_shifts(model).shifts[-1], []
        for rate in rates:
            options = {"y0": upper.y, "until": 40, "points": 2, "runs": 4096, "rng": 1}
            path = lattice.trajectory(model.replace(mixing=rate), **options)
            rest = path.mean[-1] - upper.y - upper.shift / rate
            cells.append(f"{rest * rate**2:.4f} ± {path.stderr[-1] * rate**2:.4f}")
        yield [str(thresholds), str(neighbors), f"{upper.y:.4f} − {-upper.shift:.4f}/μ", *cells]
