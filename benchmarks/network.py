"""The reading of long edge lists."""

import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import thresholdmix as tm

from .timing import Rows, seconds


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
