"""Taking out of a table's text what is not its cells. Every line keeps its number."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from .cells import is_missing
from .delimiters import split_line

_MARKED_LINE = re.compile(r"^[ \t]*[#%].*", re.MULTILINE)
_TOTAL = re.compile(
    r'[\t;,|]*"?((?:grand )?totals?|sum)\b:?"?[\t;,| ][-\d\s.,;|%"]*', re.IGNORECASE
)
_SENTENCE = re.compile(r"\S+: .*|\S+( \S+){2,}")
#: The end of the text, where totals and footnotes are looked for.
_TAIL = 2**16


class Comment(NamedTuple):
    line: int
    text: str


def plain(text: str) -> str:
    """Without differences that cannot be seen, or the frame of a table pasted from Markdown."""
    if "\ufeff" in text:
        # A byte-order mark within the text is where a second file was joined on.
        text = re.sub(r'(?<=[^\n"])\ufeff(?=["\w].*[,;\t])', "\n", text)
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u200b", "")
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    if text.startswith("```"):
        text = re.sub(r"^```\w*$", "", text, flags=re.MULTILINE)
    if re.match(r"\s*+[^|\n]*+\|.*+\n[|: ]*+--[-|: ]*\n", text[:_TAIL]):
        text = re.sub(r"^[-|: ]*$|^ *\||\| *$", "", text, flags=re.MULTILINE)
    return text


def with_dicts_quoted(text: str) -> str:
    """networkx ends a tie's line with a Python dict, whose commas and blanks separate no cells."""
    return re.sub(r"\{.*", lambda data: '"' + data[0].replace('"', "'") + '"', text)


def without_comments(text: str, delimiter: str, numeric: bool) -> tuple[str, list[Comment]]:
    """#metoo is a name. A mark before a blank, among numbers or atop comments is a comment."""
    comments: list[Comment] = []
    line = 1
    counted_to = 0

    def replacement(found: re.Match[str]) -> str:
        nonlocal line, counted_to
        marked = found[0].strip()
        cells = split_line(marked, delimiter)
        blank_follows = not marked.lstrip("#%")[:1].strip()
        opens_block = not found.start() and text.startswith("\n# ", found.end())
        if is_missing(cells[0]) or not (numeric or blank_follows or opens_block or len(cells) < 2):
            return found[0]
        line += text.count("\n", counted_to, found.start())
        counted_to = found.start()
        comments.append(Comment(line, marked))
        return ""

    # Most files have comments at the top only, so the rest need not be searched.
    last_mark = max(text.rfind("#"), text.rfind("%"))
    if last_mark < 0:
        return text, []
    end = text.find("\n", last_mark) + 1 or len(text)
    return _MARKED_LINE.sub(replacement, text[:end]) + text[end:], comments


def without_footer(text: str, delimiter: str, numeric: bool) -> tuple[str, list[str]]:
    """Without footnotes and a last row of totals, and a note on each."""
    start = max(len(text) - _TAIL, 0)
    lines = text[start:].rstrip(" \t\n,;").split("\n")
    count = len(lines)
    notes = []
    if footnotes := _footnotes(lines, delimiter, numeric):
        notes.append(f"The text below the table was left out: {lines[-footnotes].strip()!r:.60}.")
        lines = "\n".join(lines[:-footnotes]).rstrip(" \t\n,;").split("\n")
    total = _TOTAL.fullmatch(lines[-1])
    if total and len(lines) > 1 and text.count(total[1]) == 1:
        notes.append("The last row is a total, and was left out.")
        lines.pop()
    return (text, []) if len(lines) == count else (text[:start] + "\n".join(lines), notes)


def _footnotes(lines: list[str], delimiter: str, numeric: bool) -> int:
    """How many last lines are sentences that an empty line sets off from the table."""
    for count, line in enumerate(reversed(lines[1:][-6:])):
        cells = [cell for cell in split_line(line, delimiter) if cell]
        if not cells:
            return count
        if delimiter == " " and numeric and not cells[0][0].isdigit():
            cells = [" ".join(cells)]
        if len(cells) > 1 or not _SENTENCE.fullmatch(cells[0]) or cells[0] in lines[0]:
            return 0
    return 0
