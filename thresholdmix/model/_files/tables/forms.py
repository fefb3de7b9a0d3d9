"""From a table of cells to ties. Each form is named from its own evidence."""

from __future__ import annotations

from typing import Protocol

from ...._base import InputError
from ...._base.files import TextTable
from ..._populations.ties import Ties
from ..choices import Choices
from .frame import Frame
from .framing import frame_of
from .lists import find_list
from .matrix import find_matrix, refuse_if_lopsided
from .nominations import find_survey


class Form(Protocol):
    """A table whose form is known, with the columns and rows that play each part."""

    def ties(self, choices: Choices) -> Ties: ...


def read_table(table: TextTable, choices: Choices) -> Ties:
    try:
        frame = frame_of(table, choices)
        ties = name_form(frame, choices).ties(choices)
    except InputError as error:
        # The sheet, or a guessed encoding, may be what is wrong.
        if table.notes:
            raise InputError(" ".join([f"{error}.", *table.notes])) from None
        raise
    ties.notes[:0] = table.notes + frame.notes
    return ties


def name_form(frame: Frame, choices: Choices) -> Form:
    """The most particular form comes first. A list of ties must pass checks of its own."""
    if choices.format == "matrix" and choices.named_ends:
        raise InputError("a matrix has no columns for the ends of its ties to choose")
    could_be_matrix = choices.format is None and not choices.named_ends
    if (could_be_matrix or choices.format == "matrix") and (square := find_matrix(frame, choices)):
        return square
    if choices.format in (None, "nominations") and (survey := find_survey(frame, choices)):
        return survey
    refuse_if_lopsided(frame, choices)
    return find_list(frame, choices)
