"""A few rows of ties with their weights are square too, so a square's values must tell."""

from __future__ import annotations

from ...._base.files import Row, is_value, option
from ..choices import Choices, two_readings
from . import evidence
from .square import Square, is_zero

#: No list of ties has more columns of numbers than this, and as many rows.
_WIDEST_LIST = 6


class _Values:
    """What speaks for a matrix."""

    def __init__(self, rows: list[Row]) -> None:
        self.size = len(rows)
        self.full = all(len(row) >= self.size for row in rows)
        self.lower_triangle = len(rows[0]) == 1
        self.rows = rows
        diagonal = [self._cell(at, at) for at in range(self.size)]
        self.empty_diagonal = all(is_zero(cell) or not is_value(cell) for cell in diagonal)
        self.constant_diagonal = len(set(diagonal)) == 1

    def column(self, at: int) -> Row:
        return [self._cell(row, at) for row in range(self.size)]

    def zeros(self) -> int:
        return sum(is_zero(cell) for at in range(self.size) for cell in self.column(at))

    def are_binary(self) -> bool:
        cells = {cell.lower() for at in range(self.size) for cell in self.column(at)}
        return all(is_zero(cell) or cell in ("1", "1.0", "true", "yes") for cell in cells)

    def are_symmetric(self) -> bool:
        places = range(self.size)
        return all(self._cell(row, at) == self._cell(at, row) for row in places for at in places)

    def begin_with_fractions(self) -> bool:
        """Those can be weights, but not the ends of ties."""
        return any(evidence.kind_of(self.column(at)) == "fractional" for at in (0, 1))

    def begin_with_people(self) -> bool:
        """As a list of people does, each with those whom it names."""
        firsts = self.column(0)
        return all(map(evidence.is_whole, firsts)) and len(set(firsts)) == self.size > 2

    def _cell(self, row: int, column: int) -> str:
        return self.rows[row][column] if column < len(self.rows[row]) else ""


def holds_a_matrix(square: Square, choices: Choices) -> bool:
    values = _Values([row for _, row in square.rows])
    well_formed = values.empty_diagonal and (values.full or values.lower_triangle)
    if values.begin_with_people() and not well_formed:
        return values.constant_diagonal and values.full and values.size > 3
    if values.size > _WIDEST_LIST:
        return values.full or values.empty_diagonal or square.frame.table.delimiter != " "
    if values.size <= 3:
        return _holds_a_tiny_matrix(values, square, choices)

    # Without a header, row names may be the sources of ties, so it takes one zero more.
    fewest_zeros = values.size + 1 if square.labels and not square.head else values.size
    sparse = values.zeros() >= fewest_zeros and (values.full or values.empty_diagonal)
    patterned = values.constant_diagonal or values.are_symmetric() or values.are_binary()
    return sparse or patterned or values.begin_with_fractions()


def _holds_a_tiny_matrix(values: _Values, square: Square, choices: Choices) -> bool:
    """Two or three numbers a row are just what ties look like."""
    three = values.size == 3
    if three and values.full and (values.are_binary() or values.begin_with_fractions()):
        return True
    if not values.empty_diagonal or not (values.full or values.lower_triangle or square.labels):
        return False
    if values.are_binary() or values.are_symmetric():
        return True
    if three and (values.zeros() > 3 or square.labels):
        return True
    if three and choices.format is None:
        raise two_readings(
            choices.path,
            {
                "its three rows are three ties with their weights": option("format", "edges"),
                "they are a matrix of three nodes": option("format", "matrix"),
            },
        )
    return False
