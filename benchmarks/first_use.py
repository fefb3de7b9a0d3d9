"""The wait for compiling, each case in a new process with an empty cache."""

import os
import subprocess
import sys
import tempfile

from .timing import Rows

_PROGRAM = """
import time, thresholdmix as tm
lattice = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(20), mixing=0.4)
network = lattice.replace(population=tm.networks.poisson(400, 6, rng=1))
trajectory, cascade_size = tm.lattice.trajectory, tm.lattice.cascade_size
times = []
for _ in range(2):
    start = time.process_time()
    {call}
    times.append(time.process_time() - start)
print(times[0] - times[1])
"""
CASES = {
    "`sequential`, on a lattice": "trajectory(lattice, y0=0.7, method='sequential')",
    "`sequential`, on a network": "trajectory(network, y0=0.7, method='sequential')",
    "`rejection_free`": "trajectory(lattice, y0=0.7, method='rejection_free', runs=2)",
    "`bit_sliced`, on a lattice": "trajectory(lattice, y0=0.7, runs=4096)",
    "`bit_sliced`, on a network": "trajectory(network, y0=0.7, runs=4096)",
    "cascades": "cascade_size(network.replace(mixing=0, irreversible=True), y0=0.01)",
}


def _seconds(call: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", _PROGRAM.format(call=call)]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))


def table() -> Rows:
    yield ["First use of", "Wait"]
    for name, call in CASES.items():
        yield [name, f"{min(_seconds(call) for _ in range(2)):.1f} s"]
