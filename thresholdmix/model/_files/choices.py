"""What the user has said about a network file, and the errors that ask for more."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..._base import FilePath, InputError
from ..._base.files import DecimalMark

#: The forms of tables, and the formats that declare themselves.
NetworkFormat: TypeAlias = Literal[
    "edges",
    "pairs",
    "matrix",
    "nominations",
    "contacts",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "dl",
    "json",
    "mtx",
]
#: A column's name, or its number counted from 1.
ColumnName: TypeAlias = str | int

TABLE_FORMS = ("edges", "pairs", "matrix", "nominations", "contacts")
UNWEIGHTED = "--unweighted (weight=None)"
NAME_THE_ENDS = "--source-column and --target-column (source_column=, target_column=)"


@dataclass(frozen=True)
class Choices:
    """The arguments of `read_network`, which describes them."""

    path: FilePath
    format: NetworkFormat | None = None
    weight: ColumnName | None = "weight"
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    source_column: ColumnName | None = None
    target_columns: tuple[ColumnName, ...] = ()
    relation: str | int | None = None
    part: str | int | None = None
    missing: tuple[str, ...] = ()
    decimal: DecimalMark | None = None

    @property
    def named_weight(self) -> ColumnName | None:
        """The column of weights, if the user has chosen one."""
        return None if self.weight == "weight" else self.weight

    @property
    def named_ends(self) -> list[ColumnName]:
        source = [] if self.source_column is None else [self.source_column]
        return [*source, *self.target_columns]


def no_ties(path: FilePath) -> InputError:
    return InputError(
        f"{path} holds no ties: no row names two nodes; check its columns and delimiter"
    )


def two_readings(path: FilePath, readings: dict[str, str]) -> InputError:
    """`readings` gives each reading with the option that picks it."""
    ways = ". Or ".join(f"{reading}: use {picked_by}" for reading, picked_by in readings.items())
    return InputError(f"{path} can be read in two ways. Either {ways}")
