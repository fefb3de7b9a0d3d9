"""The command for cascades."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from typer import Option

from ... import lattice, theory
from ..._base import Floats, InputError, choice
from ...ensemble._internal import Table
from .._destinations import destinations, kind_of, saved_first
from .._ensembles import EnsembleOptions
from .._options.model import RuleOptions, StartOption, start
from .._options.shared import given_only, with_options
from .._output import print_result
from .._streams import say

_BINS = 10


@with_options
def cascade(
    options: RuleOptions,
    run: EnsembleOptions,
    y0: StartOption = None,
    level: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="lattice to simulate individuals, or tree for the recursion. [default: lattice]",
        ),
    ] = None,
    window: Annotated[
        bool,
        Option(
            "--window", help="Instead, find the mean degrees at which a vanishing seed cascades."
        ),
    ] = False,
) -> None:
    """Find how far an irreversible cascade spreads, by default from 0.

    It runs to its end, on a network that stays fixed. Degrees without a network, as in --neighbors
    poisson:4, stand for a random graph.

    \b
    Example: thresholdmix cascade --neighbors poisson:4 --thresholds normal:0.3,0.1 --y0 0.05
    """
    options = replace(options, irreversible=True)
    chosen = choice("level", level or ("tree" if window else "lattice"), ["lattice", "tree"])
    if chosen == "tree":
        _refuse("--level tree", runs=run.runs, scheduler=run.scheduler)
    if window:
        _refuse("--window", y0=y0, over=run.over, store=run.store)
        if chosen != "tree":
            raise InputError("--window comes from the recursion on a tree; drop --level")
        paths = destinations(run.out, "CascadeWindow", options.inputs())
        found = theory.cascade_window(options.model(run.mixing))
        with saved_first(found, paths):
            print_result(found, run.as_json)
        return

    simulated = chosen == "lattice"
    model = options.model(run.mixing, spatial=simulated)
    question = lattice.cascade_size if simulated else theory.cascade_size
    arguments = given_only(y0=start(y0), runs=run.runs)
    kind = "sizes" if simulated else "Estimate"
    with run.answered(question, model, arguments, kind, options.inputs()) as result:
        print_result(result, run.as_json)
        if kind_of(result) == "sizes" and not run.as_json and np.ptp(result.samples):
            say(f"\n{_histogram(result.samples).text()}")


def _refuse(cause: str, **given: Any) -> None:
    if unwanted := given_only(**given):
        raise InputError(f"{cause} cannot honour --{' or --'.join(unwanted)}; drop that")


def _histogram(sizes: Floats) -> Table:
    counts, edges = np.histogram(sizes, _BINS)
    places = max(1 - math.floor(math.log10(edges[1] - edges[0])), 0)
    rows = [
        [f"{low:.{places}f} to {high:.{places}f}", f"{count:,}"]
        for (low, high), count in zip(pairwise(edges), counts.tolist(), strict=True)
    ]
    return Table(["final share", "runs"], rows)
