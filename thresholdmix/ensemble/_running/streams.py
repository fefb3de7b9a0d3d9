"""Random streams: one seed for a result, and an independent stream for each block of runs."""

from __future__ import annotations

import numpy as np

from ..._base import Rng, generator, whole

# Drawn seeds stay below this so that any reader of JSON keeps them exact.
_SEEDS = 2**53


def as_seed(rng: Rng) -> int:
    """The integer that is recorded with a result, and from which all its streams come."""
    if np.isscalar(rng):
        return whole("the seed", rng, low=0)
    return int(generator(rng).integers(_SEEDS))


def stream(seed: int, *key: int) -> np.random.Generator:
    """The stream numbered `key`. Seed and key are hashed, so near seeds share nothing."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def child_seed(seed: int, *key: int) -> int:
    """A seed for one part of a larger piece of work."""
    return as_seed(stream(seed, *key))
