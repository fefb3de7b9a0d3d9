"""What every link needs: the model, the start, and a way to make runs."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from ... import lattice
from ...ensemble import Trajectory
from ...ensemble._internal import DEFAULT_SPAN, Workers, child_seed
from ...lattice._internal import Work, sampler
from ...model import Model
from ...model._internal import finite_size
from ...theory._internal import MeanField
from .._sharing import design_effect

#: Runs have not parted ways by this time, so expansions hold and errors are small.
EARLY = 3.0
EARLY_POINTS = 31
# Checks allow for runs that share their events, but only roughly. So few runs may share them, and
# if that still costs much precision, they are made again one by one.
_WIDEST = 16
_LARGEST_DESIGN_EFFECT = 3.0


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

    def options(
        self, level: ModuleType, model: Model, purpose: str, **changes: Any
    ) -> dict[str, Any]:
        """The arguments of a sampled question. Each `purpose` has a stream of its own."""
        options: dict[str, Any] = {
            "y0": self.y0,
            "runs": self.runs,
            "rng": child_seed(self.seed, zlib.crc32(purpose.encode())),
            "workers": self.workers,
            "progress": self.progress,
        }
        options |= changes
        if level is lattice:
            until = max(self.until, DEFAULT_SPAN)  # runs for p+ last that long anyway
            engine = sampler(Work(model, self.y0, None, options["runs"], EARLY, until))
            options["method"] = engine.method
            if not engine.independent:
                options["width"] = min(engine.arguments["width"], _WIDEST)
        return options

    def paths(self, level: ModuleType, model: Model, purpose: str, **changes: Any) -> Trajectory:
        changes = {"until": self.until, "keep_runs": True} | changes
        options = self.options(level, model, purpose, **changes)
        path = level.trajectory(model, **options)
        if "width" in options and _share_too_much(path):
            return level.trajectory(model, **options | {"method": "sequential", "width": None})
        return path

    def early(self, level: ModuleType, model: Model, purpose: str, **changes: Any) -> Trajectory:
        return self.paths(
            level, model, f"{purpose}, early", until=EARLY, points=EARLY_POINTS, **changes
        )


def _share_too_much(path: Trajectory) -> bool:
    return any(design_effect(path, index) > _LARGEST_DESIGN_EFFECT for index in range(len(path.t)))
