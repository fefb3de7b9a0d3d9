"""Dates as people write them, and as whole numbers of days or months."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

from ..._base import InputError
from ..._base.files import is_number, option

_TIME_OF_DAY = re.compile(
    r"[ T]+\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$", re.IGNORECASE
)
_YEAR = r"(?:1[89]|2[01])\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
#: Dates that could pass for numbers, and how to read each.
_LIKE_NUMBERS = {
    _YEAR + _MONTH: "%Y%m",
    _YEAR + _MONTH + r"[0-3]\d": "%Y%m%d",
    rf"{_YEAR}\.{_MONTH}": "%Y.%m",
    rf"{_MONTH}\.{_YEAR}": "%m.%Y",
}
#: With any punctuation between their parts turned into a space.
_LAYOUTS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%d%b%Y"),
    *("%b %Y", "%B %Y", "%Y %b", "%b %y", "%Ym%m"),
)


class Unit(NamedTuple):
    """A length of time in the calendar: so many days, or so many months."""

    days: int = 0
    months: int = 0

    def count(self, day: date) -> int:
        """The day's number, or its month's."""
        return day.toordinal() if self.days else 12 * day.year + day.month - 1

    def name(self, count: int) -> str:
        """Of the period that begins at this count."""
        if self.days:
            return date.fromordinal(count).isoformat()
        year, month = divmod(count, 12)
        return str(year) if self.months % 12 == 0 else f"{year}-{month + 1:02}"


UNITS = {
    "day": Unit(days=1),
    "week": Unit(days=7),
    "month": Unit(months=1),
    "quarter": Unit(months=3),
    "year": Unit(months=12),
}


def without_time_of_day(text: str) -> str:
    return _TIME_OF_DAY.sub("", text)


def layout_of(texts: Sequence[str], given: str | None) -> str | None:
    """The one way in which all can be read as dates, or None if they are numbers."""
    if given is not None:
        return given
    for pattern, layout in _LIKE_NUMBERS.items():
        if all(re.fullmatch(pattern, text) for text in texts):
            return layout
    words = [text for text in texts if not is_number(text)]
    if 2 * len(words) <= len(texts):
        return None

    possible = [layout for layout in _LAYOUTS if any(to_date(text, layout) for text in words[:3])]
    readings = {layout: [to_date(text, layout) for text in texts] for layout in possible}
    if not readings:
        return _LAYOUTS[0]
    best = min(readings, key=lambda layout: readings[layout].count(None))
    for rival, days in readings.items():
        if None not in days and days != readings[best]:
            at = next(at for at, day in enumerate(days) if day != readings[best][at])
            mark = re.findall(r"\W|$", texts[at])[0]
            raise InputError(
                f"the date {texts[at]!r} may be {readings[best][at]} or {days[at]}, and no other "
                f"tells which. Give {option('date_format', best.replace(' ', mark))} for the "
                f"first, or {rival.replace(' ', mark)} for the second"
            )
    return best


def to_date(text: str, layout: str) -> date | None:
    """Quarters and ISO dates, with their weeks, are read in any layout."""
    try:
        return datetime.strptime(_spaced(text), _spaced(layout)).date()
    except (ValueError, re.error):
        pass
    try:
        if quarter := re.fullmatch(r"(\d{4})\W?q([1-4])|q([1-4])\W?(\d{4})", text.lower()):
            number = int(quarter[2] or quarter[3])
            return date(int(quarter[1] or quarter[4]), 3 * number - 2, 1)
        return date.fromisoformat(text + "-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
    except ValueError:
        return None


def _spaced(text: str) -> str:
    return re.sub(r"[-/.,\s]+", " ", text).strip()


def are_months(days: Sequence[date]) -> bool:
    """Whether all are the same day of their months, or all the last."""
    month_ends = all(day == date.max or (day + timedelta(1)).day == 1 for day in days)
    return month_ends or len({day.day for day in days}) == 1
