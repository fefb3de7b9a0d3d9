"""The groups that a closure follows: the threshold classes of the free, and then the committed."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...._base import Floats
from ....model._internal import Makeup, ThresholdClasses

_MOST_CLASSES = 48


class Groups:
    """With `pooled`, neighbouring classes are joined if they are many. That keeps F_n exact."""

    def __init__(self, makeup: Makeup, degrees: Iterable[int], pooled: bool) -> None:
        self.floor = float(makeup.floor)
        self.ceiling = float(makeup.ceiling)
        self.classes, adoption = ThresholdClasses.of(makeup.model, degrees).free(makeup)
        classes = self.classes
        pools = np.arange(len(classes))
        if pooled and len(classes) > _MOST_CLASSES:
            tops = np.append(classes.cuts, classes.cuts[-1] + 1)[classes.ranks // 2]
            pools = np.ceil(tops * _MOST_CLASSES).astype(int)
        members = (np.unique(pools)[:, None] == pools) * classes.weights
        self.weights = members.sum(axis=1)
        self.pooling = members / self.weights[:, None]
        #: The groups that are not committed.
        self.free = slice(len(self.weights))
        #: The share of each group that adopts.
        self.at_the_start = self.pooling @ adoption
        if makeup.free != 1:
            self.weights = np.append(self.weights, float(1 - makeup.free))
            self.at_the_start = np.append(self.at_the_start, makeup.intervention.adopt)
            self.pooling = np.vstack([self.pooling, np.zeros(len(classes))])

    def flip_table(self, degree: int) -> Floats:
        """The chance of changing state, indexed by [group, state, adopting neighbours]."""
        return np.tensordot(self.pooling, self.classes.flip_table(degree), 1)

    def among_the_free(self, y: Floats) -> Floats:
        return (y - self.floor) / (self.ceiling - self.floor)

    def evenly(self, y: Floats) -> Floats:
        """Each group's adoption by [group, case], if the free all adopt alike."""
        adoption = np.tile(self.at_the_start[:, None], len(y))
        adoption[self.free] = self.among_the_free(y)
        return adoption
