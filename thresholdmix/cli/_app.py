"""The list of commands, and the turning of errors into messages."""

from __future__ import annotations

import ast
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from .._base import InputError
from .._version import __version__
from ._help import GroupedCommands, GroupedOptions
from ._streams import tell

#: By task, each command with its module in `_commands`.
COMMANDS = {
    "Compare the levels": {
        "compare": "validation",
        "validate": "validation",
        "reproduce": "validation",
    },
    "Formulas and equilibria": {
        "derive": "theory",
        "equilibria": "theory",
        "bifurcations": "theory",
    },
    "Follow a population, at any level": {
        "simulate": "questions",
        "outcome": "questions",
        "transition": "questions",
        "cascade": "cascade",
    },
    "Search by simulation": {
        "crossing": "searches",
        "critical": "searches",
        "fastest": "searches",
        "map": "phase_diagram",
        "tipping": "people",
    },
    "From a survey to a decision": {"fit": "fitting", "targets": "targets", "chances": "targets"},
    "Look inside runs": {"history": "people", "animate": "film", "projection": "searches"},
    "Read files": {"inspect": "people", "show": "show"},
}


def _app_for(arguments: Sequence[str]) -> typer.Typer:
    """Only a command that the arguments name is imported. The others are there to be listed."""
    app = typer.Typer(
        cls=GroupedCommands,
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for task, commands in COMMANDS.items():
        for name, module in commands.items():
            if name in arguments:
                command = getattr(import_module(f"._commands.{module}", __package__), name)
                app.command(cls=GroupedOptions, rich_help_panel=task)(command)
            else:
                docstring = _docstrings(module)[name]
                app.command(name, help=docstring, rich_help_panel=task)(lambda: None)
    return app


@cache
def _docstrings(module: str) -> dict[str, str | None]:
    """Those of a module's functions, read from its source, since importing it would load NumPy."""
    source = (Path(__file__).parent / "_commands" / f"{module}.py").read_text(encoding="utf-8")
    functions = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    return {function.name: ast.get_docstring(function) for function in functions}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"thresholdmix {__version__}")
        raise typer.Exit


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
        _app_for(arguments)(arguments, prog_name="thresholdmix")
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
