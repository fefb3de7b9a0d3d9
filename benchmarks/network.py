"""The general kernel against graph-tool, and the reading of long edge lists."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import thresholdmix as tm

from . import peers
from .targets import HEADER, row
from .timing import PAPER, Rows, best, seconds


def updates() -> Rows:
    yield HEADER
    model = tm.Model(PAPER, tm.networks.poisson(10**6, 10, rng=1))
    options = {"y0": 0.7, "until": 5, "points": 2, "runs": 1, "rng": 1}
    times = best(
        partial(peers.graph_tool, "random", 10**6, 0.7, 5),
        partial(seconds, tm.lattice.trajectory, model, **options),
        rounds=3,
    )
    yield row(
        "one run to t = 5: random graph, 10⁶ nodes, mean degree 10", "graph-tool", *times, 3, 0
    )


def reading() -> Rows:
    yield ["Ties", "Labels", "Time", "Peak memory"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ties.csv"
        for ties in (10**6, 10**7):
            pairs = pd.DataFrame(np.random.default_rng(1).integers(ties // 5, size=(ties, 2)))
            for name, table in (("numbers", pairs), ("names", "p" + pairs.astype(str))):
                table.to_csv(path, header=["from", "to"], index=False)
                time = seconds(tm.read_network, path)
                tracemalloc.start()
                tm.read_network(path)
                peak = tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                yield [f"{ties:,}", name, f"{time:.2g} s", f"{peak / 1e6:,.0f} MB"]
