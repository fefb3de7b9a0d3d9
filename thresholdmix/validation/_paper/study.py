"""What the figures share: the model, the effort, seeds, and a place for data and findings."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import ensemble
from ..._base.files import to_csv, write_atomically
from ..._version import __version__
from ...ensemble._internal import Executor, Remembering, child_seed
from ...model import Lattice, Model, Normal
from .verdicts import AGREES, Interval, on_number

PAPER = Model(Normal(0.55, 0.225), Lattice(100))


class Effort(NamedTuple):
    runs: int
    #: The paper's sides are divided by this.
    shrink: int
    critical_sides: tuple[int, ...]
    critical_precision: float
    #: For each figure, its seconds on a core that takes a second for `_reproduce._pace`.
    costs: tuple[float, ...]

    def side(self, side: int) -> int:
        return side // self.shrink


EFFORTS = {
    "quick": Effort(512, 4, (50, 70, 100), 0.004, (4, 6, 25, 60, 12, 20)),
    "default": Effort(8192, 1, (100, 141, 200, 283), 0.001, (4, 6, 130, 620, 70, 270)),
    "paper": Effort(
        100_000, 1, (100, 141, 200, 283, 400, 566), 0.0003, (4, 6, 1500, 4900, 200, 1100)
    ),
}


@dataclass(frozen=True)
class Claim:
    """Something that the paper states, beside what was found here."""

    quantity: str
    paper: str
    ours: str
    interval: str
    verdict: str
    remark: str = ""


@dataclass
class Study:
    """The making of one figure."""

    number: int
    effort: Effort
    seed: int
    folder: Path
    executor: Executor
    progress: bool | None
    claims: list[Claim] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def rng(self, name: str) -> int:
        return child_seed(self.seed, self.number, zlib.crc32(name.encode()))

    def options(self, name: str, resumable: bool = True) -> dict[str, Any]:
        # Another version's search may spend the same seeds at other points.
        blocks = self.folder / "store" / f"blocks-{__version__}"
        workers = Remembering(self.executor, blocks) if resumable else self.executor
        return {"rng": self.rng(name), "workers": workers, "progress": self.progress}

    def sweep(
        self, name: str, question: Callable[..., Any], over: Any, model: Model = PAPER, **more: Any
    ) -> Any:
        store = self.folder / "store" / f"figure-{self.number}-{name}"
        options: dict[str, Any] = self.options(name, False) | {
            "runs": self.effort.runs,
            "store": store,
        }
        result = ensemble.sweep(question, model, over, **options, **more)
        ensemble.save(result, self._path(name, ".nc" if "samples" in result else ".csv"))
        return result

    def table(self, name: str, **columns: Any) -> None:
        flat = [column.ravel().tolist() for column in np.broadcast_arrays(*columns.values())]
        write_atomically(self._path(name, ".csv"), to_csv(list(columns), zip(*flat, strict=True)))

    def _path(self, name: str, suffix: str) -> Path:
        self.files.append(f"data/figure-{self.number}-{name}{suffix}")
        return self.folder / self.files[-1]

    def compare(self, quantity: str, paper: str, result: Any, remark: str = "") -> None:
        """Hold a number of the paper's against ours. `remark` is shown unless they agree."""
        value = float(result)
        interval = Interval(*getattr(result, "interval", (value, value)))
        verdict = on_number(paper, value, interval)
        remark = "" if verdict == AGREES else remark
        self.claims.append(Claim(quantity, paper, f"{value:.4f}", str(interval), verdict, remark))
