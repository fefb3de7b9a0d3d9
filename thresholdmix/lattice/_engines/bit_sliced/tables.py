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
from ..geometry import Ties, all_views, zone_of_each
from ..ledger import NEVER, Ledger
from .counters import COUNTER_PLANES, Counters
from .dealing import rank_of
from .drawing import Intake
from .periodic import MOST_NEIGHBORS
from .planes import COMPARISONS, LOW_PLANES, OWN_PLANES, Bytes, Masks, RandomFractions
from .state import STATUS, Crowd, Cuts, LaneRule, Lanes, Scene, Workspace, Zones

#: The lanes that a vector can have.
CAPACITIES = (8, 64, 256)
# Each is compiled apart. So up to these populations, where the cache holds a wider vector for
# everybody and spare lanes cost little, a capacity is passed over.
_PASSED_OVER_UP_TO = {8: 40_000, 64: 5_000, 256: 0}
# Fractions are drawn so many at a time. Even eight lanes then get a whole round of the generators.
_FRACTIONS = 64
# Enough for a table of comparisons, and for the planes of any count below 2^32.
_WORKSPACE_ROWS = max(COMPARISONS, 34)
_NO_FLAGS = np.zeros(0, bool)


def capacity_for(width: int, model: Model) -> int:
    # Weights are added and quantiles are dealt lane by lane, so for them spare lanes do cost.
    by_lane = model.population.weighted or isinstance(model.thresholds, Quantiles)
    size = math.inf if by_lane else model.population.size
    return min(
        capacity
        for capacity in CAPACITIES
        if capacity >= width and size > _PASSED_OVER_UP_TO[capacity]
    )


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

        cuts, self.ranks = self._cuts()
        self.can_tie = self.weighted or bool((cuts.below < cuts.at_most).any())
        self.rule = self._lane_rule(cuts)
        self.set_width(width)

    def set_width(self, width: int) -> None:
        self.width = width
        self.capacity = capacity_for(width, self.model)
        self.memory = self.memory_at(width)
        self.zones = self._zones()

    def _zones(self) -> Zones:
        lattice = self.model.population
        periodic = isinstance(lattice, Lattice) and lattice.periodic
        # `run_periodic` takes neighbours four at a time, as every periodic lattice has them.
        if not periodic or self.can_tie or self.ties.degrees[0] > MOST_NEIGHBORS:
            return Zones(np.zeros(0, np.uint8), np.zeros((0, 0), np.int64))
        steps = self.ties.steps.view(np.int32).astype(np.int64).reshape(-1, self.ties.degrees[0])
        return Zones(zone_of_each(self.ties.square), steps * (self.capacity // 8))

    def memory_at(self, width: int) -> int:
        masks = 1 + self.planes + self.synchronous + self.can_tie + self.any_committed
        bytes_a_lane = masks / 8 + self.keeps_ranks + 16 * self.weighted
        if isinstance(self.model.thresholds, Quantiles):
            bytes_a_lane += 4
        bytes_a_place = 5 + 12 * self.keeps_ranks + (320 if self.recruiter.converter else 0)
        return math.ceil(
            self.size * (bytes_a_lane * capacity_for(width, self.model) + bytes_a_place)
        )

    def _cuts(self) -> tuple[Cuts, Integers]:
        """With the rank of each place's threshold, if that is given."""
        degrees = self.ties.degrees[: 1 if self.weighted else None]
        first, seen = all_views(self.model, degrees)
        distribution = self.recruiter.distribution
        ranks = np.zeros(0, np.int64)
        if isinstance(distribution, PerNode):
            values, ranks = np.unique(distribution.values, return_inverse=True)
            limits = np.array([values.searchsorted(seen), values.searchsorted(seen, "right")])
        elif isinstance(distribution, QuantileSet):
            limits = rank_of(np.array(distribution.counts(seen)), self.size)
        else:
            below, at, _ = np.rint(np.exp(distribution._log_split(seen)) * ONE)
            limits = np.array([below, below + at]).clip(max=ONE).astype(np.int64)
        ends = first[degrees] + degrees + 1
        first[degrees] += 3 * np.arange(len(degrees))
        return Cuts(first, *np.insert(limits, ends.repeat(3), ONE, axis=1).copy()), ranks

    def _lane_rule(self, cuts: Cuts) -> LaneRule:
        table = Rule.of(self.model).flip_chances
        if not self.can_tie:
            table = table[:, [BELOW, BELOW, ABOVE]]
        chances, which = np.unique(np.rint(table * ONE).astype(np.int64), return_inverse=True)
        return LaneRule(
            sight=Sight.of(self.model),
            cuts=cuts,
            chances=chances,
            which=which.ravel(),
            plain=table.tolist() == [[0, 0, 1], [1, 1, 0]],
            needs_coins=bool((chances % ONE).any()),
        )

    def new_scene(self, ties: Ties, rng: np.random.Generator) -> Scene:
        size = self.size
        ranks = size if self.keeps_ranks else 1
        states = self._masks(size + 1)
        crowd = Crowd(
            states=states,
            visible=self._masks(size + 1) if self.synchronous else states,
            owners=np.arange(size, dtype=np.uint32),
            needs=self._masks(size, self.planes),
            tied=self._masks(size if self.can_tie and not self.weighted else 0),
            committed=self._masks(size if self.any_committed else 0),
            own_planes=self._masks(ranks, OWN_PLANES),
            shared_bits=np.zeros(ranks, np.int64),
            fitted=np.zeros(size if self.refits else 0, np.uint32),
        )
        count, need, comparisons, heads, possible = self._masks(5, _WORKSPACE_ROWS)
        chances = self.rule.chances
        heads["bytes"][: len(chances)][chances == ONE] = 255
        possible["bytes"][: len(chances)][chances > 0] = 255
        weights = np.zeros(self.capacity)
        workspace = Workspace(count, need, comparisons, heads, possible, weights, self._bytes(1))
        fractions = RandomFractions(
            generator=seeded(rng),
            own_planes=self._masks(_FRACTIONS, OWN_PLANES),
            shared_bits=np.zeros(_FRACTIONS, np.int64),
            left=np.zeros(1, np.int64),
        )
        return Scene(crowd, ties, self.zones, self.rule, workspace, fractions)

    def new_lanes(self) -> Lanes:
        runs, began_at, due, adopters = np.zeros((4, self.width), np.int64)
        return Lanes(runs, began_at, due, adopters, self._bytes(1), np.zeros(1, STATUS)[0])

    def new_counters(self, ledger: Ledger) -> Counters:
        # Under synchronous updating, the marks count only when a step is over.
        lower = ledger.lower if ledger.lower >= 0 and not self.synchronous else -NEVER
        upper = ledger.upper if ledger.upper <= self.size and not self.synchronous else NEVER
        between = max(upper - lower - 1, 1)
        return Counters(
            planes=self._masks(COUNTER_PLANES),
            bytes=self._bytes(1),
            bases=np.zeros(self.width, np.int64),
            overflow_plane=min(between.bit_length(), COUNTER_PLANES) - 1,
            lower=lower,
            upper=upper,
        )

    def new_intake(self, y0: float) -> Intake:
        committed = self.recruiter.committed
        return Intake(
            fresh=self._bytes(1),
            y0=np.array([round(y0 * ONE)]),
            start=_NO_FLAGS if self.start is None else self.start,
            committed=_NO_FLAGS if committed is None else committed,
            shared_bits=self.ranks,
            own_planes=self._masks(1, OWN_PLANES),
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
