"""A closure for wide neighbourhoods, whose patterns are too many to list.

It follows, at every distance, the covariance C of two states and the covariance K_c of a state with
being in class c. An update is regressed on the class and the count, with slope a, and the count is
given the beta-binomial law that has the right mean and variance. Away from distance 0,

    dK_c/dt = -(1 + 4 μ) K_c + a k K_c,        dC/dt = 2 [-(1 + 2 μ) C + sum of θ_c K_c + a k C],

where θ_c is the class's chance of adopting, and k sums over a neighbourhood. In Fourier space k is
a number, and waves with nearly the same k are pooled. Where only some updates renew the state, time
is counted in those.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ...._base import Floats, InputError
from ....model import Lattice
from ....model._internal import Makeup
from .base import Closure
from .groups import Groups
from .pairs_kernel import FAINT, Tables, Workspace, held_drifts, responses

_WAVES = 512


class Pairs(Closure):
    """The state is each class's adopters, and then C and each K_c without distance 0."""

    name = "pair closure"
    trusted_from = 0.2

    def __init__(self, makeup: Makeup, lattice: Lattice) -> None:
        n = lattice.neighbors
        self.n = n
        self.groups = Groups(makeup, [n], pooled=False)
        rule = self.groups.classes.rule
        rises, falls = self.groups.flip_table(n).swapaxes(0, 1)
        self.renewal = float(rule.renewal)
        if not self.renewal or not np.allclose((rises + falls)[self.groups.free], self.renewal):
            fault = "follow irreversible adoption" if rule.one_way else "keep ties"
            raise InputError(
                f"with {n} neighbors the closure cannot {fault}; use another rule, or simulate it"
            )
        # To the committed, staying put is the same as an update that always ends in their state.
        adopts = np.tile(self.groups.at_the_start[:, None], n + 1)
        adopts[self.groups.free] = rises[self.groups.free] / self.renewal
        self.weights = self.groups.weights[:, None]
        k, self.shares = _waves(tuple(map(tuple, lattice.offsets)))
        self.k = k[:, None]
        free = len(adopts[self.groups.free])
        self.tables = Tables(free, self.groups.weights, adopts.T.copy(), k, self.shares)

    def independent(self, adoption: Floats) -> Floats:
        covariances = np.zeros(((len(self.weights) + 1) * len(self.k), adoption.shape[1]))
        return np.vstack([self.weights * adoption, covariances])

    def adoption(self, state: Floats) -> Floats:
        return state[: len(self.weights)].sum(axis=0)

    def _respond(self, y: Floats, shifts: Floats, likeness: Floats) -> tuple[Floats, Floats]:
        """θ and a, from the shift of each class's mean count, and two neighbours' correlation."""
        by_group = shifts.T.copy()
        slopes = np.empty(len(y))
        responses(self.tables, Workspace.of(len(shifts)), y, likeness, by_group, slopes)
        return by_group.T, slopes

    def _likeness(self, y: Floats, covariance: Floats, shifts: Floats) -> Floats:
        """From the count's variance within a class. `covariance` leaves out distance 0."""
        extra = self.shares @ (self.k**2 * covariance) - (self.weights * shifts**2).sum(axis=0)
        return extra / (self.n * (self.n - 1) * (y * (1 - y) + FAINT))

    def change(self, state: Floats, mixing: Floats) -> Floats:
        w = self.weights
        mixing = mixing / self.renewal
        y = self.adoption(state).clip(0, 1)
        adopters = state[: len(w)]
        rest = state[len(w) :].reshape(len(w) + 1, len(self.k), -1)
        shifts = self.shares @ (self.k * rest[1:]) / w
        adopts, slope = self._respond(y, shifts, self._likeness(y, rest[0], shifts))
        covariance = rest[0] + y * (1 - y)
        by_class = rest[1:] + (adopters - w * y)[:, None]
        source = (adopts[:, None] * by_class).sum(axis=0)
        of_states = 2 * ((slope * self.k - 1 - 2 * mixing) * covariance + source)
        of_classes = (slope * self.k - 1 - 4 * mixing) * by_class
        changes = np.concatenate([of_states[None], of_classes])
        changes -= (self.shares @ changes)[:, None]
        return self.renewal * np.vstack([w * adopts - adopters, changes.reshape(-1, len(y))])

    def held_drift(self, y: Floats, mixing: Floats) -> Floats:
        scattered, _ = self.held_drifts(y, mixing)
        return scattered

    def held_drifts(self, y: Floats, mixing: Floats) -> Floats:
        drifts = np.empty((2, len(y)))
        work = Workspace.of(len(self.weights))
        held_drifts(self.tables, work, np.array(y), mixing / self.renewal, *drifts)
        return self.renewal * drifts


@cache
def _waves(offsets: tuple[tuple[int, ...], ...]) -> tuple[Floats, Floats]:
    """Each pool's k and its share of all waves, with the longest first."""
    n = len(offsets)
    stencil = np.zeros((_WAVES, _WAVES))
    stencil[*np.transpose(offsets)] = 1
    k = np.fft.fft2(stencil).real.ravel()
    # Long waves, with k near n, get fine pools: they decide how far correlations reach.
    fineness = np.where(k > n / 2, 2, 12)
    apart_from_long_waves = np.where(k < n / 2, 99, 0)
    bins = np.floor(np.log(1 - k / n + 1e-5) * fineness + apart_from_long_waves)
    _, pools, sizes = np.unique(bins, return_inverse=True, return_counts=True)
    return np.bincount(pools, k) / sizes, sizes / k.size
