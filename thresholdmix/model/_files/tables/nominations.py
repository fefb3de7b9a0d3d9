"""Nominations: telling a table with a row for each person and those whom that person names."""

from __future__ import annotations

from collections import Counter

from ...._base import InputError
from ...._base.files import Row, is_missing, option
from ..choices import Choices, two_readings
from . import evidence, headings
from .frame import Frame
from .naming import (
    fit_of,
    has_one_row_each,
    likeliest_respondent,
    naming_groups,
    respondent_columns,
)
from .survey import SEPARATORS, Survey, cell_at, names_in
from .weights import holds_dicts


def find_survey(frame: Frame, choices: Choices) -> Survey | None:
    if len(choices.target_columns) > 1 or choices.format == "nominations":
        return _as_told(frame, choices)
    if choices.named_ends:
        return _with_lists(frame, choices)
    if not frame.telling_names:
        return _with_lists(frame, choices) or _without_names(frame, choices)
    return _by_names(frame, choices) or _with_lists(frame, choices) or _by_cells(frame, choices)


def _body(frame: Frame) -> list[Row]:
    return [row for _, row in (frame.rows() if frame.names else frame.unchecked_rows())]


def _as_told(frame: Frame, choices: Choices) -> Survey:
    columns = [frame.column(name) for name in choices.target_columns]
    groups = {"": columns} if columns else naming_groups(frame)
    rows = _body(frame)
    taken = [at for group in groups.values() for at in group]
    if choices.source_column is not None:
        respondent = frame.column(choices.source_column)
    elif taken:
        respondent = likeliest_respondent(frame, rows, taken) or 0
    else:
        respondent = 1 if frame.has_row_names else 0
    if respondent in taken:
        raise InputError(f"the respondents' column of {choices.path} cannot hold nominations too")
    if not groups and frame.names:
        further = list(range(respondent + 1, frame.width))
        groups = {"": [at for at in further if fit_of(rows, respondent, [at]).good] or further}
    return Survey(frame, rows, respondent, groups)


def _by_names(frame: Frame, choices: Choices) -> Survey | None:
    """By columns such as friend1, friend2 and friend3."""
    groups = naming_groups(frame)
    columns = [at for group in groups.values() for at in group]
    if not groups or not respondent_columns(frame, columns):
        return None
    ends = headings.named_ends(frame.names)
    if ends and ends.target not in columns:
        return None
    rows = _body(frame)
    respondent = likeliest_respondent(frame, rows, columns)
    assert respondent is not None
    survey = Survey(frame, rows, respondent, groups)
    fit = fit_of(rows, respondent, columns)
    gaps = any(is_missing(cell_at(row, at)) for row in rows for at in columns)
    one_row_each = has_one_row_each(frame, respondent)

    # Two such columns may as well be the ends of a tie, beside its number or some other fact.
    if len(columns) == 2 and not (fit.known >= 0.3 and one_row_each and (gaps or fit.good)):
        if respondent not in headings.matching(headings.RESPONDENT, frame.names):
            return None
        raise _ties_or_nominations(frame, choices, (columns[0], columns[1]), respondent)
    if not one_row_each:
        counts = Counter(cell_at(row, respondent) for row in rows)
        raise InputError(
            f"{choices.path} looks like nominations, but {counts.most_common(1)[0][0]!r} has "
            f"several rows in {frame.title(respondent)!r}. If those are different people, as in "
            "two classes, give each a label of its own. To take the rows together, use "
            f"{option('format', 'nominations')}"
        )
    return survey


def _with_lists(frame: Frame, choices: Choices) -> Survey | None:
    """By cells that list several people, as an online form writes them."""
    columns = [frame.column(name) for name in choices.target_columns] or range(1, frame.width)
    with_lists = [
        at
        for at in columns[:20]
        if any(SEPARATORS.search(cell) for cell in frame.first_cells(at))
        and not holds_dicts(frame, at)
    ]
    if choices.source_column is None:
        respondents = respondent_columns(frame, [])[:3]
    else:
        respondents = [frame.column(choices.source_column)]
    for respondent in respondents if with_lists else ():
        if not has_one_row_each(frame, respondent):
            continue
        rows = _body(frame)
        people = {cell_at(row, respondent) for row in rows}
        listing = [at for at in with_lists if at != respondent and _lists(rows, at, people)]
        if listing:
            return Survey(frame, rows, respondent, {frame.title(at): [at] for at in listing})
    return None


def _lists(rows: list[Row], column: int, people: set[str]) -> bool:
    split = [names_in(cell_at(row, column), people) for row in rows]
    names = [name for several in split if len(several) > 1 for name in several]
    return len(names) > 1 and sum(name in people for name in names) >= 0.6 * len(names)


def _without_names(frame: Frame, choices: Choices) -> Survey | None:
    """By cells alone, as in an adjacency list."""
    respondent = 1 if frame.has_row_names else 0
    further = [cell for row in frame.sample for cell in row[respondent + 2 :]]
    seconds = frame.first_cells(respondent + 1)
    survey = Survey(frame, [], respondent, {})
    if survey.from_networkx and not holds_dicts(frame, frame.width - 1):
        survey.rows = _body(frame)
        return survey
    kind = evidence.kind_of(further)
    if kind not in ("whole", "text") or kind != evidence.kind_of(seconds):
        return None
    few_values = len(set(further)) < 0.1 * min(len(further), len(frame.sample))
    # No survey of so many people has exactly two names from each.
    long_list = len(frame.table.text) > 2**20 and {len(row) for row in frame.sample} == {3}
    if (
        few_values
        or long_list
        or holds_dicts(frame, respondent + 2)
        or not has_one_row_each(frame, respondent)
    ):
        return None

    survey.rows = _body(frame)
    thirds = [[cell_at(row, respondent), *row[respondent + 2 :]] for row in survey.rows]
    if not fit_of(survey.rows, respondent, [respondent + 1]).known:
        return None
    fit = fit_of(survey.rows, respondent, None)
    # A list in which each tie stands once names many who have no row of their own.
    widths = {len(row) - respondent for row in survey.rows}
    ragged = len(widths - {1}) > 2 and not fit.odd and fit.known > 0
    if not ragged and not (fit.good and fit_of(thirds, 0, None).good):
        return None
    if not fit.numbers or max(widths) > 3:
        return survey
    if len(survey.rows) < evidence.ENOUGH_ROWS and 1 not in widths:
        return None
    raise _ties_or_nominations(frame, choices, (respondent, respondent + 1), respondent)


def _by_cells(frame: Frame, choices: Choices) -> Survey | None:
    """Under headings that say nothing, by several columns that name the respondents."""
    if frame.width < 3 or headings.named_ends(frame.names):
        return None
    twins = headings.twin_ends(frame.names)
    facts = "|".join([*headings.WEIGHTS, headings.TIME, headings.TRAIT])
    no_people = set(headings.matching(facts, frame.names))
    for respondent in respondent_columns(frame, list(twins[:2]) if twins else [])[:3]:
        kind = evidence.kind_of(frame.first_cells(respondent))
        further = [
            at
            for at in range(respondent + 1, frame.width)
            if evidence.kind_of(frame.first_cells(at)) == kind and at not in no_people
        ]
        # A list of ties may number its rows, and those numbers are people's numbers too.
        numbered_ties = kind == "whole" and (twins or (respondent == 0 and frame.has_row_names))
        if len(further) < (3 if numbered_ties else 2) or not has_one_row_each(frame, respondent):
            continue
        rows = _body(frame)
        columns = [at for at in further if fit_of(rows, respondent, [at]).good]
        fit = fit_of(rows, respondent, columns)
        if len(columns) < (3 if numbered_ties else 2) or not fit.good:
            continue
        gaps = any(is_missing(cell_at(row, columns[-1])) for row in rows)
        numbered = columns in headings.numbered_groups(frame.names).values()
        if not fit.numbers or len(columns) > 2 or gaps or numbered:
            return Survey(frame, rows, respondent, {"": columns})
        if len(rows) >= evidence.ENOUGH_ROWS:
            raise _ties_or_nominations(frame, choices, (columns[0], columns[1]), respondent)
    return None


def _ties_or_nominations(
    frame: Frame, choices: Choices, ends: tuple[int, int], respondent: int
) -> InputError:
    source, target = ends
    as_ties = frame.choosing_ends(source, target)
    as_survey = option("format", "nominations")
    return two_readings(
        choices.path,
        {
            f"each row ties {frame.title(source)!r} to {frame.title(target)!r}": as_ties,
            f"each row is a person in {frame.title(respondent)!r} who names others": as_survey,
        },
    )
