"""Asking a question at one point or over a grid, and saving the answer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import ensemble
from ..ensemble._internal import DEFAULT_RUNS, Question
from ..model import Model
from ._cluster import connected
from ._destinations import destinations, require_outside_store, saved_first
from ._options.parse import parse_grid
from ._options.shared import Json, Mixing, Out, Over, Scheduler, Seed, StoreFolder, Workers


@dataclass(frozen=True)
class EnsembleOptions:
    mixing: Mixing = 0.0
    runs: Annotated[
        int | None,
        Option(metavar="INT", help=f"Runs at a sampled level. [default: {DEFAULT_RUNS}]"),
    ] = None
    over: Over = None
    store: StoreFolder = None
    seed: Seed = None
    workers: Workers = None
    scheduler: Scheduler = None
    out: Out = None
    as_json: Json = False

    @contextmanager
    def answered(
        self,
        question: Question,
        model: Model,
        arguments: dict[str, Any],
        kind: str,
        inputs: list[Path],
    ) -> Iterator[Any]:
        """The result, already saved, for the caller to print. `kind` is that of one point."""
        over = parse_grid(self.over or ())
        sweeping = bool(over or self.store)
        if sweeping:
            kind = "sweep" if over or kind == "Trajectory" else "sweep of one point"
        paths = destinations(self.out, kind, inputs)
        if self.store:
            require_outside_store(paths, self.store)
        result: Any
        with connected(self.scheduler, self.workers) as workers:
            arguments = arguments | {"rng": self.seed, "workers": workers}
            if sweeping:
                result = ensemble.sweep(question, model, over, store=self.store, **arguments)
            else:
                result = question(model, **arguments)
        with saved_first(result, paths):
            yield result
