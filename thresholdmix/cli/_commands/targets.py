"""Commands that say whom to convert, and who then adopts."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ... import ensemble, lattice
from ..._base import InputError
from ..._base.files import TextTable, from_text_cell, heading, read_bytes
from ...model._internal import labels_of, positions
from .._destinations import destinations, on_network, saved_first
from .._options.model import COLUMN, RuleOptions, StartOption, start
from .._options.shared import Json, Mixing, Seed, Workers, given_only, with_options
from .._output import print_result
from .._streams import tell

_Until = Annotated[
    float | None,
    Option(
        metavar="T",
        help="When adopters are counted. [default: the end of an --irreversible cascade without "
        "mixing or noise, and otherwise 20]",
    ),
]
_Commit = Annotated[bool, Option("--commit", help="The targets never change again.")]


@with_options
def targets(
    options: RuleOptions,
    count: Annotated[int, Option(metavar="K", help="How many to convert.")],
    mixing: Mixing = 0.0,
    y0: StartOption = None,
    until: _Until = None,
    commit: _Commit = False,
    among: Annotated[
        str | None, Option(metavar="column:NAME", help="Who can be approached. [default: anybody]")
    ] = None,
    search_runs: Annotated[
        int | None,
        Option(metavar="INT", help="Runs to compare candidates on. [default: up to 1024]"),
    ] = None,
    runs: Annotated[
        int | None,
        Option(metavar="INT", help="Fresh runs that measure the result. [default: up to 1000]"),
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Save the list (.csv), the result (.json) or a figure (.png, .pdf, .svg).",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find whom to convert, so that as many as possible adopt.

    By default nobody else starts as an adopter.

    \b
    Example: thresholdmix targets --network poisson:500,4 --irreversible --count 5
    """
    paths = destinations(out, "Targets", options.inputs())
    result = lattice.best_targets(
        options.model(mixing, spatial=True),
        count,
        until=until,
        committed=commit,
        among=among and among.removeprefix(COLUMN),
        runs=runs,
        search_runs=search_runs,
        rng=seed,
        workers=workers,
        **given_only(y0=start(y0)),
    )
    with saved_first(result, paths):
        print_result(result, as_json)


@with_options
def chances(
    options: RuleOptions,
    mixing: Mixing = 0.0,
    y0: StartOption = None,
    targets: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Whom to convert: what the command targets saved, or a table with their labels "
            "in its first column.",
        ),
    ] = None,
    until: _Until = None,
    commit: _Commit = False,
    runs: Annotated[int, Option(metavar="INT", help="The number of runs.")] = 1000,
    seed: Seed = None,
    workers: Workers = None,
    out: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Save a row for each (.csv), the result (.json), or the network coloured by "
            "chance (.png, .pdf, .svg).",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find each person's chance of adopting.

    \b
    Example: thresholdmix chances --network poisson:500,4 --irreversible --y0 0.1 --out people.csv
    """
    inputs = [*options.inputs(), *([targets] if targets else [])]
    paths = destinations(out, "Chances", inputs, drawn=True)
    model = options.model(mixing, spatial=True)
    result = lattice.adoption_chances(
        model,
        targets=_labels_in(targets, options.encoding, labels_of(model.population))
        if targets
        else (),
        committed=commit,
        until=until,
        runs=runs,
        rng=seed,
        workers=workers,
        **given_only(y0=start(y0)),
    )
    with saved_first(result, paths, on_network(model)):
        print_result(result, as_json)


def _labels_in(path: Path, encoding: str | None, labels: Sequence[Any]) -> list[Any]:
    if ".json" in [suffix.lower() for suffix in path.suffixes]:
        saved = ensemble.load(path)
        if not isinstance(saved, lattice.Targets):
            raise InputError(f"{path} holds no targets, but another kind of result")
        return list(saved.targets)
    table = TextTable.of(read_bytes(path), path, None, encoding)
    rows = [row for _, row in table.rows()]
    cells = _under_heading("label", rows)
    has_heading = bool(cells)
    cells = cells or [" ".join(row) if table.delimiter == " " else row[0] for row in rows]
    # A label that was written as text for a spreadsheet has an apostrophe that its node lacks.
    found = zip(cells, positions(cells, labels), strict=True)
    cells = [from_text_cell(cell) if at is None else cell for cell, at in found]
    if not has_heading and positions(cells[:1], labels) == [None]:
        tell(f"Note: {cells.pop(0)!r} is nobody's label, and was taken for {path.name}'s header.")
    if not cells:
        raise InputError(f"{path} names no targets; its first column should hold their labels")
    return cells


def _under_heading(name: str, rows: list[list[str]]) -> list[str]:
    for top, row in enumerate(rows):
        headings = [heading(cell) for cell in row]
        if name in headings:
            column = headings.index(name)
            return [below[column] for below in rows[top + 1 :] if any(below[column : column + 1])]
    return []
