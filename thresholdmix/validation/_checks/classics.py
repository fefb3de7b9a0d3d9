"""Classic results for cascades on random graphs, solved and then simulated."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, stats

from ... import lattice
from ...ensemble._internal import child_seed
from ...model import Constant, Model, Network, networks
from .measure import Bench, Measure, Measures, sampled

_SIZE, _WATTS, _SEED = 20_000, 0.18, 0.0005


def watts_window() -> tuple[float, float]:
    """Cascades need more than one onward tie, on average, to nodes that one neighbour converts."""
    vulnerable = np.arange(1, math.floor(1 / _WATTS) + 1)

    def excess(mean: float) -> float:
        return (
            vulnerable * (vulnerable - 1) * stats.poisson.pmf(vulnerable, mean)
        ).sum() / mean - 1

    return optimize.brentq(excess, 0.5, 3), optimize.brentq(excess, 3, 10)


def bootstrap_threshold(degree: int) -> float:
    """The seed share at which the recursion on a tree, with two neighbours needed, runs away."""

    def seed(q: float) -> float:
        return 1 - (1 - q) / stats.binom.cdf(1, degree - 1, q)

    return -optimize.minimize_scalar(
        lambda q: -seed(q), bounds=(0, 1 - 1e-7), options={"xatol": 1e-10}
    ).fun


def _final_share(degrees: dict[int, float], threshold: float, seed: float) -> float:
    """Gleeson and Cahalane's recursion for an infinite tree-like graph."""
    k, shares = np.array(list(degrees)), np.array(list(degrees.values()))
    enough, q = np.floor(threshold * k), seed
    for _ in range(3000):
        q = seed + (1 - seed) * (k * shares) @ stats.binom.sf(enough, np.maximum(k - 1, 0), q) / (
            k @ shares
        )
    return float(seed + (1 - seed) * shares @ stats.binom.sf(enough, k, q))


def _simulated(
    bench: Bench, graph: Callable[..., Network], threshold: float, seed: float, key: int
) -> tuple[float, float, float]:
    """The mean final adoption over fresh graphs, its standard error and its degrees of freedom."""
    ends = []
    for index in range(12 * bench.scale):
        rng = child_seed(bench.seed, key, index)
        model = Model(Constant(threshold), graph(rng), irreversible=True, updating="synchronous")
        ends.append(
            lattice.trajectory(model, y0=seed, until=1e6, points=2, runs=1, rng=rng + 1).mean[-1]
        )
    return float(np.mean(ends)), float(stats.sem(ends)), len(ends) - 1


def watts(bench: Bench) -> Measures:
    """On each side of each edge of the window, a small seed ends where the recursion says."""
    low, high = watts_window()
    for key, (place, mean) in enumerate(
        {
            "below": 0.8 * low,
            "just inside": 1.3 * low,
            "still inside": 0.97 * high,
            "above": 1.2 * high,
        }.items()
    ):
        degrees = {k: stats.poisson.pmf(k, mean) for k in range(60)}
        found, error, freedom = _simulated(
            bench, lambda rng, z=mean: networks.poisson(5 * _SIZE, z, rng=rng), _WATTS, _SEED, key
        )
        name = f"Watts window {low:.4f} to {high:.4f}: y {place}, z = {mean:.2f}"
        yield sampled(name, found, _final_share(degrees, _WATTS, _SEED), error, freedom)


def bootstrap(bench: Bench) -> Measures:
    """Below the critical seed the spread stops where the recursion says, and above it all adopt."""
    for degree in (3, 4):
        critical, threshold = bootstrap_threshold(degree), 1.5 / degree

        def graph(rng: int, degree: int = degree) -> Network:
            return networks.random_regular(_SIZE, degree, rng=rng)

        name = f"bootstrap, degree {degree}, critical seed {critical:.4f}: y"
        found, error, freedom = _simulated(bench, graph, threshold, 0.9 * critical, degree)
        yield sampled(
            f"{name} 10% below",
            found,
            _final_share({degree: 1}, threshold, 0.9 * critical),
            error,
            freedom,
        )
        found, *_ = _simulated(bench, graph, threshold, 1.1 * critical, 10 + degree)
        # With degree 3 a cycle of rejecters holds out, and a few short ones occur at any size.
        yield Measure(f"{name} 10% above", found, 1, 1 - found, 20 / _SIZE)
