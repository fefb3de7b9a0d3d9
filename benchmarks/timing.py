"""How things are timed."""

import time
from collections.abc import Callable, Iterator

import thresholdmix as tm

Rows = Iterator[list[str]]
PAPER = tm.Normal(0.55, 0.225)


def lattice(side: int, mixing: float) -> tm.Model:
    return tm.Model(PAPER, tm.Lattice(side), mixing=mixing)


def seconds(
    function: Callable[..., object],
    *arguments: object,
    clock: Callable[[], float] = time.process_time,
    **keywords: object,
) -> float:
    start = clock()
    function(*arguments, **keywords)
    return clock() - start


def best(*contenders: Callable[[], float], rounds: int = 5) -> list[float]:
    """Each one's least time. They take turns, so that all meet the same noise.

    The first round may include compilation, and so is never the least.
    """
    times = [[contender() for contender in contenders] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]
