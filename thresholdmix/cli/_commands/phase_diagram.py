"""The command for the map of where a norm can last."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from ... import lattice
from .._destinations import destinations, require_outside_store, saved_first
from .._options.model import RuleOptions
from .._options.parse import parse_numbers
from .._options.shared import (
    Approximation,
    Json,
    SavedOrDrawn,
    Seed,
    StoreFolder,
    Workers,
    given_only,
    with_options,
)
from .._output import print_result


@with_options
def map(
    options: RuleOptions,
    vary: Annotated[
        str, Option(metavar="NAME", help="The parameter along the horizontal axis.")
    ] = "mean",
    between: Annotated[
        str | None,
        Option(metavar="LOW,HIGH", help="Its range. [default: around the well-mixed folds]"),
    ] = None,
    mixing: Annotated[
        str | None, Option(metavar="LOW,HIGH", help="The range of mixing rates. [default: 0.05,3]")
    ] = None,
    points: Annotated[
        str | None,
        Option(metavar="INT,INT", help="How many values and rates to simulate. [default: 11,7]"),
    ] = None,
    until: Annotated[
        float | None, Option(metavar="T", help="How long each run is followed. [default: 200]")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="INT", help="Runs from each end, at each point. [default: 3]")
    ] = None,
    approximation: Approximation = None,
    store: StoreFolder = None,
    seed: Seed = None,
    workers: Workers = None,
    out: SavedOrDrawn = None,
    as_json: Json = False,
) -> None:
    """Map where the norm cannot last, where either state can, and where it wins.

    The lines come from the finite-mixing theory, and the points from simulating individuals.

    \b
    Example: thresholdmix map --side 60 --out map.png
    """
    lists = {"between": between, "mixing": mixing, "points": points}
    given: dict[str, Any] = {name: parse_numbers(text) for name, text in lists.items() if text}
    given |= given_only(until=until, runs=runs, finite_mixing=approximation)
    paths = destinations(out, "PhaseDiagram", options.inputs())
    if store:
        require_outside_store(paths, store)
    model = options.model(spatial=True)
    result = lattice.phase_diagram(model, vary, rng=seed, workers=workers, store=store, **given)
    with saved_first(result, paths):
        print_result(result, as_json)
