"""Plain runs that show whether adoption settles in a well, and where."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base import Floats
from .._gathering import Order, Reading, gather
from .._running.executor import Workers
from .._running.streams import child_seed
from .._sampler import Sampler
from .._task import Block, Marks, Stop, Task

_RUNS = 64
_LOOKS = 32
_FIRST_SPAN = 64.0
#: Unless the user allows a longer one.
_LONGEST_SPAN = 4096.0


class Well(NamedTuple):
    """A state that outlasts its own fluctuations."""

    #: The median number of adopters, and their standard deviation.
    adopters: int
    spread: float


class Scouted(NamedTuple):
    #: For how long the runs were watched. In a well, they had settled by half of that.
    span: float
    well: Well | None
    #: Whether some had neither ended nor settled, and none seemed about to.
    restless: bool = False


def scout(
    sampler: Sampler,
    y0: float,
    marks: Marks,
    until: float,
    seed: int,
    workers: Workers,
    progress: bool | None,
) -> Scouted:
    """Watch for ever longer, until all runs have ended or those that are left have settled."""
    span = _FIRST_SPAN
    while True:
        task = Task(y0, np.linspace(0, span, _LOOKS + 1)[1:], marks)
        read = partial(_read, task.times)
        order = Order(sampler, task, read, _RUNS, child_seed(seed, int(span)), keep_runs=True)
        (totals,) = gather([order], workers, progress)
        if totals.stops[Stop.FROZEN] or not totals.stops[Stop.TIME_LIMIT]:
            return Scouted(span, None)
        paths = np.concatenate(totals.kept)
        lasting = paths[~np.isnan(paths[:, -1])]
        still_ending = len(lasting) < np.count_nonzero(~np.isnan(paths[:, _LOOKS // 2]))
        if not still_ending and _have_settled(lasting):
            late = lasting[:, _LOOKS // 2 :]
            return Scouted(span, Well(int(np.median(late)), float(late.std())))
        if span >= max(_LONGEST_SPAN, until):
            return Scouted(span, None, restless=not still_ending)
        span *= 4


def _read(times: Floats, block: Block) -> Reading:
    """The adopters at each time, and NaN from when a run has ended."""
    ended = block.finished[:, None] & (times >= block.ends[:, None])
    return Reading(block.ends[:, None], np.where(ended, np.nan, block.adopters))


def _have_settled(paths: Floats) -> bool:
    """Whether they no longer drift, and each wanders over the same range as the others."""
    _, second, _, last = (part.mean(axis=1) for part in np.split(paths, 4, axis=1))
    late = paths[:, _LOOKS // 2 :]
    within_runs = late.var(axis=1).mean()
    between_runs = late.mean(axis=1).var()
    drifts = last - second
    allowed = math.sqrt(within_runs) / 4 + 3 * drifts.std() / math.sqrt(len(drifts))
    return abs(drifts.mean()) <= allowed and between_runs <= within_runs / 2
