"""What every link needs: the model, the start, and a way to make runs."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ... import lattice
from ...ensemble import Trajectory
from ...ensemble._internal import Workers, child_seed
from ...lattice._internal import tuned_lattice
from ...model import Model
from ...model._internal import finite_size
from ...theory._internal import MeanField

#: Runs have not parted ways by this time, so expansions hold and errors are small.
EARLY = 3.0
EARLY_POINTS = 31


@dataclass(frozen=True)
class Setting:
    model: Model
    y0: float
    until: float
    runs: int
    seed: int
    workers: Workers
    progress: bool | None
    #: Whether the start lies between two stable states, so that there is a p+.
    bistable: bool

    @property
    def size(self) -> int:
        return finite_size(self.model)

    @property
    def field(self) -> MeanField:
        return MeanField(self.model, self.y0)

    def options(self, level: ModuleType, model: Model, purpose: str) -> dict[str, Any]:
        """The arguments of a sampled question. Each `purpose` has a stream of its own."""
        options: dict[str, Any] = {
            "y0": self.y0,
            "runs": self.runs,
            "rng": child_seed(self.seed, zlib.crc32(purpose.encode())),
            "workers": self.workers,
            "progress": self.progress,
        }
        if level is lattice and tuned_lattice(model):
            options["method"] = "sequential"  # the checks take runs as independent
        return options

    def paths(self, level: ModuleType, model: Model, purpose: str, **changes: Any) -> Trajectory:
        options = self.options(level, model, purpose) | {"until": self.until, "keep_runs": True}
        return level.trajectory(model, **options | changes)

    def early(self, level: ModuleType, model: Model, purpose: str, **changes: Any) -> Trajectory:
        return self.paths(
            level, model, f"{purpose}, early", until=EARLY, points=EARLY_POINTS, **changes
        )
