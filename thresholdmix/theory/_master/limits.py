"""How far in time each equation can be followed. Beyond that a solver would never return."""

from __future__ import annotations

from ..._base import InputError
from ...model import Model
from ...model._internal import finite_size
from .chain import Chain
from .evolution import LARGEST_DENSE

_LATEST = {"ode": 1e30, "linear_noise": 1e7, "finite_mixing": 1e7}
#: A chain that is too large to be squared is stepped, about once for every update.
_MOST_UPDATES = 1e12


def require_within_reach(level: str, model: Model, until: float) -> None:
    if level == "master":
        size = finite_size(model)
        Chain.require_room(size)
        latest = 1e300 if size < LARGEST_DENSE else _MOST_UPDATES / size
    else:
        latest = _LATEST[level]
    if until > latest:
        raise InputError(
            f"the level {level} can follow this model up to t = {latest:g}, not {until:g}; for the "
            "long run, ask for its equilibria or its stationary law"
        )
