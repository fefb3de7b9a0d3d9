"""Starts work that never ends on a dask scheduler, and stays connected after Ctrl-C."""

import sys
import time

from distributed import Client

import thresholdmix as tm

if __name__ == "__main__":
    model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    with Client(sys.argv[1]) as client:
        try:
            over = {"mixing": [1, 2]}
            tm.sweep(tm.lattice.trajectory, model, over, y0=1, until=1e9, runs=2, workers=client)
        except KeyboardInterrupt:
            time.sleep(600)
