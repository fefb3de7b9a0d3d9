"""How good the targets are, and how fast they are found.

NETWORK may name a file to use in place of the made-up network.
"""

import json
import os
from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np

import thresholdmix as tm

from .peers import ONE_CORE, coauthors, output_of, python_with
from .timing import Rows, best, seconds

COUNT = 50


def _adopters(model: tm.Model, targets: Iterable[Hashable]) -> str:
    found = tm.lattice.cascade_size(model, y0=set(targets), runs=20_000, rng=2)
    size = model.population.size
    return f"{size * found.estimate:,.1f} ± {size * found.stderr:.1f}"


def _imm(network: tm.Network, epsilon: float, found: list[Hashable]) -> float:
    """Its seconds. The targets are put into `found`."""
    watcher, watched = network.watches.nonzero()
    weights = network.watches.data / network.watches.sum(axis=1)[watcher]
    given = json.dumps(
        [np.column_stack([watched, watcher]).tolist(), weights.tolist(), COUNT, epsilon]
    )
    taken, places = json.loads(output_of(python_with("pynetim"), "targets_peer.py", given=given))
    found[:] = [network.labels[place] for place in places]
    return taken


def table() -> Rows:
    network = tm.read_network(os.environ["NETWORK"]) if "NETWORK" in os.environ else coauthors()
    yield [f"{COUNT} targets on an {network}", "Chosen by", "Adopters", "Time"]
    for thresholds in (tm.Uniform(0, 1), tm.Normal(0.35, 0.15)):
        model = tm.Model(thresholds, network, irreversible=True)
        search = partial(tm.lattice.best_targets, model, COUNT, **ONE_CORE)
        ours = search()
        contenders = {"`best_targets`": (partial(seconds, search), list(ours.targets))}
        if isinstance(thresholds, tm.Uniform) and python_with("pynetim"):
            for epsilon in (0.5, 0.1):
                found: list[Hashable] = []
                contenders[f"PyNetIM's IMM, ε = {epsilon}"] = (
                    partial(_imm, network, epsilon, found),
                    found,
                )
        times = best(*(timed for timed, _ in contenders.values()), rounds=3)
        for (name, (_, targets)), taken in zip(contenders.items(), times, strict=True):
            yield [str(thresholds), name, _adopters(model, targets), f"{taken:.2f} s"]
        yield [str(thresholds), "the best connected", _adopters(model, ours.connected), ""]
