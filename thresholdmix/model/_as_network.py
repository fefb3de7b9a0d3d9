"""A lattice's ties as a table, for the few jobs that need one."""

from __future__ import annotations

from functools import lru_cache

from .._base import InputError, require_memory
from ._populations.base import Population
from ._populations.lattice import Lattice
from ._populations.network import Network
from .networks import from_lattice


def as_network(population: Population) -> Network:
    if isinstance(population, Lattice):
        return _remembered_network(population)
    if not isinstance(population, Network):
        raise InputError("this needs to know who watches whom, and so a network or a lattice")
    return population


@lru_cache(maxsize=1)
def _remembered_network(lattice: Lattice) -> Network:
    needed = 50 * lattice.neighbors * lattice.size
    require_memory(needed, "a table of this lattice's ties", "use a smaller side")
    return from_lattice(lattice)
