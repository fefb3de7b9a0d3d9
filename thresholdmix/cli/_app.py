"""The list of commands, and the turning of errors into messages."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from .._base import InputError
from .._version import __version__
from ._commands import (
    cascade,
    film,
    fitting,
    people,
    phase_diagram,
    questions,
    searches,
    show,
    targets,
    theory,
    validation,
)
from ._help import GroupedCommands, GroupedOptions
from ._output import tell

_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Compare the levels": [validation.compare, validation.validate, validation.reproduce],
    "Formulas and equilibria": [theory.derive, theory.equilibria, theory.bifurcations],
    "Follow a population, at any level": [
        questions.simulate,
        questions.outcome,
        questions.transition,
        cascade.cascade,
    ],
    "Search by simulation": [
        searches.crossing,
        searches.critical,
        searches.fastest,
        phase_diagram.map,
        people.tipping,
    ],
    "From a survey to a decision": [fitting.fit, targets.targets, targets.chances],
    "Look inside runs": [people.history, film.animate, searches.projection],
    "Read files": [people.inspect, show.show],
}

app = typer.Typer(
    cls=GroupedCommands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for task, commands in _COMMANDS.items():
    for command in commands:
        app.command(cls=GroupedOptions, rich_help_panel=task)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"thresholdmix {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Threshold models of social behaviour, with mixing.

    Start with `thresholdmix compare`. Without options, each command uses the model of Akhmetzhanov,
    Worden and Dushoff (2013).
    """


def run(arguments: Sequence[str]) -> int:
    """Run a command and return its exit status: 2 for bad input, 1 for a failure."""
    try:
        app(arguments, prog_name="thresholdmix")
    except SystemExit as end:
        return int(end.code or 0)
    except InputError as error:
        return _fail(error, 2)
    except MemoryError:
        return _fail("out of memory; use a smaller population or fewer workers", 2)
    except OSError as error:
        return _fail(error.strerror if error.filename is None else error, 1)
    return 0


def _fail(message: object, status: int) -> int:
    tell(f"Error: {message}")
    return status
