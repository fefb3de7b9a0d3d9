"""What a level provides for rare events: runs that can be stopped, copied and carried on."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._base import Floats, Integers


class Copies(NamedTuple):
    """Runs of one population, each stopped in some state."""

    adopters: Integers
    #: A row for each. Only the level knows what it holds.
    states: NDArray[Any]

    def take(self, which: NDArray[Any]) -> Copies:
        return Copies(self.adopters[which], self.states[which])


def joined(parts: Sequence[Copies]) -> Copies:
    adopters, states = zip(*parts, strict=True)
    return Copies(np.concatenate(adopters), np.concatenate(states))


class Leg(NamedTuple):
    """Where copies have come to, how long each took, and its `Stop`."""

    copies: Copies
    times: Floats
    stops: NDArray[np.int8]


class Branches(ABC):
    """The runs of one stream of random numbers."""

    @abstractmethod
    def begin(self, y0: float, count: int) -> Copies:
        """New runs, after any intervention."""

    @abstractmethod
    def carry_on(self, copies: Copies, lower: int, upper: int, until: float) -> Leg:
        """Run each on its own, to `lower` or `upper` adopters or for the time `until`.

        There is at least one, and they may be overwritten.
        """


#: Makes `Branches` from a stream, and a function to call now and then so that Ctrl-C works.
NewBranches: TypeAlias = Callable[[np.random.Generator, Callable[[], None]], Branches]
