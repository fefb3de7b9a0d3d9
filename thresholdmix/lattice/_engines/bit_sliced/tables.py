"""A model as the kernel's tables, and the arrays that a block of its runs works in."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np

from ...._base import Booleans, Integers
from ...._base.compiled import ONE, aligned_zeros, seeded
from ....model import Lattice, Model, PerNode, Quantiles
from ....model._internal import ABOVE, BELOW, QuantileSet, Rule, Sight
from ..engine import Engine
from ..geometry import Ties, all_views
from ..ledger import Ledger
from .counters import LONGEST_SPAN, Counters
from .dealing import rank_of
from .drawing import Intake
from .planes import LOW_PLANES, Bytes, Crowd, Cuts, Masks
from .scene import IDLE, Lanes, Scene
from .update import Dice, LaneRule, Looking, Room

#: The lanes that a vector can have. Each size is compiled apart.
CAPACITIES = (8, 64, 256)
_DICE = 16
_MOST_PLANES = 33
_NO_FLAGS = np.zeros(0, bool)


def capacity_for(width: int) -> int:
    return next(capacity for capacity in CAPACITIES if capacity >= width)


class Tables(Engine):
    """For `width` runs at a time."""

    def __init__(self, model: Model, start: Booleans | None, width: int) -> None:
        super().__init__(model, start)
        self.weighted = model.population.weighted
        commits = model.intervention and model.intervention.committed
        self.any_committed = bool(commits) or model.committed is not None
        most = int(self.ties.degrees[-1])
        self.planes = 0 if self.weighted else max((most + 1).bit_length(), LOW_PLANES)
        #: Whether people come to places of another degree.
        self.refits = self.watch.meets_others and len(self.ties.degrees) > 1 and not self.weighted
        converter = self.recruiter.converter
        by_threshold = converter and converter.by_threshold and not self.weighted
        self.keeps_ranks = bool(self.refits or by_threshold)

        self.cuts, self.ranks = self._cuts()
        self.can_tie = self.weighted or bool((self.cuts.below < self.cuts.at_most).any())
        self.rule = self._lane_rule()
        self.set_width(width)

    def set_width(self, width: int) -> None:
        self.width = width
        self.capacity = capacity_for(width)
        self.memory = self.memory_at(width)

    def memory_at(self, width: int) -> int:
        masks = 1 + self.planes + self.synchronous + self.can_tie + self.any_committed
        bytes_a_lane = masks / 8 + self.keeps_ranks + 16 * self.weighted
        if isinstance(self.model.thresholds, Quantiles):
            bytes_a_lane += 4
        bytes_a_place = 4 + 12 * self.keeps_ranks + (320 if self.recruiter.converter else 0)
        return math.ceil(self.size * (bytes_a_lane * capacity_for(width) + bytes_a_place))

    def _cuts(self) -> tuple[Cuts, Integers]:
        """With the rank of each place's threshold, if that is given."""
        first, seen = all_views(self.model, self.ties.degrees[: 1 if self.weighted else None])
        distribution = self.recruiter.distribution
        if isinstance(distribution, PerNode):
            values, ranks = np.unique(distribution.values, return_inverse=True)
            return Cuts(first, values.searchsorted(seen), values.searchsorted(seen, "right")), ranks
        if isinstance(distribution, QuantileSet):
            limits = rank_of(np.array(distribution.counts(seen)), self.size)
            return Cuts(first, *limits), np.zeros(0, np.int64)
        below, at, _ = np.rint(np.exp(distribution._log_split(seen)) * ONE)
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

    def new_scene(self, ties: Ties, rng: np.random.Generator) -> Scene:
        size = self.size
        ranks = size if self.keeps_ranks else 1
        crowd = Crowd(
            states=self._masks(size + 1),
            before=self._masks(size + 1 if self.synchronous else 0),
            owners=np.arange(size, dtype=np.uint32),
            needs=self._masks(size, self.planes),
            tied=self._masks(size if self.can_tie and not self.weighted else 0),
            committed=self._masks(size if self.any_committed else 0),
            own_bytes=self._bytes(ranks),
            shared_bits=np.zeros(ranks, np.int64),
            fitted=np.zeros(size if self.refits else 0, np.uint32),
        )
        room = Room(self._masks(_MOST_PLANES), np.zeros(self.capacity), self._bytes(1))
        dice = Dice(
            seeded(rng), self._bytes(_DICE), np.zeros(_DICE, np.int64), np.zeros(1, np.int64)
        )
        return Scene(crowd, ties, self.rule, self._new_looking(), room, dice)

    def _new_looking(self) -> Looking:
        population = self.model.population
        if self.weighted:
            return Looking(None, None, thresholds=np.zeros((self.size, self.capacity)))
        if isinstance(population, Lattice) and population.periodic:
            return Looking(stencil=(0,) * population.neighbors, cuts=None, thresholds=None)
        return Looking(None, self.cuts, None)

    def new_lanes(self, ledger: Ledger, in_step: bool) -> Lanes:
        # Under synchronous updating, the marks count only when a step is over.
        lower, upper = (-1, self.size + 1) if self.synchronous else (ledger.lower, ledger.upper)
        span = min(max(upper - lower - 1, 1), LONGEST_SPAN)
        bases, began_at, adopters = np.zeros((3, self.capacity), np.int64)
        heads, possible = self._masks(2, len(self.rule.chances))
        heads["bytes"][self.rule.chances == ONE] = 255
        possible["bytes"][self.rule.chances > 0] = 255
        return Lanes(
            runs=np.full(self.width, IDLE),
            began_at=began_at,
            adopters=adopters,
            counters=Counters(self._bytes(1), bases, span, lower, upper),
            in_step=in_step and not ledger.has_marks,
            live=self._masks(1),
            heads=heads,
            possible=possible,
        )

    def new_intake(self, y0: float) -> Intake:
        committed = self.recruiter.committed
        return Intake(
            fresh=self._bytes(1),
            y0=round(y0 * ONE),
            cuts=self.cuts,
            start=_NO_FLAGS if self.start is None else self.start,
            committed=_NO_FLAGS if committed is None else committed,
            ranks=self.ranks,
            dealt=self._bytes(0),
        )

    def _masks(self, *shape: int) -> Masks:
        return _vectors(self.capacity // 8, shape)

    def _bytes(self, *shape: int) -> Bytes:
        return _vectors(self.capacity, shape)


def _vectors(size: int, shape: tuple[int, ...]) -> Any:
    """Zeroed vectors of `size` bytes. Aligning them is worth its cost only if there are many."""
    zeros = aligned_zeros if size * math.prod(shape) >= 1024 else np.zeros
    return zeros(shape, _vector_type(size))


@cache
def _vector_type(size: int) -> np.dtype:
    return np.dtype([("bytes", np.uint8, (size,))], align=True)
