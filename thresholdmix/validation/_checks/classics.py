"""Classic results for cascades on random graphs, solved and then simulated."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize, stats

from ... import lattice
from ...ensemble._internal import child_seed
from ...model import Constant, Model, Network, networks
from .measure import Bench, Measure, Measures, sampled

_SIZE = 20_000
_WATTS = 0.18
_SEED = 0.0005


def watts_window() -> tuple[float, float]:
    """Cascades need more than one onward tie, on average, to nodes that one neighbour converts."""
    vulnerable = np.arange(1, math.floor(1 / _WATTS) + 1)

    def excess(mean: float) -> float:
        onward = vulnerable * (vulnerable - 1) * stats.poisson.pmf(vulnerable, mean)
        return onward.sum() / mean - 1

    return optimize.brentq(excess, 0.5, 3), optimize.brentq(excess, 3, 10)


def bootstrap_threshold(degree: int) -> float:
    """The seed share at which the recursion on a tree, with two neighbours needed, runs away."""

    def seed(q: float) -> float:
        return 1 - (1 - q) / stats.binom.cdf(1, degree - 1, q)

    bounds = 0, 1 - 1e-7
    peak = optimize.minimize_scalar(lambda q: -seed(q), bounds=bounds, options={"xatol": 1e-10})
    return -peak.fun


def _final_share(degrees: dict[int, float], threshold: float, seed: float) -> float:
    """Gleeson and Cahalane's recursion for an infinite tree-like graph."""
    k = np.array(list(degrees))
    shares = np.array(list(degrees.values()))
    too_few = np.floor(threshold * k)
    q = seed  # the chance that the node at the far end of a tie adopts without it
    for _ in range(3000):
        converted = stats.binom.sf(too_few, np.maximum(k - 1, 0), q)
        q = seed + (1 - seed) * (k * shares) @ converted / (k @ shares)
    return float(seed + (1 - seed) * shares @ stats.binom.sf(too_few, k, q))


def _simulated(
    bench: Bench, graph: Callable[..., Network], threshold: float, seed: float, key: int
) -> tuple[float, float, float]:
    """The mean final adoption over fresh graphs, its standard error and its degrees of freedom."""
    ends = []
    for index in range(12 * bench.scale):
        rng = child_seed(bench.seed, key, index)
        model = Model(
            Constant(threshold), graph(rng=rng), irreversible=True, updating="synchronous"
        )
        path = lattice.trajectory(model, y0=seed, until=1e6, points=2, runs=1, rng=rng + 1)
        ends.append(path.mean[-1])
    return float(np.mean(ends)), float(stats.sem(ends)), len(ends) - 1


def watts(bench: Bench) -> Measures:
    """On each side of each edge of the window, a small seed ends where the recursion says."""
    low, high = watts_window()
    places = {
        "below": 0.8 * low,
        "just inside": 1.3 * low,
        "still inside": 0.97 * high,
        "above": 1.2 * high,
    }
    for key, (place, mean) in enumerate(places.items()):
        degrees = {k: stats.poisson.pmf(k, mean) for k in range(60)}
        graph = partial(networks.poisson, 5 * _SIZE, mean)
        found, error, freedom = _simulated(bench, graph, _WATTS, _SEED, key)
        name = f"Watts window {low:.4f} to {high:.4f}: y {place}, z = {mean:.2f}"
        yield sampled(name, found, _final_share(degrees, _WATTS, _SEED), error, freedom)


def bootstrap(bench: Bench) -> Measures:
    """Below the critical seed the spread stops where the recursion says, and above it all adopt."""
    for degree in (3, 4):
        critical = bootstrap_threshold(degree)
        threshold = 1.5 / degree
        graph = partial(networks.random_regular, _SIZE, degree)
        name = f"bootstrap, degree {degree}, critical seed {critical:.4f}: y"

        found, error, freedom = _simulated(bench, graph, threshold, 0.9 * critical, key=degree)
        expected = _final_share({degree: 1}, threshold, 0.9 * critical)
        yield sampled(f"{name} 10% below", found, expected, error, freedom)
        found, *_ = _simulated(bench, graph, threshold, 1.1 * critical, key=10 + degree)
        # With degree 3 a cycle of rejecters holds out, and a few short ones occur at any size.
        yield Measure(f"{name} 10% above", found, 1, gap=1 - found, tolerance=20 / _SIZE)
