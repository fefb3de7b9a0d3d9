"""Speed against other tools, where they are installed."""

import json
import math
import os
import subprocess
import sys
import time
from functools import cache, partial
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np

import thresholdmix as tm

from .timing import PAPER, Rows, best, lattice, seconds

ONE_CORE = {"rng": 1, "workers": 1}
CASCADES = 10_000


@cache
def python_with(modules: str) -> str | None:
    """PEERS_PYTHON may name an interpreter that has the other tools."""
    for python in (
        sys.executable,
        os.environ.get("PEERS_PYTHON", sys.executable),
        "/usr/bin/python3",
    ):
        command = [python, "-c", f"import {modules}"]
        if Path(python).exists() and not subprocess.run(command, capture_output=True).returncode:
            return python
    return None


def output_of(python: str, script: str, *arguments: object, given: str = "") -> str:
    command = [python, str(Path(__file__).with_name(script)), *map(str, arguments)]
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    return subprocess.check_output(command, input=given, text=True, env=one_core)


def graph_tool(*arguments: object) -> float:
    python = python_with("graph_tool")
    return float(output_of(python, "graph_tool_peer.py", *arguments)) if python else math.nan


def cascade_tools(network: tm.Network, seeds: list[int], ours: tm.Estimate) -> float:
    if not (python := python_with("cynetdiff, pynetim")):
        return math.nan
    given = json.dumps([np.transpose(network.watches.nonzero()).tolist(), seeds, CASCADES])
    taken, size = json.loads(output_of(python, "cascade_peers.py", given=given))
    if abs(size / network.size - ours.estimate) > 6 * ours.stderr:
        raise ArithmeticError(
            f"their cascades reach {size}, and ours {ours.estimate * network.size}"
        )
    return taken


def rebop(size: int, y0: float, until: float) -> float:
    """The chain with F_8, as 18 mass-action reactions: one for each state and count."""
    if not find_spec("rebop"):
        return math.nan
    import rebop

    system = rebop.Gillespie()
    for count, chance in enumerate(PAPER.cdf(np.arange(9) / 8)):
        seen, rate = ["A"] * count + ["R"] * (8 - count), math.comb(8, count) / size**8
        system.add_reaction(rate * chance, [*seen, "R"], [*seen, "A"])
        system.add_reaction(rate * (1 - chance), [*seen, "A"], [*seen, "R"])
    start = {"A": round(y0 * size), "R": size - round(y0 * size)}
    return seconds(system.run, start, tmax=until, nb_steps=100, rng=1)


def coauthors() -> tm.Network:
    """Made up like a network of authors: a clique for each paper, and some who write many."""
    rng = np.random.default_rng(1)
    output = rng.pareto(2.5, 6000) + 0.3
    graph = nx.Graph()
    for authors in np.minimum(rng.zipf(2.8, 3600) + 1, 40):
        team = rng.choice(len(output), authors, replace=False, p=output / output.sum())
        graph.add_edges_from(combinations(team.tolist(), 2))
    return tm.Network(graph)


def _row(work: str, peer: str, theirs: float, ours: float) -> list[str]:
    ratio = "not installed" if math.isnan(theirs) else f"{theirs / ours:.1f}"
    return [work, peer, f"{1000 * ours:,.0f} ms", ratio]


def table() -> Rows:
    yield ["Work", "Against", "Our time", "Times as fast"]
    network = coauthors()
    seeds = np.argsort(-network.degrees)[:10].tolist()
    model = tm.Model(tm.Uniform(0, 1), network, irreversible=True)
    start = {network.labels[seed] for seed in seeds}
    cascades = partial(tm.lattice.cascade_size, model, y0=start, runs=CASCADES, **ONE_CORE)
    times = best(partial(cascade_tools, network, seeds, cascades()), partial(seconds, cascades))
    work = f"10⁴ cascades from the ten best connected, on an {network}"
    yield _row(work, "PyNetIM or cynetdiff", *times)

    one_run = partial(seconds, tm.lattice.trajectory, points=2, runs=1, **ONE_CORE)
    for side, until in ((100, 100), (800, 20)):
        ours = partial(one_run, lattice(side, 0.278), y0=0.76, until=until)
        times = best(partial(graph_tool, side, 0.278, 0.76, until), ours)
        yield _row(
            f"one run to t = {until}: L = {side}, μ = 0.278, y0 = 0.76", "graph-tool", *times
        )
    model = tm.Model(PAPER, tm.networks.poisson(10**6, 10, rng=1))
    ours = partial(one_run, model, y0=0.7, until=5)
    times = best(partial(graph_tool, "random", 10**6, 0.7, 5), ours, rounds=3)
    yield _row("one run to t = 5: 10⁶ people with 10 ties each, μ = 0", "graph-tool", *times)

    chain = tm.Model(PAPER, tm.WellMixed(10_000))
    options = {"y0": 0.95, "until": 10_000}
    ours = partial(seconds, tm.stochastic.trajectory, chain, runs=1, **options, **ONE_CORE)
    times = best(partial(rebop, 10_000, **options), ours)
    yield _row("Gillespie to t = 10⁴: F₈, N = 10⁴", "rebop", *times)

    chances = partial(tm.lattice.upper_probability, lattice(100, 1.556), y0=0.69, runs=10**5, rng=1)
    by_cores = (partial(seconds, chances, workers=n, clock=time.perf_counter) for n in (1, 2))
    yield _row("p+, 10⁵ runs, on two cores (wall time)", "one core", *best(*by_cores, rounds=2))
