"""Commands that search on the lattice."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ... import lattice
from ..._base import InputError
from .._destinations import destinations, saved_first
from .._options.model import ModelOptions, RuleOptions
from .._options.parse import parse_numbers
from .._options.shared import Json, Mixing, SavedOrDrawn, Seed, Workers, given_only, with_options
from .._output import print_result

Precision = Annotated[float | None, Option(metavar="SE", help="The standard error to reach.")]
Between = Annotated[str | None, Option(metavar="LOW,HIGH", help="The mixing rates to search.")]
Until = Annotated[float | None, Option(metavar="T", help="How long each run is followed.")]


@with_options
def crossing(
    options: RuleOptions,
    mixing: Annotated[
        float | None, Option(metavar="MU", help="Find the start for this rate.")
    ] = None,
    y0: Annotated[
        float | None, Option("--y0", metavar="Y", help="Find the rate for this start.")
    ] = None,
    precision: Precision = None,
    until: Until = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Save the result, as .json, .nc or .csv.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the start or mixing rate that gives the norm even odds.

    \b
    Example: thresholdmix crossing --mixing 0.278 --side 200
    """
    if (mixing is None) == (y0 is None):
        raise InputError("give one of --mixing and --y0; the other is what is searched for")
    search = lattice.crossing_point if y0 is None else lattice.crossing_mixing
    given = given_only(y0=y0, precision=precision, until=until, rng=seed, workers=workers)
    paths = destinations(out, "Estimate", options.inputs())
    _report(search, options.model(mixing or 0, spatial=True), given, paths, as_json)


@with_options
def critical(
    options: ModelOptions,
    sides: Annotated[
        str | None,
        Option(metavar="L,L,L", help="The sides to extrapolate from. [default: 100 to 283]"),
    ] = None,
    extrapolate: Annotated[
        str | None,
        Option(metavar="MU,...", help="Instead, extrapolate the crossing points at these rates."),
    ] = None,
    precision: Precision = None,
    between: Between = None,
    seed: Seed = None,
    workers: Workers = None,
    out: SavedOrDrawn = None,
    as_json: Json = False,
) -> None:
    """Find the mixing rate below which the norm cannot last.

    \b
    Example: thresholdmix critical --sides 100,141,200
    """
    if (extrapolate and (sides or between)) or (not extrapolate and options.side):
        raise InputError("--extrapolate takes --side; without it, use --sides and --between")
    search = lattice.extrapolated_critical_mixing if extrapolate else lattice.critical_mixing
    lists = {"sides": sides, "mixing": extrapolate, "between": between}
    given = given_only(precision=precision, rng=seed, workers=workers)
    given |= {name: parse_numbers(text) for name, text in lists.items() if text}
    paths = destinations(out, "Fit", options.inputs())
    _report(search, options.model(spatial=True), given, paths, as_json)


@with_options
def fastest(
    options: RuleOptions,
    to: Annotated[
        float | None, Option(metavar="Y", help="[default: the unstable equilibrium]")
    ] = None,
    between: Between = None,
    until: Until = None,
    runs: Annotated[int, Option(metavar="INT", help="Runs at each rate.")] = 1000,
    seed: Seed = None,
    workers: Workers = None,
    out: SavedOrDrawn = None,
    as_json: Json = False,
) -> None:
    """Find the mixing rate at which a norm is abandoned soonest."""
    span = between and parse_numbers(between)
    given = given_only(to=to, between=span, until=until, runs=runs, rng=seed, workers=workers)
    paths = destinations(out, "Fit", options.inputs())
    _report(lattice.fastest_mixing, options.model(spatial=True), given, paths, as_json)


@with_options
def projection(
    options: ModelOptions,
    mixing: Mixing,
    until: Until = None,
    runs: Annotated[int, Option(metavar="INT", help="Repeats, for the errors.")] = 4,
    seed: Seed = None,
    workers: Workers = None,
    out: SavedOrDrawn = None,
    as_json: Json = False,
) -> None:
    """Trace the curve that runs fall onto, and its equilibria.

    \b
    Example: thresholdmix projection --mixing 0.278 --side 400 --out curve.png
    """
    given = given_only(until=until, runs=runs, rng=seed, workers=workers)
    paths = destinations(out, "Projection", options.inputs())
    _report(lattice.projection, options.model(mixing, spatial=True), given, paths, as_json)


def _report(search: Any, model: Any, given: Any, paths: list[Path], as_json: bool) -> None:
    result = search(model, **given)
    with saved_first(result, paths):
        print_result(result, as_json)
