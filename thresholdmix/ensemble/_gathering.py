"""Making the blocks of some ensembles, and adding each ensemble's up."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import Floats, progress_bar, require_memory
from .._version import __version__
from ..model._internal import finite_size
from ._running.executor import Workers, as_executor
from ._running.jobs import Executor, Job, split_runs
from ._sampler import FEWEST_BLOCKS, Sampler
from ._tally import Summary, Tally, moments_of
from ._task import Block, Stop, Task


class Reading(NamedTuple):
    """What is taken from a block: the values to tally, by [run, quantity], and those to keep."""

    tallied: Floats
    kept: Floats


class Totals(NamedTuple):
    tally: Tally
    #: The number of runs for each `Stop`.
    stops: NDArray[np.int64]
    #: By block, for those that kept their values.
    kept: list[Floats]
    #: How many runs are worth one independent run, to judge by the model and not by the runs.
    presumed_design_effect: float


class Order(NamedTuple):
    """So many runs of `task`, and what to `read` from each block. It may travel to a cluster."""

    sampler: Sampler
    task: Task
    read: Callable[[Block], Reading]
    runs: int
    seed: int
    keep_runs: bool = False
    #: So many of the first blocks keep their values anyway.
    kept_blocks: int = 0

    def summary(self, job: Job) -> Summary:
        block = self.sampler.run(self.task, job)
        reading = self.read(block)
        stops = np.bincount(block.stops, minlength=len(Stop))
        keeps = self.keep_runs or job.index < self.kept_blocks
        return Summary(moments_of(reading.tallied), stops, reading.kept if keeps else None)


class _Plan(NamedTuple):
    block_size: int
    blocks: int
    independent: bool
    design_effect: float
    #: The bytes that a block needs.
    memory: int


def gather(orders: Sequence[Order], workers: Workers, progress: bool | None) -> list[Totals]:
    """The orders have different seeds. All their blocks are in one queue, to keep workers busy."""
    executor = as_executor(workers)
    plans = [_planned(order, executor) for order in orders]
    jobs = chain.from_iterable(
        split_runs(order.runs, plan.block_size, order.seed)
        for order, plan in zip(orders, plans, strict=True)
    )
    by_seed = {order.seed: order for order in orders}
    runs = sum(order.runs for order in orders)
    with progress_bar(orders[0].sampler.level, progress) as report:
        summaries = executor.map(
            lambda job: by_seed[job.seed].summary(job),
            jobs,
            lambda done: report(done / runs),
            max(plan.memory for plan in plans),
        )
        with closing(summaries):
            return [_added_up(islice(summaries, plan.blocks), plan) for plan in plans]


def _planned(order: Order, executor: Executor) -> _Plan:
    sampler = order.sampler
    size = sampler.block_size(order.runs)
    saved = executor.saved_blocks(order.seed)
    # Blocks that another version or machine saved may have another size, which is then kept.
    misfit = any(block.runs != min(size, order.runs - block.number * size) for block in saved)
    if misfit:
        size = max(block.runs for block in saved)
    blocks = -(-order.runs // size)
    foreign = misfit or any(block.version != __version__ for block in saved)
    maybe_related = foreign and sampler.level == "lattice" and blocks >= FEWEST_BLOCKS

    bytes_per_run = 8 * len(order.task.times)
    if order.keep_runs:
        needed = 2 * bytes_per_run * order.runs
        require_memory(needed, "keeping every run", "keep fewer runs, or none")
    memory = sampler.memory + 4 * bytes_per_run * min(size, order.runs)
    if executor.local:
        purpose = f"a run of {finite_size(sampler.model):,} individuals"
        require_memory(memory, purpose, "use a smaller population")
    design_effect = 1 + ((size if maybe_related else sampler.width) - 1) * sampler.likeness
    return _Plan(size, blocks, sampler.independent and not maybe_related, design_effect, memory)


def _added_up(summaries: Iterable[Summary], plan: _Plan) -> Totals:
    tally = None
    stops = np.zeros(len(Stop), np.int64)
    kept = []
    for summary in summaries:
        block = Tally.of(summary.moments, plan.independent)
        tally = block if tally is None else tally + block
        stops += summary.stops
        if summary.kept is not None:
            kept.append(summary.kept)
    assert tally is not None
    return Totals(tally, stops, kept, plan.design_effect)


def notes_on(sampler: Sampler, tally: Tally) -> tuple[str, ...]:
    """What a user should know of these runs."""
    if tally.effective_runs > tally.runs.weight / 4:
        return sampler.notes
    return (
        *sampler.notes,
        "Runs share their order of events in blocks, which here makes them worth as few as "
        f"{tally.effective_runs:,.0f} independent ones. The errors allow for that; "
        'method="sequential" avoids it.',
    )
