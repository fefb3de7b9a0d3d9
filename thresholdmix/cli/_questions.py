"""The three questions, at a level of the user's choice."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import ensemble, lattice, plot, stochastic, theory
from ..ensemble._files import writable
from ..ensemble._json import plain
from ..ensemble._store import SUFFIXES
from ..ensemble._task import DEFAULT_POINTS, DEFAULT_RUNS, DEFAULT_SPAN, DEFAULT_TIME_LIMIT
from ..model._checks import InputError, choice
from ._options import Json, Mixing, ModelOptions, Seed, Start, Workers, with_model_options
from ._output import FIGURES, show, tell, write_figure

_LEVELS = {
    "ode": theory,
    "master": theory,
    "linear_noise": theory,
    "gillespie": stochastic,
    "lattice": lattice,
}

Level = Annotated[
    str, Option(metavar="NAME", help="ode, master, linear_noise, gillespie or lattice.")
]
Quenched = Annotated[
    bool,
    Option("--quenched", help="Keep thresholds fixed in a well-mixed level, as the lattice does."),
]
Runs = Annotated[
    int | None, Option(metavar="INT", help=f"Runs at a sampled level. [default: {DEFAULT_RUNS}]")
]
TimeLimit = Annotated[
    float | None,
    Option(metavar="T", help=f"A sampled run's time limit. [default: {DEFAULT_TIME_LIMIT:g}]"),
]
Stored = Annotated[Path | None, Option(metavar="FILE", help="Also save the result, as .json.")]


@with_model_options
def simulate(
    options: ModelOptions,
    mixing: Mixing = 0.0,
    level: Level = "lattice",
    quenched: Quenched = False,
    y0: Start = 0.72,
    until: Annotated[float, Option(metavar="T", help="The end, in updates each.")] = DEFAULT_SPAN,
    points: Annotated[
        int, Option(metavar="INT", help="How many times to report.")
    ] = DEFAULT_POINTS,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also save the result (.json) or a figure (.png, .pdf, .svg)."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Follow adoption in time.

    \b
    Example: thresholdmix simulate --mixing 0.5 --y0 0.6 --until 5
    """
    out = out and writable(out, (*SUFFIXES, *FIGURES))
    arguments = {"y0": y0, "until": until, "points": points, "rng": seed, "workers": workers}
    _answer("trajectory", options, mixing, level, quenched, arguments, {"runs": runs}, out, as_json)


@with_model_options
def outcome(
    options: ModelOptions,
    mixing: Mixing = 0.0,
    level: Level = "lattice",
    quenched: Quenched = False,
    y0: Start = 0.72,
    until: TimeLimit = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Stored = None,
    as_json: Json = False,
) -> None:
    """Find p+, the chance that the norm ends high.

    A run ends once it has come 85% of the way from y0 to a stable equilibrium of the mean field.

    \b
    Example: thresholdmix outcome --mixing 1.556 --y0 0.69 --runs 1000
    """
    out = out and writable(out, SUFFIXES)
    arguments, sampling = (
        {"y0": y0, "rng": seed, "workers": workers},
        {"runs": runs, "until": until},
    )
    _answer(
        "upper_probability", options, mixing, level, quenched, arguments, sampling, out, as_json
    )


@with_model_options
def transition(
    options: ModelOptions,
    mixing: Mixing = 0.0,
    level: Level = "lattice",
    quenched: Quenched = False,
    y0: Start = 1.0,
    to: Annotated[
        float | None,
        Option(metavar="Y", help="The adoption to reach. [default: the unstable equilibrium]"),
    ] = None,
    until: TimeLimit = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Stored = None,
    as_json: Json = False,
) -> None:
    """Find the mean time until adoption first reaches or passes a level.

    \b
    Example: thresholdmix transition --mixing 0.1 --to 0.6752
    """
    out = out and writable(out, SUFFIXES)
    arguments = {"y0": y0, "to": to, "rng": seed, "workers": workers}
    sampling = {"runs": runs, "until": until}
    _answer("transition_time", options, mixing, level, quenched, arguments, sampling, out, as_json)


def _answer(
    question: str,
    options: ModelOptions,
    mixing: float,
    level: str,
    quenched: bool,
    arguments: dict[str, Any],
    sampling: dict[str, Any],
    out: Path | None,
    as_json: bool,
) -> None:
    """`sampling` holds the options that only a sampled level can honour."""
    module = _LEVELS[choice("level", level, _LEVELS)]
    model = options.model(mixing, spatial=module is lattice)
    given = {name: value for name, value in sampling.items() if value is not None}
    if module is theory:
        if given:
            raise InputError(
                f"--level {level} is solved and makes no runs, so it cannot honour "
                f"--{' or --'.join(given)}; drop that, or choose gillespie or lattice"
            )
        given = {"method": level}
    if module is not lattice:
        given["quenched"] = quenched
    result = getattr(module, question)(model, **arguments, **given)
    if mixing and (module is not lattice or options.size is not None):
        tell(f"Note: this is the well-mixed limit, whatever the mixing rate ({mixing:g}).")
    show(result, as_json, {"model": result.record.model, "level": level} | plain(result))
    if out and out.suffix.lower() in FIGURES:
        write_figure(out, lambda figure: plot.trajectory(result, ax=figure.add_subplot()))
    elif out:
        ensemble.save(result, out)
        tell(f"\nSaved {out}")
