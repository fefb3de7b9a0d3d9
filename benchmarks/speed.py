"""Speed against a plain loop, on one core and at equal standard error.

Our times include all of each call. The plain loop makes fewer runs, and its time is scaled to as
many independent ones as would give the error that we state.
"""

import json
import subprocess
from contextlib import ExitStack

import numpy as np

from .builds import PYTHON, Build, builds
from .timing import Rows, lattice
from .work import EVERYDAY, Timing, Work, time_ours

TURNS = 15
# For jobs that take seconds.
_FEW_TURNS = 3


def table(against: str | None = None) -> Rows:
    """Each build has a process, and they take turns, so that all meet the same noise."""
    chosen = builds(against)
    yield ["Work", "Runs", "Method", "Our time", *map(str, chosen)]
    with ExitStack() as stack:
        workers = {build: stack.enter_context(_worker(build)) for build in chosen}
        for index, work in enumerate(EVERYDAY):
            ours: dict[Build, list[Timing | None]] = {build: [] for build in chosen}
            plain: dict[Build, list[Timing | None]] = {build: [] for build in chosen}
            for seed in range(1 + (_FEW_TURNS if work.runs > 10_000 else TURNS)):
                for build in chosen:
                    ours[build].append(_ask(workers[build], index, seed))
                    plain[build].append(_ask(workers[build._replace(commit=None)], index, None))
            ratios = [_ratio(ours[build], plain[build]) for build in chosen]
            ours_here = ours[chosen[0]][1:]
            milliseconds = 1000 * np.median([timing.seconds for timing in ours_here])
            method = ours_here[0].method
            yield [work.name, f"{work.runs:,}", method, f"{milliseconds:,.0f} ms", *ratios]


def _worker(build: Build) -> subprocess.Popen[str]:
    command = [*PYTHON, "-m", "benchmarks.work"]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=build.environment)


def _ask(worker: subprocess.Popen[str], index: int, seed: int | None) -> Timing | None:
    """None if that commit cannot do the job."""
    print(json.dumps([index, seed]), file=worker.stdin, flush=True)
    answer = json.loads(worker.stdout.readline())
    return answer and Timing(*answer)


def _ratio(ours: list[Timing | None], plain: list[Timing | None]) -> str:
    if None in ours:
        return "-"
    independent_runs = 1 / np.mean([timing.error for timing in ours])
    by_turn = [theirs.seconds / own.seconds for own, theirs in zip(ours, plain, strict=True)]
    return f"{independent_runs * np.median(by_turn[1:]):.1f}"  # the first turn compiles


def by_runs() -> Rows:
    """The time for each run should fall steadily, wherever the runs fill a vector."""
    all_runs = 10, 36, 37, 96, 97, 300, 768, 769, 1200, 1300, 3072, 3073, 10_000
    yield ["Runs", *(f"{runs:,}" for runs in all_runs)]
    works = [Work("", lambda: lattice(50, 0.4), runs) for runs in all_runs]
    times = [[time_ours(work, seed).seconds / work.runs for work in works] for seed in range(TURNS)]
    yield ["μs a run", *(f"{1e6 * time:.0f}" for time in np.median(times, axis=0))]
