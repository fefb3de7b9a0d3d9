"""The command that fits a model to data."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from ... import inference
from ..._base import InputError
from ...model import Model
from .._destinations import destinations, saved_first
from .._options.files import FileOptions
from .._options.model import COLUMN, RuleOptions
from .._options.parse import first_guess, parse_number, spelled
from .._options.shared import Json, SavedOrDrawn, Seed, Workers, given_only, with_options
from .._output import print_result
from .._streams import say


@with_options
def fit(
    network: Annotated[str, Option(metavar="FILE", help="Who watches whom.")],
    reading: FileOptions,
    adopted: Annotated[
        str | None,
        Option(
            metavar="column:NAME",
            help="The column of --nodes with each person's period, year or date of adoption. An "
            "empty cell or NA means never.",
        ),
    ] = None,
    waves: Annotated[
        str | None,
        Option(metavar="NAME,NAME,...", help="Instead, the columns with their states, in order."),
    ] = None,
    never: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="A time that means never, such as 999999. Repeatable."),
    ] = None,
    period: Annotated[
        str | None,
        Option(
            metavar="LENGTH",
            help="A number, or day, week, month, quarter or year. [default: the times' spacing]",
        ),
    ] = None,
    first: Annotated[
        str | None, Option(metavar="TIME", help="The study's start. [default: the first adoption]")
    ] = None,
    last: Annotated[
        str | None, Option(metavar="TIME", help="Its end. [default: the last adoption]")
    ] = None,
    date_format: Annotated[
        str | None, Option(metavar="FORMAT", help="Such as %d/%m/%Y, if the dates leave it open.")
    ] = None,
    fixed: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, as in sd=0.2. Repeatable."),
    ] = None,
    thresholds: Annotated[
        str,
        Option(
            metavar="SPEC",
            help="The family: a name such as logistic or beta, or any distribution that other "
            "commands take, whose numbers are then a first guess.",
        ),
    ] = "normal",
    ties: Annotated[
        str, Option(metavar="RULE", help="At an exact tie: keep, adopt, reject or random.")
    ] = "keep",
    irreversible: Annotated[
        bool, Option("--irreversible", help="Adopters never go back. --adopted implies it.")
    ] = False,
    noise: Annotated[str | None, Option(metavar="P", help="Hold the noise at this.")] = None,
    attention: Annotated[
        str | None, Option(metavar="A", help="Hold the attention at this.")
    ] = None,
    absolute: Annotated[
        bool, Option("--absolute", help="Thresholds count adopting neighbors, not their share.")
    ] = False,
    committed: Annotated[
        str | None, Option(metavar="column:NAME", help="The nodes that never change.")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="INT", help="Runs to compare the data with. [default: 200]")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    out: SavedOrDrawn = None,
    as_json: Json = False,
) -> None:
    """Estimate thresholds, attention and noise from who adopted when.

    \b
    Example: thresholdmix fit --network ties.csv --nodes people.csv --adopted column:year
    """
    options = RuleOptions(
        **vars(reading),
        network=network,
        thresholds=first_guess(thresholds),
        ties=ties,
        irreversible=irreversible,
        absolute=absolute,
        committed=committed,
    )
    paths = destinations(out, "FittedModel", options.inputs())
    held = _held(fixed or [], given_only(noise=noise, attention=attention))
    columns = None if waves is None else [_column(name) for name in waves.split(",")]
    result = inference.fit(
        options.model(spatial=True),
        adopted=None if adopted is None else _column(adopted),
        waves=columns,
        fixed=held,
        never=never or (),
        rng=seed,
        workers=workers,
        **given_only(period=period, first=first, last=last, date_format=date_format, runs=runs),
    )
    with saved_first(result, paths):
        print_result(result, as_json)
        known = all(parameter.determined for parameter in result.parameters.values())
        if known and not as_json and (flags := _as_options(result.model)):
            say(f"\nFor other commands, the fitted model is\n  {flags}")


def _column(text: str) -> str:
    return text.strip().removeprefix(COLUMN)


def _held(items: list[str], by_own_options: dict[str, str]) -> dict[str, Any]:
    held = dict(by_own_options)
    for item in ",".join(items).split(",") if items else ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or name in held:
            raise InputError(f"write each parameter to hold once, as in sd=0.2, not {item!r}")
        held[name] = value
    return {name: parse_number(value) for name, value in held.items()}


def _as_options(model: Model) -> str | None:
    """None for thresholds that have no short form."""
    thresholds = spelled(model.thresholds)
    if thresholds is None or model.committed is not None:
        return None
    flags = [f"--thresholds {thresholds}"]
    flags += [f"--{name} {float(getattr(model, name)):.4g}" for name in ("attention", "noise")]
    flags += [f"--{name}" for name in ("irreversible", "absolute") if getattr(model, name)]
    if model.ties != "keep":
        flags.append(f"--ties {model.ties}")
    return " ".join([*flags, "--updating synchronous"])
