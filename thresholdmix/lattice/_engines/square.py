"""What the methods for the square lattice share: its tables, and drawing individuals."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base import Integers
from ..._base.compiled import ONE
from ...ensemble._internal import Sampler
from ...model import Lattice, Model
from ...model._internal import ThresholdClasses
from .drawing import GUIDE_BITS, populate
from .geometry import zone_steps
from .run import EXACT, Run, strides


class Square(Sampler):
    level = "lattice"
    approximation = EXACT
    method: str

    def __init__(self, model: Model) -> None:
        assert isinstance(model.population, Lattice)
        self.model = model
        self.lattice = model.population
        self.mixing = float(model.mixing)
        self.classes = ThresholdClasses.of(model, self.lattice.degree_shares)
        self.neighbors = (0,) * self.lattice.neighbors
        self.steps, self.degrees = zone_steps(self.lattice)
        #: A random rank below `cuts[i]` and no earlier one falls in class i.
        self.cuts = np.rint(np.cumsum(self.classes.weights).clip(max=1) * ONE).astype(np.int64)
        self.cuts[-1] = ONE
        starts = np.arange(0, ONE, ONE >> GUIDE_BITS)
        self.guide = np.searchsorted(self.cuts, starts, "right").astype(np.uint16)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"method": self.method}

    def populate(self, run: Run, sites: Integers, y0: float) -> int:
        """Give each site the code 2 * class + state of a new individual, and count the adopters."""
        adopters = 0
        words = np.empty(1024, np.int64)
        for part in strides(len(sites)):
            run.pulse()
            adopters += populate(
                sites[part], run.generator, words, self.cuts, self.guide, round(y0 * ONE)
            )
        return adopters

    def anyone_movable(self, run: Run, codes: Integers, shift: int = 0) -> bool:
        """Whether anybody would change at some place, with some of the others as neighbours."""
        adopters = run.adopters - np.arange(2)[:, None]
        movable = np.zeros((len(self.classes), 2), bool)
        for degree in self.lattice.degree_shares:
            counts = np.arange(degree + 1)
            possible = (counts <= adopters) & (degree - counts <= run.size - 1 - adopters)
            movable |= (possible * self.classes.flip_table(degree)).any(axis=2)
        return any(movable.ravel()[codes[part] >> shift].any() for part in strides(run.size))
