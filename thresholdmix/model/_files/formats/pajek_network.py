"""One network of a Pajek file.

networkx's reader misreads a file with both arcs and edges, and knows no relations or two modes.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...._base.files import to_number
from ..._populations.ties import Ties
from .tie_lines import TieLines, mark_modes, name_nodes

TIE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_TOKEN = re.compile(r'"([^"]*)"|(\S+)')


def tokens_of(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in _TOKEN.findall(line)]


@dataclass
class PajekNetwork:
    """What the lines so far have said. Its methods raise ValueError at a fault."""

    size: int
    #: The number of vertices in the first of two modes, or 0.
    first_mode: int = 0
    section: str = "vertices"
    relation: int = 1
    relation_names: dict[int, str] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)
    lines: TieLines = field(default_factory=TieLines)
    #: How many cells of the current matrix have been read, and how many each row has.
    matrix_cells: int = 0
    matrix_width: int = 0
    #: What the lines hold beyond labels, ends and weights.
    unused: set[str] = field(default_factory=set)

    def begin(self, section: str, line: str) -> None:
        """`line` may number and name a relation, as in *Arcs :2 "advice"."""
        self.finish_section()
        self.section = section
        self.relation = 1
        if numbered := re.search(r':\s*(\d+)\s*"?([^"]*)', line):
            self.relation = int(numbered[1])
            if name := numbered[2].strip():
                self.relation_names[self.relation] = name

    def add(self, tokens: list[str]) -> None:
        if self.section == "vertices":
            self._add_vertex(tokens)
        elif self.section == "matrix":
            self._add_cells(tokens)
        else:
            self._add_ties(tokens)

    def finish_section(self) -> None:
        rows = self.first_mode if self._is_rectangle else self.size
        if self.section == "matrix" and self.matrix_cells != rows * (self.matrix_width or 1):
            raise ValueError(
                f"the matrix has {self.matrix_cells:,} cells, not {rows:,} rows of "
                f"{self.matrix_width or self.size:,}"
            )
        self.matrix_cells = self.matrix_width = 0

    def ties(self) -> Ties:
        ties = self.lines.ties(self.size, "Pajek", self.relation_names)
        if self.names:
            name_nodes(ties, [self.names.get(at, str(at + 1)) for at in range(self.size)])
        if self.first_mode:
            mark_modes(ties, self.first_mode)
        if self.unused:
            ties.notes.append(f"Not used: {', and '.join(sorted(self.unused))}.")
        return ties

    @property
    def _is_rectangle(self) -> bool:
        return 0 < self.matrix_width < self.size

    def _add_vertex(self, tokens: list[str]) -> None:
        has_name = len(tokens) > 1 and tokens[1]
        self.names[self._node(tokens[0])] = tokens[1] if has_name else tokens[0]
        if len(tokens) > 2:
            self.unused.add("what follows the vertices' labels, such as coordinates")

    def _add_cells(self, tokens: list[str]) -> None:
        """A row may run over several lines. With two modes, the columns are the second."""
        if not self.matrix_width:
            whole_square = len(tokens) == self.size
            self.matrix_width = self.size if whole_square else self.size - self.first_mode
        row, start = divmod(self.matrix_cells, self.matrix_width)
        if start + len(tokens) > self.matrix_width:
            raise ValueError(f"a row of the matrix has {self.matrix_width:,} cells")
        offset = self.first_mode if self._is_rectangle else 0
        for column, cell in enumerate(tokens, start=offset + start):
            if cell != "0" and (weight := to_number(cell)):
                first = self._node(row + 1)
                self.lines.add(first, column, weight, self._is_rectangle, self.relation)
        self.matrix_cells += len(tokens)

    def _add_ties(self, tokens: list[str]) -> None:
        relation = self.relation
        if tokens[0].endswith(":"):
            relation = int(tokens.pop(0)[:-1])
        mutual = self.section.startswith("edges")
        first = self._node(tokens[0])
        if self.section.endswith("list"):
            for other in tokens[1:]:
                self.lines.add(first, self._node(other.lstrip("-")), 1, mutual, relation)
            return
        rest = tokens[2:]
        # Words name the colour or label of a line, and brackets its times.
        weighted = bool(rest) and not re.match(r"(?!inf|nan)[a-z\[]", rest[0], re.IGNORECASE)
        weight = to_number(rest.pop(0)) if weighted else 1
        self.lines.add(first, self._node(tokens[1]), weight, mutual, relation)
        if rest:
            self.unused.add("what follows the ties' weights, such as colours or times")

    def _node(self, number: str | int) -> int:
        if not 1 <= int(number) <= self.size:
            raise ValueError(f"there is no vertex {number} among the {self.size:,}")
        return int(number) - 1
