"""Any population with neighbours, with a block's runs side by side in the lanes of a vector.

A lane whose run has ended gets a new one, once enough are free to repay the drawing. Every run that
starts is finished, so short runs are not favoured.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._base import Floats, Integers
from ....ensemble._internal import FEWEST_BLOCKS, Block, Job, Task
from ....model import PerNode
from ....model._internal import NOBODY, QuantileSet
from ..events import new_events
from ..ledger import as_block, new_ledger, runs_done
from .dealing import new_deal
from .drawing import Intake
from .kernel import advance
from .planes import OWN_PLANES, SHARED_BITS, SHARED_MASK
from .state import Crowd
from .tables import Tables

_PEOPLE_AT_ONCE = 2**17


class BitSliced(Tables):
    method = "bit_sliced"

    @property
    def independent(self) -> bool:  # type: ignore[override]
        return self.width == 1

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | {"width": self.width}

    def block_size(self, runs: int) -> int:
        """Whole vectors of runs. Several spare Python's time, and let lanes be refilled."""
        vectors = -(-runs // self.width)
        quick_runs = min(2**18 // self.size, 1024)
        worth_handing_over = min(vectors // FEWEST_BLOCKS, quick_runs // self.width)
        worth_refilling = min(vectors // 32, 3)
        # For 64 cores, with some to spare: on a cluster, a few blocks wait at busy workers.
        enough_for_many_cores = min(vectors // 80, 16)
        return self.width * max(worth_handing_over, worth_refilling, enough_for_many_cores, 1)

    def run(self, task: Task, job: Job) -> Block:
        rng = job.generator()
        in_step = len(task.times) > 1
        ledger = new_ledger(self, task, job.runs, rng, self.width if in_step else 1)
        events, ties = new_events(self.ties, self.mixing, self.synchronous, rng)
        scene = self.new_scene(ties, rng)
        lanes = self.new_lanes()
        counters = self.new_counters(ledger)
        intake = self.new_intake(task.y0)
        thresholds = np.zeros((self.size, self.capacity)) if self.weighted else None
        status = lanes.status
        is_live = lanes.is_live["bytes"][0, : self.width]
        # Thresholds that are kept are drawn for all lanes together, so all must be free.
        live_at_refill = 0 if in_step or self.refits or self.weighted else self.width // 2

        def go_on() -> None:
            advance(scene, intake, events, lanes, counters, ledger, self.watch, thresholds)

        started = 0
        while started < job.runs:
            fresh = np.flatnonzero(is_live == 0)[: job.runs - started]
            intake = self._intake_for(fresh, intake, rng)
            lanes.adopters[fresh] = 0
            status["drawn"] = 0
            while status["drawn"] < self.size:
                job.checkpoint(job.done)
                go_on()
            if thresholds is not None:
                self._draw_thresholds(thresholds, scene.crowd.owners, len(fresh), rng)
            if self.model.intervention:
                at_once = max(_PEOPLE_AT_ONCE // self.size, 8)
                for first in range(0, len(fresh), at_once):
                    job.checkpoint(job.done)
                    some = fresh[first : first + at_once]
                    lanes.adopters[some] += self._intervene(scene.crowd, thresholds, some, rng)

            lanes.runs[fresh] = range(started, started + len(fresh))
            lanes.began_at[fresh] = lanes.due[fresh] = events.now["clock"]
            is_live[fresh] = 1
            started += len(fresh)
            status["live"] += len(fresh)
            status["live_at_refill"] = live_at_refill if started < job.runs else 0
            status["in_step"] = len(fresh) if in_step and not ledger.has_marks else 0
            go_on()
            while status["live"] > status["live_at_refill"]:
                job.checkpoint(runs_done(ledger))
                go_on()
            job.checkpoint(started - int(status["live"]))
        return as_block(ledger, self, task, rng)

    def _intake_for(self, fresh: Integers, intake: Intake, rng: np.random.Generator) -> Intake:
        is_fresh = intake.fresh["bytes"][0]
        is_fresh[:] = 0
        is_fresh[fresh] = 1
        if not isinstance(self.recruiter.distribution, QuantileSet) or self.weighted:
            return intake
        deal = new_deal(self.size, self.capacity, rng)
        own_planes = self._masks(self.size, OWN_PLANES)
        for plane in range(OWN_PLANES):
            bits = np.packbits(deal.own_bytes & 1 << plane, bitorder="little")
            own_planes["bytes"][:, plane] = bits.reshape(self.size, -1)
        return intake._replace(shared_bits=deal.shared_bits, own_planes=own_planes)

    def _draw_thresholds(
        self, thresholds: Floats, owners: Integers, lanes: int, rng: np.random.Generator
    ) -> None:
        """For weighted ties, in the first `lanes`."""
        distribution = self.recruiter.distribution
        if isinstance(distribution, PerNode):
            thresholds[owners] = distribution.values[:, None]
        elif isinstance(distribution, QuantileSet):
            thresholds[:] = distribution.values[:, None]
            rng.permuted(thresholds, axis=0, out=thresholds)
        else:
            thresholds[:, :lanes] = distribution._draw(self.size * lanes, rng).reshape(-1, lanes)

    def _intervene(
        self, crowd: Crowd, thresholds: Floats | None, lanes: Integers, rng: np.random.Generator
    ) -> Integers:
        """Give each of the rising `lanes` its own converts. Return their gains in adopters."""
        intervention = self.model.intervention
        converter = self.recruiter.converter
        assert intervention
        assert converter
        # The work is done on rows by [byte of the vectors, place], with a bit for each lane.
        own_bytes = slice(lanes[0] // 8, lanes[-1] // 8 + 1)
        rows = lanes // 8 - own_bytes.start
        bits = (1 << lanes[:, None] % 8).astype(np.uint8)
        states = crowd.states["bytes"][:-1, own_bytes].T
        eligible = np.ascontiguousarray(states) ^ np.uint8(255 if intervention.adopt else 0)
        if self.recruiter.committed is not None:
            eligible[:, self.recruiter.committed] = 0
        ranks = _ranks_in(crowd, thresholds, lanes) if converter.by_threshold else None
        converts = converter.choose(eligible[rows] & bits > 0, ranks, len(lanes), rng)

        chosen = converts != NOBODY
        changes = np.zeros_like(eligible)
        positions = rows[:, None] * self.size + converts
        np.add.at(changes.ravel(), positions[chosen], np.broadcast_to(bits, chosen.shape)[chosen])
        states ^= changes
        if intervention.committed:
            crowd.committed["bytes"][crowd.owners, own_bytes] |= changes.T
        return chosen.sum(axis=1) * (1 if intervention.adopt else -1)


def _ranks_in(crowd: Crowd, thresholds: Floats | None, lanes: Integers) -> Floats:
    """Numbers in the order of the thresholds, by [lane, place]."""
    if thresholds is not None:
        return thresholds[crowd.owners, lanes[:, None]]
    rows, row_of_lane = np.unique(lanes // 8, return_inverse=True)
    # By [plane, byte of the vectors, place].
    planes = np.ascontiguousarray(
        crowd.own_planes["bytes"][..., rows][crowd.owners].transpose(1, 2, 0)
    )
    shifts = (lanes[:, None] % 8).astype(np.uint8)
    own_bits = sum(
        (planes[plane, row_of_lane] >> shifts & 1) << plane for plane in range(OWN_PLANES)
    )
    return own_bits * 2.0**SHARED_BITS + (crowd.shared_bits[crowd.owners] & SHARED_MASK)
