"""Options that several commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_type_hints

from typer import Option

Mixing = Annotated[float, Option(metavar="MU", help="Exchanges of two individuals per update.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler, with the same numbers.")
]
StoreFolder = Annotated[
    Path | None,
    Option(metavar="DIR", help="Save finished blocks here, and resume from what is there."),
]
Seed = Annotated[
    int | None, Option(metavar="INT", help="Makes the result repeatable. [default: a new one]")
]
Workers = Annotated[
    int | None, Option(metavar="INT", help="Threads; no result depends on it. [default: all cores]")
]
Over = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUES",
        help="Sweep a parameter, as in mixing=0.1,0.5,2 or y0=0.6:0.8:11 (first:last:count) or "
        "mixing=0.1:10:9:log. Repeat it for a grid.",
    ),
]
Out = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE",
        help="Also save the result (.json, .nc, .csv) or a figure (.png, .pdf, .svg). Repeatable.",
    ),
]
SavedOrDrawn = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE", help="Save the result (.json) or a figure (.png, .pdf, .svg). Repeatable."
    ),
]
Saved = Annotated[list[Path] | None, Option(metavar="FILE", help="Save the result, as .json.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of each dataclass argument as options, and pass them to it as one."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    groups = {}
    parameters = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        group: Any = parameter.annotation
        if not is_dataclass(group):
            parameters.append(parameter.replace(kind=keyword))
            continue
        groups[name] = parameter.annotation
        hints = get_type_hints(group, include_extras=True)
        parameters += [
            inspect.Parameter(
                field.name, keyword, default=field.default, annotation=hints[field.name]
            )
            for field in fields(group)
        ]

    @wraps(command)
    def wrapper(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(
                **{field.name: options.pop(field.name) for field in fields(group)}
            )
        command(**options)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def given_only(**options: Any) -> dict[str, Any]:
    """Without those that were left out, so that the function's own defaults hold."""
    return {name: value for name, value in options.items() if value is not None}


Approximation = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="For finite mixing: cluster, pair, ame or first_order. [default: the best]",
    ),
]
