"""How fast a fit is, and how often its intervals and its verdict are right, on made-up data."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import thresholdmix as tm

from .timing import Rows, seconds

TRUTH = {"mean": 0.35, "sd": 0.15, "attention": 0.5, "noise": 0.06}
SURVEYS = 400


def _survey(model: tm.Model, periods: int, seed: int) -> dict[str, Any]:
    """As keywords of `fit`."""
    y0 = 0.05 if model.irreversible else 0.3
    in_steps = model.replace(updating="synchronous")
    states = tm.lattice.history(in_steps, y0=y0, times=range(periods), rng=seed).states
    if not model.irreversible:
        return {"waves": states}
    return {"adopted": np.where(states[-1], states.argmax(axis=0), np.nan), "last": periods - 1}


def _model(people: int, irreversible: bool, weighted: bool = False) -> tm.Model:
    network = tm.networks.poisson(people, 10 if people > 10_000 else 6, rng=1)
    if weighted:
        ties = network.watches.copy()
        ties.data = np.random.default_rng(1).uniform(0.1, 1, ties.nnz)
        network = tm.Network(ties)
    return tm.Model(tm.Normal(1, 1), network, irreversible=irreversible).replace(**TRUTH)


def _cost(irreversible: bool, weighted: bool) -> tuple[float, float]:
    """Seconds and the whole process's peak in bytes, once a small fit has compiled the runs."""
    for people in (100, 100_000):
        model = _model(people, irreversible, weighted)
        taken = seconds(tm.inference.fit, model.population, **_survey(model, 20, 1), workers=1)
    unit = 1 if sys.platform == "darwin" else 1024
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def speed() -> Rows:
    yield ["10⁵ people with 10 ties each, 20 periods", "Time", "Peak memory"]
    for weighted in (False, True):
        for irreversible in (True, False):
            # A spawned process would inherit the peak of this one.
            with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
                taken, peak = pool.submit(_cost, irreversible, weighted).result()
            data = ("times" if irreversible else "waves") + (", weighted ties" if weighted else "")
            yield [data, f"{taken:.0f} s", f"{peak / 1e6:.0f} MB"]


def _outcome(model: tm.Model, periods: int, seed: int) -> list[bool]:
    """Whether each interval holds the truth, and whether influence was claimed."""
    found = tm.inference.fit(model.population, **_survey(model, periods, seed), runs=2, workers=1)
    intervals = {name: found.parameters[name].interval for name in TRUTH}
    held = [low <= model.parameters[name] <= high for name, (low, high) in intervals.items()]
    return [*held, found.p_value < 0.05]


def coverage() -> Rows:
    yield [f"{SURVEYS} surveys of", *TRUTH, "Influence found"]
    two_kinds = {"mean": -50, "sd": 1000, "noise": 0.1, "attention": 0.3}
    for name, model, periods in (
        ("1,000 people, times in 12 periods", _model(1000, True), 12),
        ("1,000 people, 5 waves", _model(1000, False), 5),
        ("100 people, times in 12 periods", _model(100, True), 12),
        ("1,000 people without noise, times", _model(1000, True).replace(noise=0), 12),
        ("no influence, all alike", _model(500, True).replace(noise=1, attention=0.2), 12),
        ("no influence, two kinds of people", _model(500, False).replace(**two_kinds), 5),
    ):
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            outcomes = list(
                pool.map(partial(_outcome, model, periods), range(SURVEYS), chunksize=10)
            )
        *held, claimed = (f"{share:.1%}" for share in np.mean(outcomes, axis=0))
        yield [name, *([""] * len(held) if name.startswith("no") else held), claimed]
