"""Evidence that some columns name the people of another."""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

from ...._base.files import Row, is_missing, is_number
from . import evidence, headings
from .frame import Frame
from .survey import cell_at


class Fit(NamedTuple):
    """How the cells of some columns would do as nominations."""

    #: The share of them that name a respondent.
    known: float
    #: How many different respondents they name, against how many they could.
    spread: float
    #: The share that names the respondent itself, or repeats a name in its row.
    odd: float
    numbers: bool

    @property
    def good(self) -> bool:
        # Ratings and ages may lie among the respondents' numbers too, but few and repeating.
        return self.known >= 0.5 and (not self.numbers or (self.spread >= 0.4 and self.odd <= 0.03))


def fit_of(rows: list[Row], respondent: int, columns: list[int] | None) -> Fit:
    """With None for `columns`, all cells after the respondent's are judged."""
    people = {evidence.without_decimals(cell_at(row, respondent)) for row in rows}
    named: Counter[str] = Counter()
    odd = 0
    for row in rows:
        cells = row[respondent + 1 :] if columns is None else [cell_at(row, at) for at in columns]
        names = [evidence.without_decimals(cell) for cell in cells if not is_missing(cell)]
        # A code for nobody, such as 0, speaks neither for nor against.
        names = [name for name in names if name in people or not re.fullmatch(r"0|-\d+|99+", name)]
        odd += len(names) - len(set(names) - {cell_at(row, respondent)})
        named.update(names)
    total = named.total()
    if not total:
        return Fit(0.0, 0.0, 0.0, False)
    known = named.keys() & people
    share = sum(named[name] for name in known) / total
    spread = len(known) / min(len(people), total)
    return Fit(share, spread, odd / total, all(map(is_number, named)))


def has_one_row_each(frame: Frame, column: int) -> bool:
    """This gives up at the first repeat, which comes early in a long list of ties."""
    seen = set()
    for _, row in frame.unchecked_rows():
        cell = cell_at(row, column)
        if cell in seen and cell and row != frame.names:
            return False
        seen.add(cell)
    return True


def respondent_columns(frame: Frame, taken: list[int]) -> list[int]:
    """Those called so, and then the first few that are nothing else."""
    others = headings.matching("|".join([*headings.WEIGHTS, headings.TIME]), frame.names)
    named = headings.matching(headings.RESPONDENT, frame.names)
    first_few = [at for at in range(min(frame.width, 4)) if at not in others]
    row_names_last = first_few[1:] + first_few[:1] if frame.has_row_names else first_few
    return [at for at in dict.fromkeys(named + row_names_last) if at not in taken]


def likeliest_respondent(frame: Frame, rows: list[Row], columns: list[int]) -> int | None:
    def merit(column: int) -> tuple[bool, float]:
        different = len({cell_at(row, column) for row in rows})
        known = fit_of(rows, column, columns).known
        return known >= 0.3 and different > len(rows) / 2, round(known, 1)

    return max(respondent_columns(frame, columns), key=merit, default=None)


def naming_groups(frame: Frame) -> dict[str, list[int]]:
    groups = headings.numbered_groups(frame.names)
    traits = r".*(age|sex|gender|weight|strength|close|freq|type|rating|years).*"
    return {
        stem: columns
        for stem, columns in groups.items()
        if re.fullmatch(headings.NAMING, stem) and not re.fullmatch(traits, stem)
    }
