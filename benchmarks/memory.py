"""Peak memory, each case in a process of its own that has already run a small one like it."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from multiprocessing import get_context

import psutil

import thresholdmix as tm

from .timing import PAPER, Rows, lattice

TIES = 10**7


def _model(side: int | None, mixing: float, small: bool) -> tm.Model:
    if side:
        return lattice(10 if small else side, mixing)
    people = 1000 if small else TIES // 5
    return tm.Model(PAPER, tm.networks.poisson(people, 10, rng=1), mixing=mixing)


def _growth(side: int | None, mixing: float, runs: int, method: str) -> tuple[int, int]:
    """With the bytes of the network's own arrays. By polling, since building it peaks too."""
    options = {"y0": 0.76, "until": 1, "points": 2, "rng": 1, "workers": 1, "method": method}
    tm.lattice.trajectory(_model(side, mixing, small=True), runs=min(runs, 10_000), **options)
    model = _model(side, mixing, small=False)
    process = psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(tm.lattice.trajectory, model, runs=runs, **options)
        while not wait([work], 0.002).done:
            peak = max(peak, process.memory_info().rss)
    work.result()
    ties = getattr(model.population, "watches", None)
    own = 0 if ties is None else ties.data.nbytes + ties.indices.nbytes + ties.indptr.nbytes
    return peak - before, own


def table() -> Rows:
    yield ["Work", "Method", "Growth of peak memory", "That is"]
    for side, mixing, runs, method in (
        (10_000, 1.556, 1, "sequential"),
        (10_000, 0.168, 1, "rejection_free"),
        (None, 0.4, 1, "sequential"),
        (10, 1.556, 10**7, "bit_sliced"),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            grown, own = pool.submit(_growth, side, mixing, runs, method).result()
        where = f"L = {side:,}" if side else f"{TIES:,} ties"
        share = (
            f"{grown / side**2:.1f} bytes a site" if side else f"{grown / own:.2f} of its arrays"
        )
        work = f"runs = {runs:,}, {where}, μ = {mixing}"
        yield [work, method, f"{grown / 1e6:.0f} MB", share if runs == 1 else ""]
