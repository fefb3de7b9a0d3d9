"""Making a frame of a table, with the header that its top or the user points to."""

from __future__ import annotations

from collections import Counter
from itertools import islice

from ...._base import InputError
from ...._base.files import NumberedRow, Row, TextTable, heading, split_line
from ..choices import Choices, two_readings
from . import headings
from .evidence import ENOUGH_ROWS, are_moments, counts_up, is_whole, rises
from .frame import Frame
from .header import Top, count_titles, find_top, gives_sizes, header_in_comments, says_something

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 5000


def frame_of(table: TextTable, choices: Choices) -> Frame:
    numbered = first_rows(table)
    rows = [row.cells for row in numbered]
    if not rows:
        raise InputError(f"{table.path} holds no ties")
    named = [*choices.named_ends, choices.named_weight]
    wanted = [name for name in named if isinstance(name, str) and not name.isdecimal()]
    top = find_top(rows, table.delimiter == " ", wanted)
    if choices.header is False and top.header is not None:
        top = Top(None, top.header)

    if top == Top(None, 0) and choices.header is None:
        sizes = gives_sizes(table, rows)
        if sizes == "unclear" and choices.format is None and len(rows) > ENOUGH_ROWS:
            raise two_readings(
                table.path,
                {
                    "its first row counts the nodes and the ties": "--header (header=True)",
                    "that row is a tie": "--no-header (header=False)",
                },
            )
        top = Top(None, 1) if sizes == "yes" else top

    comment = None
    if top.header is None and choices.header is not False:
        comment = _comment_header(table, numbered[top.body :], wanted)
        if choices.header and not comment:
            first = max(top.body, count_titles(rows))
            top = Top(first, first + 1)
    if top.body == len(rows):
        raise InputError(f"{table.path} holds no ties")

    frame = framed(table, numbered, top, comment)
    frame.lenient = choices.weight is None
    return frame


def first_rows(table: TextTable) -> list[NumberedRow]:
    """Fewer are taken if they are wide."""
    rows: list[NumberedRow] = []
    cells = 0
    for row in islice(table.rows(), _SAMPLE_ROWS):
        rows.append(row)
        cells += len(row.cells)
        if cells > _SAMPLE_CELLS and len(rows) > 25:
            break
    return rows


def framed(table: TextTable, rows: list[NumberedRow], top: Top, comment: Row | None) -> Frame:
    """With the header that `top` points to, or else the one from a comment, or none."""
    body = rows[top.body :]
    sample = [row.cells for row in body]
    frame = Frame(table, [], body[0].number, sample, max(map(len, sample)))
    if top.header is not None:
        header = rows[top.header]
        frame.names = list(header.cells)
        frame.sample = [row for row in sample if row != header.cells] or sample
        # A spreadsheet ends the header with an empty cell for each column that has no name.
        written = len(split_line(table.line(header.number), table.delimiter)) - table.indent
        frame.width = max(len(frame.names), written)
        if _lacks_row_names(frame):
            frame.names.insert(0, "")
            frame.width += 1
    elif comment:
        frame.names = comment
        frame.width = max(frame.width, len(comment))
        frame.in_comment = True

    if titles := rows[: top.body if top.header is None else top.header]:
        text = " ".join(filter(None, titles[0].cells))
        frame.note(f"Lines above the table were left out, such as {text[:60]!r}: {len(titles)}.")
    if within := [remark for remark in table.comments if remark.line > frame.start]:
        frame.note(
            f"Comments among the rows were left out, such as {within[0].text[:60]!r} in line "
            f"{within[0].line:,}: {len(within):,}."
        )
    return frame


def _comment_header(table: TextTable, body: list[NumberedRow], wanted: list[str]) -> Row | None:
    rows = [row.cells for row in body]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    for names in header_in_comments(table, body[0].number, width):
        has_wanted = bool(wanted) and set(map(heading, wanted)) <= set(map(heading, names))
        if has_wanted or says_something(names) or _has_roles(names, rows, width):
            return names
    return None


def _has_roles(names: Row, rows: list[Row], width: int) -> bool:
    """Whether a comment names a column of weights or times, and does not just use such a word."""
    if len(names) != width or width < 3:
        return False
    if headings.matching("weight", names[2:]):
        return True
    times = headings.matching(headings.TIME, names)
    cells = [row[times[0]] for row in rows if len(row) == width] if times else []
    return bool(cells) and (rises(cells) or are_moments(cells))


def _lacks_row_names(frame: Frame) -> bool:
    """R's write.table gives each row a name, and the header no cell for it."""
    firsts = frame.first_cells(0)
    if max(map(len, frame.sample)) != frame.width + 1 or len(set(firsts)) < len(firsts):
        return False
    quoted = frame.table.line(frame.start).startswith('"')
    if frame.table.delimiter == ",":
        # There, a decimal comma explains one cell too many just as well.
        return quoted and all(map(is_whole, firsts))
    ends_with_fraction = frame.width == 2 and not all(map(is_whole, frame.first_cells(2)))
    return quoted or (counts_up(firsts) and not (ends_with_fraction and frame.holds_values(2)))
