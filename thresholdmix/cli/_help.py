"""Help pages in which commands and options stand under the task that they serve."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from typer.core import TyperCommand, TyperGroup

from ._options.files import FileOptions

#: Options by the names of their arguments, in the order shown. Any other says what is asked.
_OPTIONS = {
    "Model": (
        "thresholds",
        "quantiles",
        "neighbors",
        "side",
        "open_edges",
        "size",
        "network",
        "mixing",
        "ties",
    ),
    "Beyond the paper's rule": (
        "updating",
        "irreversible",
        "noise",
        "attention",
        "absolute",
        "committed",
        "convert",
        "mobility",
    ),
    "Running": ("runs", "method", "seed", "workers", "scheduler", "store"),
    "Output": ("out", "as_json", "latex", "help"),
    "Reading a network file": tuple(field.name for field in fields(FileOptions)),
}
_HEADINGS = {name: heading for heading, names in _OPTIONS.items() for name in names}
_POSITIONS = {name: index for index, name in enumerate(_HEADINGS)}

_WIDEST_NAME = 26


class GroupedOptions(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {name: [] for name in ("Arguments", "Question", *_OPTIONS)}
        for option in sorted(
            self.get_params(ctx), key=lambda each: _POSITIONS.get(str(each.name), 0)
        ):
            if option.param_type_name == "argument":
                heading = "Arguments"
            else:
                heading = _HEADINGS.get(str(option.name), "Question")
            if row := option.get_help_record(ctx):
                sections[heading].append(row)
        _write(sections, formatter)


class GroupedCommands(TyperGroup):
    """Typer groups by `rich_help_panel` only when it draws boxes, which logs and pipes garble."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[Any]] = {}
        commands: dict[str, Any] = dict(self.commands)
        for name, command in commands.items():
            summary = command.get_short_help_str(limit=100)
            sections.setdefault(command.rich_help_panel, []).append((name, summary))
        _write(sections, formatter)


def _write(sections: dict[str, list[Any]], formatter: Any) -> None:
    """With the descriptions of all sections in one column."""
    names = [name for rows in sections.values() for name, _ in rows]
    width = max(len(name) for name in names if len(name) <= _WIDEST_NAME)
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(width), text) for name, text in rows], col_max=width
                )
