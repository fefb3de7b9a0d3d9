"""A closure's equilibria without interpolation, which would turn its jumps into false zeros.

The drift at a held y can have several values. With narrow thresholds and slow mixing, a few
rejecters die out if scattered, and spread if they are gathered in patches. The unstable equilibrium
is then a state of patches that neither grow nor shrink, and can lie within 0.001 of the stable one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit

from ..._base import Floats
from .._mean_field.field import MeanField
from .._mean_field.landscape import Landscape
from .closures.base import Closure

# Closer to an end than this, the closure loses its digits. Patches there are taken to begin here.
_NEAR_AN_END = 5e-8
# Even in the bulk, even in the logarithm near the ends, and close around a symmetric pitchfork.
_BULK = np.linspace(0.05, 0.95, 18)
_TAIL = expit(np.linspace(-17, -3.4, 18))
_NODES = np.unique([*_TAIL, *_BULK, 0.4998, 0.5002, *(1 - _TAIL)])
# Near a fold, a small minority can stay scattered only in a narrow range of sizes. These are
# multiples of the least that it can be.
_SMALL_MINORITIES = np.geomspace(1, 6, 24)
_STEP = 1e-3
# A parabola that reaches zero between three nodes is far lower than this share at the middle one.
_DIP = 0.7


@dataclass
class SolvedDrift:
    """It changes sign at each equilibrium. Where the drift has one value, it is that."""

    field: MeanField
    closure: Closure
    mixing: float
    complete = False
    landmarks = np.zeros(0)

    def __post_init__(self) -> None:
        self.floor = self.field.floor
        self.ceiling = self.field.ceiling
        # However alike neighbours are, adoption can rest only between these.
        self.least, self.most = self._extremes()
        self.solved: dict[float, Floats] = {}

    def nodes(self) -> Floats:
        """Values of y, between which it seldom changes sign twice."""
        floor, ceiling = self.floor, self.ceiling
        usual = np.interp(_NODES, (0, 1), (floor, ceiling))
        few_adopters = floor + (self.least - floor) * _SMALL_MINORITIES
        few_rejecters = ceiling - (ceiling - self.most) * _SMALL_MINORITIES
        nodes = np.concatenate([usual, few_adopters, few_rejecters])
        return np.unique(nodes[np.minimum(nodes - floor, ceiling - nodes) > _NEAR_AN_END / 2])

    def drift(self, y: Floats) -> Floats:
        _, of_all = self.drifts(y)
        return of_all

    def drifts(self, y: Floats) -> Floats:
        """The two rows of `Closure.held_drifts`."""
        new = np.array(sorted({*y.tolist()} - {*self.solved}))
        drifts = np.tile(self.field.drift(new), (2, 1))
        room = np.minimum(new - self.floor, self.ceiling - new)
        inside = (self.least < new) & (new < self.most) & (room > _NEAR_AN_END)
        if inside.any():
            rates = np.full(inside.sum(), self.mixing)
            drifts[:, inside] = self.closure.held_drifts(new[inside], rates)
        self.solved |= zip(new.tolist(), drifts.T, strict=True)
        return np.transpose([self.solved[share] for share in y.tolist()])

    def _extremes(self) -> tuple[float, float]:
        """The resting adoption of people who all see nobody adopt, or all see everybody."""
        rises, falls = np.exp(self.field.log_chances(np.array([0.0, 1.0])))
        with np.errstate(invalid="ignore"):
            shares = rises / (rises + falls)
        # Where a person's state tells of their threshold, these averages bound nothing.
        if self.field.has_memory or np.isnan(shares).any():
            shares = np.array([0.0, 1.0])
        least, most = self.floor + (self.ceiling - self.floor) * shares
        return least, most

    def slope(self, y: Floats, order: int = 1) -> Floats:
        below, here, above = (self.drift(y + step) for step in (-_STEP, 0, _STEP))
        if order == 1:
            return (above - below) / (2 * _STEP)
        return (above - 2 * here + below) / _STEP**2


class SolvedLandscape(Landscape):
    """Each height costs a solution, so few are asked for: a grid, and its dips toward zero."""

    curve: SolvedDrift
    accuracy = 1e-8

    def __init__(self, curve: SolvedDrift) -> None:
        super().__init__(curve)
        scattered, _ = curve.drifts(self.knots)
        # Only scattered states are stable. Patches can have two more that are not, close together.
        turns = np.flatnonzero(np.diff(self.rising))
        for before, turn, after in zip(turns, turns[1:], turns[2:], strict=False):
            if self.rising[turn] and not scattered[turn] > 0 >= scattered[turn + 1]:
                first, last = (before, turn) if turn - before < after - turn else (turn, after)
                self.rising[first + 1 : last + 1] = self.rising[first]

    def _turns(self, grid: Floats) -> list[float]:
        nodes = self.curve.nodes()
        heights = self.curve.drift(nodes)
        before, here, after = heights[:-2], heights[1:-1], heights[2:]
        keeps_its_sign = (before * here > 0) & (here * after > 0)
        is_least = (abs(here) < abs(before)) & (abs(here) <= abs(after))
        may_reach_zero = abs(here) < _DIP * np.maximum(abs(before), abs(after))
        dips = np.flatnonzero(keeps_its_sign & is_least & may_reach_zero)
        return [*nodes, *(self._deepest(nodes[at], nodes[at + 2], here[at]) for at in dips)]

    def _deepest(self, low: float, high: float, sign: float) -> float:
        options = {"xatol": 1e-4 * (high - low)}
        found = minimize_scalar(lambda y: self.drift(y) / sign, bounds=(low, high), options=options)
        return float(found.x)

    @property
    def signature(self) -> tuple[bool, ...]:
        changes = np.flatnonzero(np.diff(self.rising, prepend=False))
        return (*self.repelling, *self.rising[changes].tolist())
