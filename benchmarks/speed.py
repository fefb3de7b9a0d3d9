"""Speed against a plain loop, on one core and at equal standard error.

Our times include all of each call. The plain loop makes fewer runs, and its time is scaled to as
many independent ones as would give the error that we state.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import thresholdmix as tm
from thresholdmix.theory._mean_field.marks import outcome_marks

from . import plain
from .timing import PAPER, Rows, lattice, seconds

TURNS = 9
_PLAIN_EVENTS = 10**7


class Work(NamedTuple):
    name: str
    model: tm.Model
    runs: int
    y0: float = 0.7
    #: None for p+.
    until: float | None = 12


def _everyday_work() -> Iterator[Work]:
    for runs in (20, 200, 2000, 100_000):
        yield Work("p+, L = 100, μ = 1.556, y0 = 0.69", lattice(100, 1.556), runs, 0.69, None)
    small = lattice(50, 0.4)
    yield Work("trajectory, L = 50", small, 4096)
    for name, changes in {
        "noise 0.05": {"noise": 0.05},
        "irreversible adoption": {"irreversible": True},
        "5% committed": {"intervention": tm.Intervention(0.05, committed=True)},
        "open edges": {"periodic": False},
        "Poisson clocks": {"updating": "poisson"},
        "synchronous updates": {"updating": "synchronous"},
    }.items():
        yield Work(f"the same with {name}", small.replace(**changes), 4096)

    village = nx.powerlaw_cluster_graph(200, 5, 0.3, seed=1)
    for name, network in {
        "a village of 200": tm.Network(village),
        "5,000 people, with hubs": tm.Network(nx.barabasi_albert_graph(5000, 3, seed=1)),
    }.items():
        yield Work(name, small.replace(population=network), 4096)
    survey = tm.PerNode(PAPER.sample(200, np.random.default_rng(1)))
    surveyed = tm.Model(survey, tm.Network(village), mixing=0.4)
    yield Work("the village, with a given threshold for each", surveyed, 4096)
    nx.set_edge_attributes(village, {tie: 1 + sum(tie) % 5 for tie in village.edges}, "weight")
    yield Work("the village, with weights", small.replace(population=tm.Network(village)), 4096)

    large = tm.networks.poisson(50_000, 10, rng=1)
    yield Work("50,000 people, with 10 ties each", small.replace(population=large), 1)
    yield Work("L = 800, μ = 0.19", lattice(800, 0.19), 1)
    yield Work("the same from y0 = 1, to t = 50", lattice(800, 0.19), 1, y0=1, until=50)


def _ask(work: Work, seed: int) -> Any:
    options = {"y0": work.y0, "runs": work.runs, "rng": seed, "workers": 1}
    if work.until is None:
        return tm.lattice.upper_probability(work.model, **options)
    return tm.lattice.trajectory(work.model, until=work.until, **options)


def _error_of_one_run(result: Any) -> float:
    """The squared error, as a share of that of a single run."""
    if result.runs == 1:
        return 1.0
    if isinstance(result, tm.Trajectory):
        return float((result.stderr[-1] / result.sd[-1]) ** 2)
    variance = result.estimate * (1 - result.estimate) * result.runs / (result.runs - 1)
    return result.stderr**2 / variance


def _plain_seconds(work: Work) -> float:
    """For one run."""
    model = work.model
    marks = outcome_marks(model, work.y0) if work.until is None else ()
    job = plain.Job(model.mixing, work.y0, work.until or 1000, *marks, noise=model.noise)
    runs = max(_PLAIN_EVENTS // (20 * model.population.size), 1)
    return seconds(plain.simulate, model.population, job, runs) / runs


def table() -> Rows:
    yield ["Work", "Runs", "Method", "Our time", "Times as fast"]
    for work in _everyday_work():
        results = []

        def ask(seed: int, work: Work = work, results: list = results) -> None:
            results.append(_ask(work, seed))

        turns = range(4 if work.runs > 10_000 else TURNS + 1)
        # The first turn compiles.
        times = np.array([(seconds(partial(ask, s)), _plain_seconds(work)) for s in turns])[1:]
        worth = 1 / np.mean([_error_of_one_run(result) for result in results])
        ratio = np.median(times[:, 1] * worth / times[:, 0])
        arguments = results[0].record.arguments
        method = f"{arguments['width']} lanes" if "width" in arguments else arguments["method"]
        milliseconds = f"{1000 * np.median(times[:, 0]):,.0f} ms"
        yield [work.name, f"{work.runs:,}", method, milliseconds, f"{ratio:.1f}"]


def by_runs() -> Rows:
    """The time for each run should fall steadily, wherever the runs fill a vector."""
    all_runs = 10, 36, 37, 96, 97, 300, 768, 769, 1200, 1300, 3072, 3073, 10_000
    yield ["Runs", *(f"{runs:,}" for runs in all_runs)]
    works = [Work("", lattice(50, 0.4), runs) for runs in all_runs]
    times = [[seconds(_ask, work, seed) / work.runs for work in works] for seed in range(TURNS)]
    yield ["μs a run", *(f"{1e6 * time:.0f}" for time in np.median(times, axis=0))]
