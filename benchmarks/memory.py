"""Peak memory, each case in a process of its own that has already run a small lattice."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from multiprocessing import get_context

import psutil

import thresholdmix as tm

from .timing import Rows, lattice


def _growth(side: int, mixing: float, runs: int, method: str) -> int:
    """By polling, since a new process inherits its parent's recorded peak."""
    options = {"y0": 0.76, "until": 1, "points": 2, "rng": 1, "workers": 1, "method": method}
    tm.lattice.trajectory(lattice(10, mixing), runs=min(runs, 10_000), **options)
    process = psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(tm.lattice.trajectory, lattice(side, mixing), runs=runs, **options)
        while not wait([work], 0.002).done:
            peak = max(peak, process.memory_info().rss)
    work.result()
    return peak - before


def table() -> Rows:
    yield ["Work", "Method", "Growth of peak memory", "Bytes a site"]
    for side, mixing, runs, method in (
        (10_000, 1.556, 1, "sequential"),
        (10_000, 0.168, 1, "rejection_free"),
        (10, 1.556, 10**7, "bit_sliced"),
    ):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            pool.submit(_growth, 10, mixing, min(runs, 10_000), method).result()  # compiles
            grown = pool.submit(_growth, side, mixing, runs, method).result()
        work = f"runs = {runs:,}, L = {side:,}, μ = {mixing}"
        yield [work, method, f"{grown / 1e6:.0f} MB", f"{grown / side**2:.2f}" if runs == 1 else ""]
