"""Options that several commands share."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from typing import Annotated, Any, get_type_hints

from typer import Option

from ..model._checks import InputError
from ..model._model import Model
from ..model._parse import Reader, parse_neighbors, parse_number, parse_thresholds
from ..model._populations import Lattice, Population, WellMixed

DEFAULT_SIDE = 100

Mixing = Annotated[float, Option(metavar="MU", help="Exchanges of two individuals per update.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this dask scheduler, with the same numbers.")
]
Seed = Annotated[
    int | None, Option(metavar="INT", help="Makes the result repeatable. [default: a new one]")
]
Workers = Annotated[
    int | None, Option(metavar="INT", help="Threads; no result depends on it. [default: all cores]")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of a table.")]


@dataclass(frozen=True)
class ModelOptions:
    thresholds: Annotated[
        str,
        Option(
            metavar="SPEC",
            help="normal:MEAN,SD, uniform:LOW,HIGH, constant:T, scipy.NAME:ARGS, or a mixture such "
            "as '0.3*normal:0.2,0.1+0.7*normal:0.7,0.1'.",
        ),
    ] = "normal:0.55,0.225"
    neighbors: Annotated[
        str,
        Option(
            metavar="N",
            help="4, 8, 12, 24 or 48 on a lattice. In a well-mixed population, any number, inf, "
            "poisson:MEAN, powerlaw:EXPONENT,LEAST,MOST or table:2=0.5,3=0.5.",
        ),
    ] = "8"
    side: Annotated[
        int | None, Option(metavar="L", help=f"An L x L lattice. [default: {DEFAULT_SIDE}]")
    ] = None
    size: Annotated[
        int | None, Option(metavar="N", help="A well-mixed population of N, instead of a lattice.")
    ] = None
    open_edges: Annotated[
        bool, Option("--open", help="Give the lattice edges, instead of wrapping it round.")
    ] = False
    ties: Annotated[
        str, Option(metavar="RULE", help="At an exact tie: keep, adopt, reject or random.")
    ] = "keep"

    def model(
        self, mixing: float = 0.0, *, spatial: bool = False, number: Reader = parse_number
    ) -> Model:
        """With `spatial`, the command is about to put individuals on the lattice."""
        thresholds = parse_thresholds(self.thresholds, number)
        population = self._population(parse_neighbors(self.neighbors, number), spatial)
        return Model(thresholds, population, mixing=mixing, ties=self.ties)

    def _population(self, neighbors: Any, spatial: bool) -> Population:
        on_lattice = self.side is not None or self.open_edges
        if self.size is not None:
            if on_lattice:
                raise InputError("--size is for a well-mixed population; drop --side and --open")
            return WellMixed(self.size, neighbors)
        side = DEFAULT_SIDE if self.side is None else self.side
        if on_lattice or (spatial and isinstance(neighbors, int)):
            return Lattice(side, neighbors, periodic=not self.open_edges)
        return WellMixed(side**2, neighbors)


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offer the fields of each dataclass argument as options, and pass them to it as one."""
    keyword, groups, parameters = inspect.Parameter.KEYWORD_ONLY, {}, []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        group: Any = parameter.annotation
        if not is_dataclass(group):
            parameters.append(parameter.replace(kind=keyword))
            continue
        groups[name], hints = parameter.annotation, get_type_hints(group, include_extras=True)
        parameters += [
            inspect.Parameter(f.name, keyword, default=f.default, annotation=hints[f.name])
            for f in fields(group)
        ]

    @wraps(command)
    def wrapper(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{f.name: options.pop(f.name) for f in fields(group)})
        command(**options)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
