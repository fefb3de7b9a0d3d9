"""Messages that name a file's parts, and the options that choose among them."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

from ..aliases import FilePath
from ..errors import InputError
from .cells import heading

_MOST_NAMED = 12


def option(name: str, value: object = "NAME") -> str:
    """As it is written on the command line, and in Python."""
    flag = f"--{name.replace('_', '-')}"
    return f"{flag} {shlex.quote(str(value))} ({name}={value!r})"


def listed(names: Sequence[object]) -> str:
    shown = ", ".join(repr(name) for name in names[:_MOST_NAMED])
    further = len(names) - _MOST_NAMED
    return f"{shown} and {further:,} more" if further > 0 else shown


def find_part(wanted: str | int, names: Sequence[str]) -> int | None:
    """By its name, whatever the case and punctuation, or by its number counted from 1."""
    text = str(wanted)
    if isinstance(wanted, str):
        if wanted in names:
            return names.index(wanted)
        headings = [heading(name) for name in names]
        if heading(wanted) and heading(wanted) in headings:
            return headings.index(heading(wanted))
    return int(text) - 1 if text.isdecimal() and 1 <= int(text) <= len(names) else None


def pick_part(wanted: str | int, names: Sequence[str], kind: str, path: FilePath) -> int:
    found = find_part(wanted, names)
    if found is None:
        raise InputError(f"{path} has no {kind} {wanted!r}; it has {listed(names) or 'none'}")
    return found


def note_on_parts(names: Sequence[str], chosen: int, kinds: str) -> list[str]:
    """What was not read, if the file holds several sheets or networks."""
    others = [name for at, name in enumerate(names) if at != chosen]
    if not others:
        return []
    return [
        f"Of its {kinds}, {names[chosen]!r} was read, and not {listed(others)}. "
        f"Choose with {option('part', others[0])}."
    ]


def first_or_chosen(
    wanted: str | int | None, names: Sequence[str], kind: str, path: FilePath
) -> tuple[int, list[str]]:
    """Which of a file's networks to read, and a note on the others."""
    chosen = 0 if wanted is None else pick_part(wanted, names, kind, path)
    return chosen, note_on_parts(names, chosen, f"{kind}s")
