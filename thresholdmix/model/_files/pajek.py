"""Pajek's networks, partitions and vectors. networkx misreads a file with both arcs and edges."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._base import FilePath, InputError
from ..._base.files import to_number
from .._populations.ties import Ties, check_size

_TOKEN = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


class _Tie(NamedTuple):
    first: int
    second: int
    weight: float
    mutual: bool


@dataclass
class _Reader:
    """What the lines so far have said."""

    path: FilePath
    size: int = 0
    section: str = ""
    matrix_rows: int = 0
    names: dict[int, str] = field(default_factory=dict)
    ties: list[_Tie] = field(default_factory=list)

    def begin(self, tokens: list[str]) -> bool:
        """Start a section, and say whether it still belongs to the first network."""
        self.section = tokens[0][1:].lower()
        self.matrix_rows = 0
        if self.section in ("partition", "vector") or (self.section == "vertices" and self.size):
            return False
        if self.section == "vertices":
            self.size = int(tokens[1])
            check_size(self.size, self.path)
        elif self.section not in (*_SECTIONS, "network"):
            raise ValueError(f"the section {tokens[0]} is unknown")
        return True

    def add(self, tokens: list[str]) -> None:
        mutual = self.section.startswith("edges")
        if self.section == "vertices":
            has_name = len(tokens) > 1 and tokens[1]
            self.names[self._node(tokens[0])] = tokens[1] if has_name else tokens[0]
        elif self.section == "matrix":
            self.matrix_rows += 1
            self._node(len(tokens))  # a row that is too long is a fault, even if it ends in zeros
            for column, cell in enumerate(tokens, start=1):
                if weight := to_number(cell):
                    self._tie(self.matrix_rows, column, weight, mutual)
        elif self.section.endswith("list"):
            for other in tokens[1:]:
                self._tie(tokens[0], other, 1, mutual)
        elif self.section in _SECTIONS:
            has_weight = len(tokens) > 2 and not tokens[2][0].isalpha()
            self._tie(tokens[0], tokens[1], to_number(tokens[2]) if has_weight else 1, mutual)

    def _tie(self, first: str | int, second: str | int, weight: float, mutual: bool) -> None:
        self.ties.append(_Tie(self._node(first), self._node(second), weight, mutual))

    def _node(self, number: str | int) -> int:
        if not 1 <= int(number) <= self.size:
            raise ValueError(f"there is no vertex {number} among the {self.size:,}")
        return int(number) - 1


def read(text: str, path: FilePath) -> Ties:
    reader = _Reader(path)
    for line, content in enumerate(text.split("\n"), start=1):
        tokens = [quoted or bare for quoted, bare in _TOKEN.findall(content)]
        if not tokens or tokens[0].startswith("%"):
            continue
        try:
            if not tokens[0].startswith("*"):
                reader.add(tokens)
            elif not reader.begin(tokens):
                break
        except InputError:
            raise
        except (ValueError, IndexError) as error:
            raise InputError(
                f"{path}, line {line}: cannot read {content.strip()!r:.60} as Pajek ({error})"
            ) from None

    first, second, weights, mutual = zip(*reader.ties, strict=True) if reader.ties else ((),) * 4
    ties = Ties(range(1, reader.size + 1), first, second, weights, not all(mutual), mutual=mutual)
    if reader.names:
        labels = [reader.names.get(at, str(at + 1)) for at in range(reader.size)]
        if len(set(labels)) == reader.size:
            ties.labels = labels
        else:
            ties.attributes["label"] = labels
            ties.notes.append("Some vertices share a label, so their numbers name them.")
    return ties


def values(text: str) -> list[str] | None:
    """The entries of a partition or a vector, if `text` is one."""
    start = re.search(r"^\s*\*vertices\s+\d+.*\n", text[:2000], re.IGNORECASE | re.MULTILINE)
    lines = text[start.end() :].split("\n") if start else []
    return [cell for line in lines if not line.startswith("%") for cell in line.split()] or None
