"""Any population with neighbours, with a block's runs side by side in the lanes of a vector.

A lane whose run has ended gets a new one, once enough are free to repay the drawing. Every run that
starts is finished, so short runs are not favoured.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from ...._base import Booleans, Floats, Integers
from ...._base.compiled import ONE, aligned_zeros, seeded
from ....ensemble._internal import FEWEST_BLOCKS, Block, Job, Task
from ....model import Lattice, Model, PerNode
from ....model._internal import (
    ABOVE,
    BELOW,
    NOBODY,
    Converter,
    Rule,
    Sight,
    node_flags,
    thresholds_of,
)
from ..engine import Engine
from ..events import new_events
from ..geometry import all_views
from ..ledger import as_block, new_ledger, runs_done
from .counters import LONGEST_SPAN, Counters
from .drawing import Intake, begin_runs, populate
from .kernel import IDLE, Lanes, Scene, advance
from .planes import LOW_PLANES, SHARED_BITS, Crowd, Cuts, Masks
from .update import Dice, LaneRule, Looking, Room

#: The lanes that a vector can have. Each size is compiled apart.
CAPACITIES = (8, 64, 256)
_BLOCKS_FOR_MANY_CORES = 64
_DICE = 16
_NO_FLAGS = np.zeros(0, bool)


def capacity_for(width: int) -> int:
    return next(capacity for capacity in CAPACITIES if capacity >= width)


class BitSliced(Engine):
    """Runs `width` at a time."""

    method = "bit_sliced"
    independent = False

    def __init__(self, model: Model, start: Booleans | None, width: int) -> None:
        super().__init__(model, start)
        self.width = width
        self.weighted = model.population.weighted
        self.distribution = thresholds_of(model)
        self.converter = None
        if model.intervention:
            self.converter = Converter(model.intervention, model.population)
        self.committed = _NO_FLAGS
        if model.committed is not None:
            self.committed = node_flags(model.committed, model.population, "commitment")
        self.any_committed = bool(len(self.committed) or _commits(model))
        self.planes = 0 if self.weighted else _planes_for(int(self.ties.degrees[-1]))
        #: Whether people come to places of another degree.
        self.refits = self.watch.meets_others and len(self.ties.degrees) > 1 and not self.weighted
        by_threshold = self.converter and self.converter.by_threshold and not self.weighted
        self.keeps_ranks = bool(self.refits or by_threshold)

        self.cuts, self.ranks = self._cuts()
        self.can_tie = self.weighted or bool((self.cuts.below < self.cuts.at_most).any())
        self.rule = self._lane_rule()

    @property
    def arguments(self) -> dict[str, Any]:
        return super().arguments | {"width": self.width}

    @property
    def memory(self) -> int:  # type: ignore[override]
        return self.memory_at(self.width)

    def memory_at(self, width: int) -> int:
        masks = 1 + self.planes + self.synchronous + self.can_tie + self.any_committed
        bytes_a_lane = masks / 8 + self.keeps_ranks + 16 * self.weighted
        bytes_a_place = 4 + 12 * self.keeps_ranks + (320 if self.converter else 0)
        return math.ceil(self.size * (bytes_a_lane * capacity_for(width) + bytes_a_place))

    def block_size(self, runs: int) -> int:
        """Whole vectors of runs: so many that Python's share is small, in enough blocks."""
        vectors = -(-runs // self.width)
        worth_handing_over = min(vectors // FEWEST_BLOCKS, 2**18 // (self.size * self.width))
        return self.width * max(worth_handing_over, min(vectors // _BLOCKS_FOR_MANY_CORES, 16), 1)

    def _cuts(self) -> tuple[Cuts, Integers]:
        """With the rank of each place's threshold, if that is given."""
        first, seen = all_views(self.model, self.ties.degrees[: 1 if self.weighted else None])
        if isinstance(self.distribution, PerNode):
            values, ranks = np.unique(self.distribution.values, return_inverse=True)
            return Cuts(first, values.searchsorted(seen), values.searchsorted(seen, "right")), ranks
        below, at, _ = np.rint(np.exp(self.distribution._log_split(seen)) * ONE)
        limits = np.array([below, below + at]).clip(max=ONE).astype(np.int64)
        return Cuts(first, *limits), np.zeros(0, np.int64)

    def _lane_rule(self) -> LaneRule:
        table = Rule.of(self.model).flip_chances
        if not self.can_tie:
            table = table[:, [BELOW, BELOW, ABOVE]]
        chances, which = np.unique(np.rint(table * ONE).astype(np.int64), return_inverse=True)
        return LaneRule(
            sight=Sight.of(self.model),
            chances=chances,
            which=which.ravel(),
            plain=table.tolist() == [[0, 0, 1], [1, 1, 0]],
            needs_coins=bool((chances % ONE).any()),
        )

    def run(self, task: Task, job: Job) -> Block:
        return _Vectors(self, task, job).finish()


def _commits(model: Model) -> bool:
    return bool(model.intervention and model.intervention.committed)


def _planes_for(degree: int) -> int:
    return max((degree + 1).bit_length(), LOW_PLANES)


@cache
def _vector_type(size: int) -> np.dtype:
    return np.dtype([("bytes", np.uint8, (size,))], align=True)


def _vectors(size: int, *shape: int) -> Any:
    """Zeroed vectors of `size` bytes. Aligning them is worth its cost only if there are many."""
    zeros = aligned_zeros if size * math.prod(shape) >= 1024 else np.zeros
    return zeros(shape, _vector_type(size))


class _Vectors:
    """One block in progress."""

    def __init__(self, engine: BitSliced, task: Task, job: Job) -> None:
        self.engine = engine
        self.task = task
        self.job = job
        self.capacity = capacity_for(engine.width)
        self.rng = job.generator()
        in_step = engine.width if len(task.times) > 1 else 1
        self.ledger = new_ledger(engine, task, job.runs, self.rng, in_step)
        self.events, ties = new_events(engine.ties, engine.mixing, engine.synchronous, self.rng)
        room = Room(self._masks(33), np.zeros(self.capacity), _vectors(self.capacity, 1))
        dice = Dice(
            generator=seeded(self.rng),
            own_bytes=_vectors(self.capacity, _DICE),
            shared_bits=np.zeros(_DICE, np.int64),
            left=np.zeros(1, np.int64),
        )
        self.scene = Scene(self._new_crowd(), ties, engine.rule, self._looking(), room, dice)
        self.lanes = self._new_lanes()
        self.intake = Intake(
            fresh=_vectors(self.capacity, 1),
            y0=round(task.y0 * ONE),
            cuts=engine.cuts,
            start=_NO_FLAGS if engine.start is None else engine.start,
            committed=engine.committed,
            ranks=engine.ranks,
        )

    def _masks(self, *shape: int) -> Masks:
        return _vectors(self.capacity // 8, *shape)

    def _new_crowd(self) -> Crowd:
        engine = self.engine
        size = engine.size
        ranks = size if engine.keeps_ranks else 1
        return Crowd(
            states=self._masks(size + 1),
            before=self._masks(size + 1 if engine.synchronous else 0),
            owners=np.arange(size, dtype=np.uint32),
            needs=self._masks(size, engine.planes),
            tied=self._masks(size if engine.can_tie and not engine.weighted else 0),
            committed=self._masks(size if engine.any_committed else 0),
            own_bytes=_vectors(self.capacity, ranks),
            shared_bits=np.zeros(ranks, np.int64),
            fitted=np.zeros(size if engine.refits else 0, np.uint32),
        )

    def _looking(self) -> Looking:
        engine = self.engine
        population = engine.model.population
        if engine.weighted:
            return Looking(None, None, np.zeros((engine.size, self.capacity)))
        if isinstance(population, Lattice) and population.periodic:
            return Looking((0,) * population.neighbors, None, None)
        return Looking(None, engine.cuts, None)

    def _new_lanes(self) -> Lanes:
        lower, upper = self.ledger.lower, self.ledger.upper
        if self.engine.synchronous:  # the marks count only when a step is over
            lower, upper = -1, self.engine.size + 1
        span = min(max(upper - lower - 1, 1), LONGEST_SPAN)
        bases, began_at, adopters, adopters_at_look = np.zeros((4, self.capacity), np.int64)
        chances = self.engine.rule.chances
        heads, possible = self._masks(2, len(chances))
        heads["bytes"][chances == ONE] = 255
        possible["bytes"][chances > 0] = 255
        return Lanes(
            runs=np.full(self.engine.width, IDLE),
            began_at=began_at,
            adopters=adopters,
            adopters_at_look=adopters_at_look,
            counters=Counters(_vectors(self.capacity, 1), bases, span, lower, upper),
            in_step=len(self.task.times) > 1 and not self.ledger.has_marks,
            live=self._masks(1),
            heads=heads,
            possible=possible,
        )

    def finish(self) -> Block:
        engine = self.engine
        width = engine.width
        # Ranks that are kept share bits across lanes, so all lanes must be drawn together.
        all_together = engine.refits or engine.weighted or len(self.task.times) > 1
        worth_drawing = width if all_together else -(-width // 3)
        waiting = self.job.runs
        live = 0
        while waiting or live:
            if waiting:
                fresh = np.flatnonzero(self.lanes.runs == IDLE)[:waiting]
                self._start_runs(fresh, first_run=self.job.runs - waiting)
                waiting -= len(fresh)
            fewest = width - worth_drawing if waiting else 0
            while True:
                live = advance(
                    self.scene, self.events, self.lanes, self.ledger, engine.watch, fewest
                )
                if live <= fewest:
                    break
                self.job.checkpoint(runs_done(self.ledger))
        return as_block(self.ledger, engine, self.task, self.rng)

    def _start_runs(self, lanes: Integers, first_run: int) -> None:
        engine = self.engine
        crowd, ties, _, looking, _, dice = self.scene
        is_fresh = self.intake.fresh["bytes"][0]
        is_fresh[:] = 0
        is_fresh[lanes] = 1
        step = engine.watch.stride // 8 + 1
        for first in range(0, engine.size, step):
            self.job.checkpoint(max(self.job.done, first_run - engine.width))
            populate(crowd, ties, self.intake, dice, first, min(first + step, engine.size))
        if looking.thresholds is not None:
            self._draw_thresholds(looking.thresholds, len(lanes))
        if engine.converter:
            self._intervene(lanes, engine.converter)
        begin_runs(crowd.states, self.lanes, self.intake.fresh, first_run, self.events.now["clock"])

    def _draw_thresholds(self, thresholds: Floats, runs: int) -> None:
        distribution = self.engine.distribution
        if isinstance(distribution, PerNode):
            thresholds[self.scene.crowd.owners] = distribution.values[:, None]
        else:
            drawn = distribution.sample(len(thresholds) * runs, self.rng)
            thresholds[:, :runs] = drawn.reshape(len(thresholds), runs)

    def _intervene(self, lanes: Integers, converter: Converter) -> None:
        """Each lane has converts of its own. A byte holds eight lanes, which are done together."""
        engine = self.engine
        crowd = self.scene.crowd
        intervention = engine.model.intervention
        assert intervention
        for byte in np.unique(lanes // 8).tolist():
            self.job.checkpoint(self.job.done)
            own_lanes = lanes[lanes // 8 == byte]
            bits = (1 << own_lanes % 8).astype(np.uint8)
            states = crowd.states["bytes"][:-1, byte]
            eligible = ~states if intervention.adopt else states.copy()
            if len(engine.committed):
                eligible[engine.committed] = 0
            thresholds = self._ranks_in(own_lanes) if converter.by_threshold else None
            converts = converter.choose(
                eligible & bits[:, None] > 0, thresholds, len(bits), self.rng
            )
            changes = np.zeros(engine.size + 1, np.uint8)  # `NOBODY` lands on the last
            for bit, places in zip(bits, converts, strict=True):
                changes[places] |= bit
            states ^= changes[:NOBODY]
            if intervention.committed:
                crowd.committed["bytes"][crowd.owners, byte] |= changes[:NOBODY]

    def _ranks_in(self, lanes: Integers) -> Any:
        """Numbers in the order of the thresholds, by [lane, place]."""
        crowd = self.scene.crowd
        if (thresholds := self.scene.looking.thresholds) is not None:
            return thresholds[crowd.owners, lanes[:, None]]
        own_bytes = crowd.own_bytes["bytes"][crowd.owners, lanes[:, None]]
        return own_bytes * 2.0**SHARED_BITS + crowd.shared_bits[crowd.owners]
