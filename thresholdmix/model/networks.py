"""Standard networks. A random one is drawn once, and then serves every run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import InputError, generator, number, share, takes_rng, whole
from ._populations.lattice import Lattice
from ._populations.network import Network
from ._populations.ties import Ties, check_size

__all__ = [
    "configuration",
    "cubic",
    "from_lattice",
    "poisson",
    "random_regular",
    "ring",
    "small_world",
]

_MAX_TIES = 10**9


def _size(size: int, degree: float, low: int = 1) -> int:
    check_size(size := whole("size", size, low=low), "the network")
    if degree > size - 1 or size * degree > 2 * _MAX_TIES:
        raise InputError(
            f"{size:,} nodes cannot have {degree:g} neighbors each: the degree must be below the "
            f"size, and the ties at most {_MAX_TIES:,}"
        )
    return size


def _from_pairs(size: int, pairs: Any) -> Network:
    first, second = np.array(pairs, np.int64).reshape(-1, 2).T
    return Network(Ties(range(size), first, second))


def _wrapped(shape: tuple[int, ...], steps: Any) -> Network:
    sites, axes = np.arange(np.prod(shape)).reshape(shape), tuple(range(len(shape)))
    others = np.concatenate([np.roll(sites, step, axes).ravel() for step in steps])
    return Network(Ties(range(sites.size), np.tile(sites.ravel(), len(steps)), others))


def _even(neighbors: int) -> int:
    if (neighbors := whole("neighbors", neighbors, low=2)) % 2:
        raise InputError(f"a ring has as many neighbors on each side, so not {neighbors}")
    return neighbors


def ring(size: int, neighbors: int = 2) -> Network:
    """A circle on which each is tied to the nearest `neighbors`, half on each side."""
    return _wrapped((_size(size, _even(neighbors)),), range(1, _even(neighbors) // 2 + 1))


def cubic(side: int) -> Network:
    """A periodic cubic lattice, with six neighbours."""
    _size((side := whole("side", side, low=3)) ** 3, 6)
    return _wrapped((side,) * 3, np.eye(3, dtype=int))


def from_lattice(lattice: Lattice) -> Network:
    """A square lattice as a plain graph, with its sites numbered row by row."""
    side, (down, right) = lattice.side, np.transpose(lattice.offsets[: lattice.neighbors // 2])
    sites = np.arange(_size(lattice.size, lattice.neighbors))[:, None]
    rows, columns = sites // side + down, sites % side + right
    inside = lattice.periodic | ((rows >= 0) & (columns >= 0) & (columns < side))
    others = rows % side * side + columns % side
    return Network(
        Ties(range(side**2), np.broadcast_to(sites, inside.shape)[inside], others[inside])
    )


@takes_rng
def random_regular(size: int, degree: int, *, rng: Any = None) -> Network:
    """A random graph in which everybody has `degree` neighbours (Steger and Wormald)."""
    import networkx

    size = _size(size, degree := whole("degree", degree, low=0))
    if size * degree % 2:
        raise InputError("size times degree must be even, since a tie has two ends")
    seed = int(generator(rng).integers(2**63))
    return _from_pairs(size, list(networkx.random_regular_graph(degree, size, seed).edges))


@takes_rng
def poisson(size: int, mean_degree: float, *, rng: Any = None) -> Network:
    """Erdős and Rényi's graph, in which each pair is tied with the same chance."""
    size, random = (
        _size(size, mean := number("mean_degree", mean_degree, low=0), 2),
        generator(rng),
    )
    pairs = size * (size - 1) // 2
    chosen = random.choice(
        pairs, random.binomial(pairs, mean / (size - 1)), replace=False, shuffle=False
    )
    # Each pair is a node and a step of up to half the way round the circle of nodes.
    steps, first = np.divmod(chosen, size)
    return Network(Ties(range(size), first, (first + steps + 1) % size))


@takes_rng
def configuration(degrees: Sequence[int], *, rng: Any = None) -> Network:
    """Ends of ties paired at random. Dropping self-loops and repeats lowers a few degrees."""
    counts = [whole("a degree", degree, low=0) for degree in degrees]
    _size(len(counts), sum(counts) / max(len(counts), 1))
    if sum(counts) % 2:
        raise InputError("the degrees must have an even sum, since a tie has two ends")
    return _from_pairs(
        len(counts), generator(rng).permutation(np.repeat(np.arange(len(counts)), counts))
    )


@takes_rng
def small_world(size: int, neighbors: int, rewiring: float, *, rng: Any = None) -> Network:
    """Watts and Strogatz's ring, in which each tie has one end moved with the chance `rewiring`."""
    import networkx

    size, seed = _size(size, _even(neighbors)), int(generator(rng).integers(2**63))
    graph = networkx.watts_strogatz_graph(size, _even(neighbors), share("rewiring", rewiring), seed)
    return _from_pairs(size, list(graph.edges))
