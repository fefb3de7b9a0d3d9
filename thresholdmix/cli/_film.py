"""The lattice as a film."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import lattice, plot
from ..ensemble._files import writable
from ..ensemble._task import time_grid
from ._model_options import ModelOptions
from ._options import Json, Mixing, Seed, with_options
from ._output import show, tell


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
    out: Annotated[Path, Option(metavar="FILE", help="The GIF.")] = Path("lattice.gif"),
    as_json: Json = False,
) -> None:
    """Film one run on the lattice, beside its adoption in time.

    \b
    Example: thresholdmix animate --mixing 0.1 --out collapse.gif
    """
    out, model = writable(out, [".gif"]), options.model(mixing, spatial=True)
    film = lattice.snapshots(model, y0=y0, times=time_grid(until, frames), rng=seed)
    show(film, as_json, {"t": film.t, "mean": film.adoption, "record": film.record})
    tell(f"\nSaved {plot.animate(film, out)}")
