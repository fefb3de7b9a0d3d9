"""Converts with their own mixing rate, against a ring that is small enough to solve exactly."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import expm

from ... import lattice
from ...model import Constant, Intervention, Model, networks
from .measure import Bench, Measures, sampled

_SIZE = 6
_MIXING = 0.1
_UNTIL = 1.5
#: What a place on the ring can hold.
_REJECTER, _ADOPTER, _ACTIVIST = "r", "a", "X"


def _moves(ring: str, mobility: float) -> Iterator[tuple[str, float]]:
    """Each ring that one event leads to, and its rate. One adopting neighbour wins for good."""
    for place, person in enumerate(ring):
        around = {ring[place - 1], ring[(place + 1) % _SIZE]}
        if person == _REJECTER and around != {_REJECTER}:
            yield ring[:place] + _ADOPTER + ring[place + 1 :], 1.0
        for partner in range(_SIZE):
            swapped = list(ring)
            swapped[place], swapped[partner] = ring[partner], person
            yield "".join(swapped), (mobility if person == _ACTIVIST else _MIXING) / _SIZE


def solved_ring(mobility: float, until: float) -> float:
    """The mean adoption, from one activist among rejecters."""
    everything = map("".join, product((_REJECTER, _ADOPTER, _ACTIVIST), repeat=_SIZE))
    rings = [ring for ring in everything if ring.count(_ACTIVIST) == 1]
    number = {ring: index for index, ring in enumerate(rings)}
    rates = np.zeros((len(rings), len(rings)))
    for ring in rings:
        for after, rate in _moves(ring, mobility):
            rates[number[ring], number[after]] += rate
    rates -= np.diag(rates.sum(axis=1))
    chances = expm(rates * until)[number[_ACTIVIST + _REJECTER * (_SIZE - 1)]]
    return float(chances @ [1 - ring.count(_REJECTER) / _SIZE for ring in rings])


def activists(bench: Bench) -> Measures:
    for mobility in (0, 5):
        activist = Intervention(1 / _SIZE, mobility=mobility)
        model = Model(
            Constant(0.25),
            networks.ring(_SIZE),
            mixing=_MIXING,
            updating="poisson",
            irreversible=True,
            intervention=activist,
        )
        name = f"an activist of mobility {mobility} on a ring of {_SIZE}, against the exact y"
        path = lattice.trajectory(model, y0=0, until=_UNTIL, points=2, **bench.options(name, 4000))
        expected = solved_ring(mobility, _UNTIL)
        yield sampled(name, path.mean[-1], expected, path.stderr[-1], path.runs - 1)
