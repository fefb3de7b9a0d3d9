"""Escape times for large N, by the WKB approximation.

With w+ and w- the chain's rates per individual, the stationary law is close to
exp(-N S) / sqrt(w+ w-), where S' = log(w- / w+). Laplace's method on the exact sums then gives the
mean time from a well to a barrier as prefactor * N^power * exp(N action).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import quad

from ..._base import InputError, number
from ...ensemble import Record
from ...ensemble._internal import from_data, recorded, to_data
from ...model import Model
from .._mean_field.equilibria import well_mixed_equilibria
from .._mean_field.field import MeanField


@dataclass(frozen=True)
class Escape:
    """The mean time from the stable equilibrium `well` until the unstable `barrier` is reached.

    Half of the runs that reach an interior barrier fall back, so switching takes twice as long.
    """

    well: float
    barrier: float
    action: float
    prefactor: float
    power: float

    def log10_time(self, size: float) -> float:
        """The logarithm of that time among `size` individuals."""
        size = number("size", size, low=1)
        return math.log10(self.prefactor * size**self.power) + size * self.action / math.log(10)


class Escapes(tuple[Escape, ...]):
    """A tuple of `Escape`, with the `record` of how it came about and any `notes`."""

    record: Record | None = None
    notes: tuple[str, ...] = ()

    def _to_data(self) -> dict[str, Any]:
        return {
            "escapes": to_data(list(self)),
            **to_data({"record": self.record, "notes": self.notes}),
        }

    @classmethod
    def _from_data(cls, data: dict[str, Any]) -> Escapes:
        escapes = cls(from_data(tuple[Escape, ...], data["escapes"]))
        escapes.record = from_data(Record | None, data["record"])
        escapes.notes = from_data(tuple[str, ...], data["notes"])
        return escapes


@recorded("theory")
def wkb_escapes(model: Model) -> Escapes:
    """The action and prefactor for each well and each barrier next to it, rising in y.

    A well at 0 or 1 is absorbing, and is left out.
    """
    field, points = MeanField(model), well_mixed_equilibria(model)
    escapes = []
    for pair in pairwise(points):
        barrier, well = sorted(pair, key=lambda point: point.stable)
        if well.stable and barrier.stability == "unstable" and 0 < well.y < 1:
            escapes.append(_escape(field, well.y, barrier.y))
    if not escapes:
        raise InputError("this model has no well inside (0, 1) with a barrier to escape over")
    result = Escapes(escapes)
    result.notes = field.notes
    return result


def _escape(field: MeanField, well: float, barrier: float) -> Escape:
    def log_rates(y: float) -> list[float]:
        up, down = field.log_chances(np.array([y]))[:, 0]
        return [math.log1p(-y) + up, math.log(y) + down]

    action, *_ = quad(
        lambda y: np.diff(log_rates(y))[0],
        well,
        barrier,
        epsabs=1e-14,
        limit=200,
        full_output=True,
    )
    pull, push = np.abs(field.slope(np.array([well, barrier])))
    traffic = math.exp(log_rates(well)[0])
    if 0 < barrier < 1:
        crossing = math.exp(log_rates(barrier)[0])
        return Escape(
            well, barrier, action, math.pi * math.sqrt(crossing / traffic / pull / push), 0.0
        )
    # At an absorbing edge the last few adopters branch like a linear birth-death process.
    death = math.exp(field.log_chances(np.array([barrier]))[int(barrier == 0), 0])
    if death == 0:
        raise InputError(f"nobody leaves the last place at y = {barrier:g}, so it is never reached")
    growth = 1 + push / death
    prefactor = math.sqrt(2 * math.pi * growth / (pull * traffic)) / (growth - 1)
    return Escape(well, barrier, action, prefactor, -0.5)
