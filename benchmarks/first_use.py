"""The wall time of a newcomer's commands, with and without compiled code on disk."""

import subprocess
import tempfile
import time
from typing import NamedTuple

import numpy as np

from .builds import PYTHON, Build, builds
from .timing import Rows

TURNS = 3
_SMALL = "simulate --side 50 --mixing 0.5 --seed 1"
_SIX = [
    _SMALL,
    f"{_SMALL} --neighbors 24",
    f"{_SMALL} --noise 0.05",
    f"{_SMALL} --runs 5",
    f"{_SMALL} --runs 2000",
    "simulate --network poisson:500,6,1 --mixing 0.5 --seed 1",
]
_COMPARE = "compare --seed 1"


class Case(NamedTuple):
    name: str
    commands: list[str]
    #: Otherwise it has what the case before it compiled.
    empty_cache: bool = False


CASES = [
    Case("six small `simulate`s that differ, from an empty cache", _SIX, empty_cache=True),
    Case("a small `simulate`, compiled", [_SMALL]),
    Case("`compare`, from an empty cache", [_COMPARE], empty_cache=True),
    Case("`compare`, compiled", [_COMPARE]),
    Case("`--help`", ["--help"]),
    Case("`--version`", ["--version"]),
]


def _seconds(build: Build) -> list[float]:
    """For each case."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            if case.empty_cache:
                environment = build.environment | {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            start = time.perf_counter()
            for command in case.commands:
                words = [*PYTHON, "-m", "thresholdmix", *command.split()]
                subprocess.run(words, env=environment, cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
    return times


def table(against: str | None = None) -> Rows:
    """The best of some turns. The first of those also writes Python's bytecode."""
    chosen = builds(against)
    yield ["Command", *map(str, chosen)]
    best = np.min([[_seconds(build) for build in chosen] for _ in range(TURNS)], axis=0)
    for case, times in zip(CASES, best.T, strict=True):
        yield [case.name, *(f"{time:.2f} s" if time < 1 else f"{time:.1f} s" for time in times)]
