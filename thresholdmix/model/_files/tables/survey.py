"""The ties in a table with a row for each person, who watches those whom it names."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...._base import InputError
from ...._base.files import Coded, Row, coded, is_missing, listed, option
from ..._populations.ties import Ties
from ..choices import Choices
from .evidence import is_whole
from .frame import Frame
from .labels import NOBODY, note_lookalikes, unmangled, without

#: Between the people that one cell lists. Blanks separate only numbers.
SEPARATORS = re.compile(r"[;,|\n]|(?<=\d) +(?=\d)")


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def names_in(cell: str, people: set[str]) -> list[str]:
    """The people that a cell names. pandas writes a list as ['Ann', 'Bo']."""
    if cell in people or re.fullmatch(r"\d+,0", cell):
        return [cell]
    if cell.startswith("[") and cell.endswith("]"):
        return [name.strip(" '\"") for name in cell[1:-1].split(",")]
    for separator in (";", "|", "\n"):
        if separator in cell:
            return [name.strip() for name in cell.split(separator)]
    names = [name.strip() for name in SEPARATORS.split(cell)]
    # "Lee, Ann" is one person, even if she has no row.
    return names if any(name in people or is_whole(name) for name in names) else [cell]


@dataclass
class Survey:
    frame: Frame
    rows: list[Row]
    respondent: int
    #: The columns of nominations, by the relation that they ask about. With none, all the rest.
    groups: dict[str, list[int]]

    @property
    def from_networkx(self) -> bool:
        """Its adjacency lists begin with the time of writing."""
        return any(remark.text.startswith("# GMT ") for remark in self.frame.table.comments[:3])

    def ties(self, choices: Choices) -> Ties:
        if choices.named_weight is not None:
            raise InputError(f"{choices.path} holds nominations, which have no weights to choose")
        respondents = [cell_at(row, self.respondent) for row in self.rows]
        people = set(respondents)
        rows, named, groups = [], [], []
        for index, row in enumerate(self.rows):
            for group, answers in enumerate(self._answers(row)):
                names = [name for cell in answers if cell for name in names_in(cell, people)]
                named += names
                rows += [index] * len(names)
                groups += [group] * len(names)

        cells = unmangled(coded(np.array(respondents + named, object)), self.frame)
        count = len(respondents)
        labels, codes = without(cells, self._nobody(cells, count, np.array(rows, int), choices))
        note_lookalikes(labels, self.frame)
        own = codes[:count]
        ties = Ties(labels, own[rows], codes[count:], directed=True, form="nominations")
        if len(self.groups) > 1:
            ties.relations = Coded(list(self.groups), np.array(groups, np.int64))
        ties.keep((ties.first != NOBODY) & (ties.second != NOBODY))
        if not len(ties.first):
            raise InputError(f"{choices.path} holds no ties: no respondent names anybody")
        self._set_direction(ties)
        self._account(ties, own)
        return ties

    def _answers(self, row: Row) -> list[Row]:
        if not self.groups:
            return [row[self.respondent + 1 :]]
        return [[cell_at(row, at) for at in columns] for columns in self.groups.values()]

    def _nobody(self, cells: Coded, count: int, rows: np.ndarray, choices: Choices) -> set[str]:
        """Codes for no answer are those of the usual ones that no respondent has as a label."""
        found = set(choices.missing)
        if choices.missing != ("",):
            respondents = {cells.cells[code] for code in cells.codes[:count].tolist()}
            # In an adjacency list, 0 and 99 are nodes like any other.
            is_survey = bool(self.frame.names)
            in_rows = Counter(zip(rows.tolist(), cells.codes[count:].tolist(), strict=True))
            repeated = {cells.cells[code] for (_, code), times in in_rows.items() if times > 1}
            largest = max((int(cell) for cell in respondents if is_whole(cell)), default=0)
            for cell in set(cells.cells) - respondents:
                far_off = bool(re.fullmatch(r"9+[789]", cell)) and int(cell) > 1.2 * largest
                is_code = (cell == "0" or far_off) and (is_survey or cell in repeated)
                if is_missing(cell) or is_code or re.fullmatch(r"-\d+", cell):
                    found.add(cell)
        present = sorted(found & set(cells.cells) - {""})
        if present:
            self.frame.note(f"Cells with {listed(present)} were read as nobody.")
        return set(present)

    def _set_direction(self, ties: Ties) -> None:
        if self.frame.names and not self.from_networkx:
            ties.influence = "reverse"
        elif len(ties.first) > 2 and (ties.first <= ties.second).all():
            # Nobody names an earlier row, so each tie was written once, for both of its ends.
            ties.directed = False
            self.frame.note(
                "No row names an earlier one, so the ties were read as undirected. If they are "
                "not, use --directed (directed=True)."
            )
        elif not self.from_networkx:
            ties.influence = "reverse"

    def _account(self, ties: Ties, own: np.ndarray) -> None:
        """The other columns become the nodes' attributes."""
        frame = self.frame
        columns = [at for group in self.groups.values() for at in group]
        targets = ", ".join(map(frame.title, columns)) or "the rest of each row"
        ties.columns = {"source": frame.title(self.respondent), "target": targets}
        if nameless := np.count_nonzero(own == NOBODY):
            frame.note(f"Rows without a respondent were left out: {nameless:,}.")
        with_row = set(own.tolist()) - {NOBODY}
        if others := [label for at, label in enumerate(ties.labels) if at not in with_row]:
            frame.note(
                f"People who are named but have no row, such as {others[0]!r}, are nodes too: "
                f"{len(others):,}. If one is a code for nobody, use {option('missing', others[0])}."
            )
        if not self.groups:
            return

        used = [self.respondent, *columns]
        facts = [at for at, name in enumerate(frame.names) if name and at not in used]
        if len(with_row) + nameless < len(own):
            facts = []  # somebody has several rows, and so several values
        for column in facts:
            by_node = {node: cell_at(row, column) for node, row in zip(own, self.rows, strict=True)}
            ties.attributes[frame.title(column)] = [
                by_node.get(node) for node in range(len(ties.labels))
            ]
        if facts:
            frame.note(f"Columns kept as the nodes' attributes: {listed(list(ties.attributes))}.")
        frame.note_unused(used + facts)
