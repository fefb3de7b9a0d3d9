"""What the engines share: the model's ties and pace, and the way to tell that a run has frozen."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._base import Booleans, require_memory
from ..._base.compiled import ONE, inlined
from ...ensemble._internal import Sampler
from ...model import Model
from ...model._internal import Recruiter, describe_nodes, finite_size, own_mobility
from .geometry import EVERYBODY, LATTICE, NETWORK, STRANGERS, ties_of

EXACT = "individuals with fixed thresholds, simulated exactly"
_NEW_NEIGHBORS = "individuals with fixed thresholds and new neighbors at every update (quenched)"
# The ties read between two returns to Python: a few tens of milliseconds.
_STRIDE = 2**24


class View(NamedTuple):
    """What a person sees: how many adopt, of how many."""

    adopting: int
    watched: int


class Watch(NamedTuple):
    """How often to look at a run, and how to tell that no state can ever change again."""

    #: The events between two returns to Python.
    stride: int
    #: The updates between two looks at whether it has frozen.
    patience: int
    #: Whether people come to see others. If so, what counts is the most and least they could see.
    meets_others: bool
    #: The degree at which a few adopters make the most impression, and that at which the least.
    best_degree: int
    worst_degree: int
    #: Whether one person could be all that somebody sees: if met twice, or by a heavy tie.
    one_fills_view: bool


class Engine(Sampler):
    """`start` gives a state for each place, and `personal` is that of the `Recruiter`."""

    level = "lattice"
    method: str

    def __init__(self, model: Model, start: Booleans | None = None, personal: bool = False) -> None:
        self.model = model
        self.start = start
        self.size = finite_size(model)
        self.require_memory(self.size)
        self.ties = ties_of(model)
        self.recruiter = Recruiter(model, start, personal)
        self.synchronous = model.updating == "synchronous"
        has_places = self.ties.layout in (NETWORK, LATTICE)
        self.approximation = EXACT if has_places else _NEW_NEIGHBORS
        # Without places an exchange changes nothing, so none is run.
        self.mixing = float(model.mixing) if has_places else 0.0
        self.mobility = own_mobility(model) if has_places else None

        degrees = self.ties.degrees.tolist()
        fewest_seen = next((degree for degree in degrees if degree), 0)
        mean_degree = self.ties.degrees @ np.diff(self.ties.degree_cuts / ONE, prepend=0)
        ties_read = 0 if self.ties.layout == EVERYBODY else mean_degree
        self.watch = Watch(
            stride=int(_STRIDE / (4 + ties_read)) + 1,
            patience=4 * self.size + 4096,
            meets_others=bool(self.mixing or self.mobility or self.ties.layout == STRANGERS),
            best_degree=degrees[-1] if model.absolute else fewest_seen,
            worst_degree=degrees[0],
            one_fills_view=self.ties.layout == STRANGERS or model.population.weighted,
        )

    @property
    def arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {"method": self.method}
        if self.start is not None:
            arguments["y0"] = describe_nodes(self.start, self.model)
        return arguments

    def require_memory(self, needed: int) -> None:
        require_memory(needed, f"a run of {self.size:,} individuals", "use a smaller population")


@inlined
def likeliest_view(watch: Watch, size: int, adopters: int, state: int) -> View:
    """Of all that someone in `state` could come to see, what is likeliest to flip them."""
    degree = watch.worst_degree if state else watch.best_degree
    unlike = size - adopters if state else adopters
    seen = degree if unlike and watch.one_fills_view else min(unlike, degree)
    return View(degree - seen if state else seen, degree)
