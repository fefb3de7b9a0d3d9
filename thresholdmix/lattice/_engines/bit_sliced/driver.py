"""Any population with neighbours, with a block's runs side by side in the lanes of a vector.

A lane whose run has ended gets a new one, once enough are free to repay the drawing. Every run that
starts is finished, so short runs are not favoured.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...._base import Floats, Integers
from ....ensemble._internal import FEWEST_BLOCKS, Block, Job, Task
from ....model import PerNode
from ....model._internal import NOBODY, QuantileSet
from ..events import new_events
from ..ledger import as_block, new_ledger, runs_done
from .dealing import new_deal
from .drawing import Intake, begin_runs, populate
from .kernel import advance
from .planes import SHARED_BITS
from .scene import IDLE, Scene
from .tables import Tables

_PEOPLE_AT_ONCE = 2**17


class BitSliced(Tables):
    method = "bit_sliced"
    independent = False

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | {"width": self.width}

    def block_size(self, runs: int) -> int:
        """Whole vectors of runs. Several spare Python's time, and let lanes be refilled."""
        vectors = -(-runs // self.width)
        worth_handing_over = min(vectors // FEWEST_BLOCKS, 2**18 // (self.size * self.width))
        worth_refilling = min(vectors // 32, 3)
        enough_for_many_cores = min(vectors // 64, 16)
        return self.width * max(worth_handing_over, worth_refilling, enough_for_many_cores, 1)

    def run(self, task: Task, job: Job) -> Block:
        rng = job.generator()
        in_step = len(task.times) > 1
        ledger = new_ledger(self, task, job.runs, rng, self.width if in_step else 1)
        events, ties = new_events(self.ties, self.mixing, self.synchronous, rng)
        scene = self.new_scene(ties, rng)
        lanes = self.new_lanes(ledger, in_step)
        intake = self.new_intake(task.y0)
        # Thresholds that are kept are drawn for all lanes together, so all must be free.
        live_at_refill = 0 if in_step or self.refits or self.weighted else self.width // 2

        started = 0
        while started < job.runs:
            fresh = np.flatnonzero(lanes.runs == IDLE)[: job.runs - started]
            self._draw(scene, intake, fresh, rng, lambda: job.checkpoint(job.done))
            begin_runs(scene.crowd.states, lanes, intake.fresh, started, events.now["clock"])
            started += len(fresh)
            fewest = live_at_refill if started < job.runs else 0
            while advance(scene, events, lanes, ledger, self.watch, fewest) > fewest:
                job.checkpoint(runs_done(ledger))
            job.checkpoint(started - fewest)
        return as_block(ledger, self, task, rng)

    def _draw(
        self,
        scene: Scene,
        intake: Intake,
        fresh: Integers,
        rng: np.random.Generator,
        pulse: Callable[[], None],
    ) -> None:
        """Put new people into the lanes that are `fresh`."""
        is_fresh = intake.fresh["bytes"][0]
        is_fresh[:] = 0
        is_fresh[fresh] = 1
        distribution = self.recruiter.distribution
        if isinstance(distribution, QuantileSet) and not self.weighted:
            deal = new_deal(self.size, self.capacity, rng)
            dealt = deal.own_bytes.view(intake.dealt.dtype)[:, 0]
            intake = intake._replace(ranks=deal.shared_bits, dealt=dealt)
        step = self.watch.stride // 8 + 1
        for first in range(0, self.size, step):
            pulse()
            populate(
                scene.crowd, scene.ties, intake, scene.dice, first, min(first + step, self.size)
            )

        thresholds = scene.looking.thresholds
        if thresholds is not None and isinstance(distribution, PerNode):
            thresholds[scene.crowd.owners] = distribution.values[:, None]
        elif thresholds is not None and isinstance(distribution, QuantileSet):
            thresholds[:] = distribution.values[:, None]
            rng.permuted(thresholds, axis=0, out=thresholds)
        elif thresholds is not None:
            drawn = distribution.sample(self.size * len(fresh), rng)
            thresholds[:, : len(fresh)] = drawn.reshape(self.size, len(fresh))
        if self.model.intervention:
            at_once = max(_PEOPLE_AT_ONCE // self.size, 8)
            for first in range(0, len(fresh), at_once):
                pulse()
                self._intervene(scene, fresh[first : first + at_once], rng)

    def _intervene(self, scene: Scene, lanes: Integers, rng: np.random.Generator) -> None:
        """Give each of the rising `lanes` its own converts."""
        intervention = self.model.intervention
        converter = self.recruiter.converter
        assert intervention
        assert converter
        # The work is done on rows by [byte of the vectors, place], with a bit for each lane.
        own_bytes = slice(lanes[0] // 8, lanes[-1] // 8 + 1)
        rows = lanes // 8 - own_bytes.start
        bits = (1 << lanes[:, None] % 8).astype(np.uint8)
        states = scene.crowd.states["bytes"][:-1, own_bytes].T
        eligible = np.ascontiguousarray(states) ^ np.uint8(255 if intervention.adopt else 0)
        if self.recruiter.committed is not None:
            eligible[:, self.recruiter.committed] = 0
        thresholds = _ranks_in(scene, lanes) if converter.by_threshold else None
        converts = converter.choose(eligible[rows] & bits > 0, thresholds, len(lanes), rng)

        chosen = converts != NOBODY
        changes = np.zeros_like(eligible)
        positions = rows[:, None] * self.size + converts
        np.add.at(changes.ravel(), positions[chosen], np.broadcast_to(bits, chosen.shape)[chosen])
        states ^= changes
        if intervention.committed:
            scene.crowd.committed["bytes"][scene.crowd.owners, own_bytes] |= changes.T


def _ranks_in(scene: Scene, lanes: Integers) -> Floats:
    """Numbers in the order of the thresholds, by [lane, place]."""
    crowd = scene.crowd
    if scene.looking.thresholds is not None:
        return scene.looking.thresholds[crowd.owners, lanes[:, None]]
    own_bytes = crowd.own_bytes["bytes"][crowd.owners, lanes[:, None]]
    return own_bytes * 2.0**SHARED_BITS + crowd.shared_bits[crowd.owners]
