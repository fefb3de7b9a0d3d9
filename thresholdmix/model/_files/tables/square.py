"""The ties in a square of cells, from row to column."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...._base import InputError
from ...._base.files import NumberedRow, Row, is_missing, is_number, is_value, listed, to_number
from ..._populations.ties import Ties
from ..choices import Choices
from .frame import Frame
from .weights import numbers_in

#: Marks that stand for a tie in a matrix filled in by hand.
TICKS = ("x", "X", "✓", "✔")
_PLAIN_ZEROS = frozenset(["0", "", "0.0", "FALSE", "False", "0.000000000000000000e+00"])


def is_zero(cell: str) -> bool:
    """Whether the cell holds no tie."""
    return (
        is_missing(cell)
        or cell.lower() in ("false", "no")
        or (is_number(cell) and not to_number(cell))
    )


@dataclass
class Square:
    frame: Frame
    labels: Row | None
    #: Without their labels.
    rows: list[NumberedRow]
    #: The node of each column, or None for a column that is left out.
    nodes: list[int | None]
    head: Row

    def ties(self, choices: Choices) -> Ties:
        frame = self.frame
        labels = self.labels or [str(number) for number in range(1, len(self.rows) + 1)]
        if not self.labels:
            frame.note("The matrix has no labels, so its nodes are numbered from 1.")
        self._account_for_other_columns()

        index: dict[str, int] = {}
        entries = [
            (node, other, index.setdefault(cell, len(index)))
            for node, (_, row) in enumerate(self.rows)
            for other, cell in zip(self.nodes, row, strict=False)
            # The diagonal may hold any text.
            if cell not in _PLAIN_ZEROS and other is not None and (other != node or is_value(cell))
        ]
        first, second, codes = np.fromiter(chain.from_iterable(entries), np.int64).reshape(-1, 3).T
        only_ticks = all(cell in TICKS or is_zero(cell) for cell in index)
        cells = ["1" if only_ticks and cell in TICKS else cell for cell in index]
        weights = numbers_in(cells, frame, choices, self._where)[codes]

        ties = Ties(labels, first, second, weights, directed=True, is_matrix=True, form="matrix")
        ties.made_up_labels = not self.labels
        unknown = np.isnan(weights)
        ties.keep(~unknown & (weights != 0))
        half = self._is_one_half(ties)
        if half:
            ties.directed = False
            frame.note("Only one half of the matrix is filled in, so the ties are undirected.")
        elif unknown.any():
            example = unknown.argmax()
            frame.note(
                f"Cells without an answer, such as {cells[codes[example]]!r} in the row of "
                f"{labels[first[example]]!r}, count as no tie: {unknown.sum():,}."
            )
        return ties

    def _where(self, cell: str) -> str:
        line = next(number for number, row in self.rows if cell in row)
        return f"{self.frame.table.path}, line {line}"

    def _account_for_other_columns(self) -> None:
        width = len(self.nodes)
        names = [name for at, name in enumerate(self.head) if at >= width or self.nodes[at] is None]
        if unused := [name for name in names if name]:
            self.frame.note(f"Columns not used: {listed(unused)}.")
        for number, row in self.rows:
            beyond = [cell for cell in row[max(width, len(self.head)) :] if cell]
            if any(map(is_number, beyond)):
                raise InputError(
                    f"{self.frame.table.path}, line {number} has more numbers than the matrix has "
                    f"columns, which is {width:,}"
                )
            if beyond:
                self.frame.note("Cells beyond the last column were not used.")
            lower_triangle = len(self.rows[0].cells) <= 1
            if len(row) < width and self.frame.table.delimiter == " " and not lower_triangle:
                raise InputError(
                    f"{self.frame.table.path}, line {number} has only {len(row):,} of the "
                    f"matrix's {width:,} columns"
                )

    def _is_one_half(self, ties: Ties) -> bool:
        """Whether the ties lie on one side of the diagonal, and the other side is left blank.

        Where blanks stand for zeros on both sides, or zeros on both, the ties may all run one way.
        """
        side = np.sign(ties.first - ties.second)
        if not side.any() or side.min() * side.max() < 0:
            return False
        filled_side = np.sign(side.sum())
        written = {-1: 0, 0: 0, 1: 0}
        for node, (_, row) in enumerate(self.rows):
            for other, cell in zip(self.nodes, row, strict=False):
                if other is not None and not is_missing(cell):
                    written[(node > other) - (node < other)] += 1
        size = len(self.rows)
        if not written[-filled_side] and written[filled_side] == size * (size - 1) // 2:
            return True
        if np.count_nonzero(side) > 3:
            self.frame.note(
                "All ties lie on one side of the diagonal. If that half stands for both, use "
                "--undirected (directed=False)."
            )
        return False


def is_entry(cell: str) -> bool:
    return is_missing(cell) or cell in TICKS or is_value(cell)
