"""The lattice as a film."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from ... import lattice
from ..._base import InputError
from ...ensemble._internal import time_grid
from .._destinations import destinations, saved_first
from .._options.model import ModelOptions
from .._options.shared import Json, Mixing, Seed, with_options
from .._output import print_result


@with_options
def animate(
    options: ModelOptions,
    mixing: Mixing = 0.0,
    y0: Annotated[
        float, Option("--y0", metavar="Y", help="The chance of starting as an adopter.")
    ] = 1.0,
    until: Annotated[float, Option(metavar="T", help="The end, in updates each.")] = 80.0,
    frames: Annotated[int, Option(metavar="INT", help="How many pictures.")] = 81,
    seed: Seed = None,
    out: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="The .gif, or the run as .json. [default: lattice.gif]"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Film one run on the lattice, beside its adoption in time.

    \b
    Example: thresholdmix animate --mixing 0.1 --out collapse.gif
    """
    paths = destinations(out or [Path("lattice.gif")], "Snapshots", options.inputs())
    model = options.model(mixing, spatial=True)
    times = time_grid(until, frames)
    if len(times) < 2:
        raise InputError("a film needs snapshots at two or more times")
    film = lattice.snapshots(model, y0=y0, times=times, rng=seed)
    with saved_first(film, paths):
        print_result(film, as_json)
