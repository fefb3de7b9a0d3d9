"""The everyday jobs that `speed` times. It runs this file as a process for each build.

Only public names are used, so that earlier commits can do the same jobs.
"""

import json
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

import thresholdmix as tm

from .builds import ROOT
from .timing import PAPER, lattice, seconds


class Work(NamedTuple):
    name: str
    #: It makes the model, which an earlier commit may not know.
    model: Callable[[], tm.Model]
    runs: int
    y0: float = 0.7
    #: None for p+.
    until: float | None = 12


def _small(**changes: Any) -> Callable[[], tm.Model]:
    return lambda: lattice(50, 0.4).replace(**changes)


def _committed() -> tm.Model:
    return lattice(50, 0.4).replace(intervention=tm.Intervention(0.05, committed=True))


def _village(weighted: bool = False) -> tm.Model:
    graph = nx.powerlaw_cluster_graph(200, 5, 0.3, seed=1)
    if weighted:
        nx.set_edge_attributes(graph, {tie: 1 + sum(tie) % 5 for tie in graph.edges}, "weight")
    return tm.Model(PAPER, tm.Network(graph), mixing=0.4)


def _surveyed() -> tm.Model:
    return _village().replace(thresholds=tm.PerNode(PAPER.sample(200, np.random.default_rng(1))))


def _hubs() -> tm.Model:
    return tm.Model(PAPER, tm.Network(nx.barabasi_albert_graph(5000, 3, seed=1)), mixing=0.4)


def _town() -> tm.Model:
    return tm.Model(PAPER, tm.networks.poisson(50_000, 10, rng=1), mixing=0.4)


EVERYDAY = [
    *(
        Work("p+, L = 100, μ = 1.556, y0 = 0.69", lambda: lattice(100, 1.556), runs, 0.69, None)
        for runs in (20, 200, 2000, 100_000)
    ),
    Work("trajectory, L = 50", _small(), 4096),
    Work("the same with noise 0.05", _small(noise=0.05), 4096),
    Work("the same with irreversible adoption", _small(irreversible=True), 4096),
    Work("the same with 5% committed", _committed, 4096),
    Work("the same with open edges", _small(periodic=False), 4096),
    Work("the same with Poisson clocks", _small(updating="poisson"), 4096),
    Work("the same with synchronous updates", _small(updating="synchronous"), 4096),
    Work("a village of 200", _village, 4096),
    Work("5,000 people, with hubs", _hubs, 4096),
    Work("the village, with a given threshold for each", _surveyed, 4096),
    Work("the village, with weights", lambda: _village(weighted=True), 4096),
    Work("50,000 people, with 10 ties each", _town, 1),
    Work("L = 800, μ = 0.19", lambda: lattice(800, 0.19), 1),
    Work("the same from y0 = 1, to t = 50", lambda: lattice(800, 0.19), 1, y0=1, until=50),
]


class Timing(NamedTuple):
    seconds: float
    #: The squared error, as a share of that of a single run.
    error: float = 1.0
    method: str = ""


@cache
def model_of(work: Work) -> tm.Model:
    return work.model()


def time_ours(work: Work, seed: int) -> Timing:
    model = model_of(work)
    options = {"y0": work.y0, "runs": work.runs, "rng": seed, "workers": 1}
    question = tm.lattice.upper_probability
    if work.until is not None:
        question = tm.lattice.trajectory
        options["until"] = work.until
    results = []
    time = seconds(lambda: results.append(question(model, **options)))
    arguments = results[0].record.arguments
    method = f"{arguments['width']} lanes" if "width" in arguments else arguments.get("method", "")
    return Timing(time, _error_of_one_run(results[0]), method)


def _error_of_one_run(result: Any) -> float:
    if result.runs == 1:
        return 1.0
    if isinstance(result, tm.Trajectory):
        return float((result.stderr[-1] / result.sd[-1]) ** 2)
    variance = result.estimate * (1 - result.estimate) * result.runs / (result.runs - 1)
    return float(result.stderr**2 / variance)


def time_plain(work: Work) -> Timing:
    """For one run. Only today's package is asked for this."""
    from . import plain

    return Timing(plain.seconds_a_run(model_of(work), work.y0, work.until))


if __name__ == "__main__":
    # A request is the index of a job, and a seed or null for the plain loop.
    for index, seed in map(json.loads, sys.stdin):
        work = EVERYDAY[index]
        try:
            timing = time_plain(work) if seed is None else time_ours(work, seed)
        except (AttributeError, TypeError, tm.InputError):
            if Path(tm.__file__).is_relative_to(ROOT):
                raise
            timing = None  # an earlier commit lacks the feature
        print(json.dumps(timing), flush=True)
