"""Tables with a row for each tie, each pair of people, or each contact."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...._base import InputError
from ...._base.files import coded, listed, option
from ..._populations.ties import Ties
from ..choices import Choices
from .doubts import check_ends
from .end_columns import find_ends
from .ends import Ends, read_ends
from .frame import Frame
from .further_columns import DIRECTIONS, assign_further_columns
from .pairs import answer_column, coverage
from .roles import Roles
from .weights import column_values, dict_keys, holds_dicts


@dataclass
class TieList:
    form: Literal["edge list", "list of all pairs", "timed contacts"]
    frame: Frame
    roles: Roles
    ends: Ends

    def ties(self, choices: Choices) -> Ties:
        frame, roles, ends = self.frame, self.roles, self.ends
        ties = Ties(ends.labels, ends.first, ends.second, influence=roles.influence, form=self.form)
        ties.direction_open = self.form != "timed contacts" or roles.suggests_direction
        if roles.suggests_direction:
            names = [frame.title(roles.source), frame.title(roles.target)]
            ties.direction_hint = f"its header is {listed(names)}"
        _follow_comments(ties, frame)
        if roles.direction is not None:
            self._follow_direction_column(ties, roles.direction)
        if roles.relation is not None:
            ties.relations = coded(self._of_ties(frame.load([roles.relation])[roles.relation]))

        if self.form == "list of all pairs":
            self._keep_tied_pairs(ties, choices)
        elif choices.weight is None:
            if roles.weight is not None and "0" in frame.first_cells(roles.weight):
                frame.note(f"Rows with 0 in {frame.title(roles.weight)!r} count as ties too.")
            roles.weight = None
        elif roles.weight is not None:
            ties.weigh(self._of_ties(column_values(frame, roles.weight, choices)))
        elif choices.weight == "count":
            ties.counted = True
        ties.columns = {role: frame.title(at) for role, at in roles.columns().items()}
        self._account(ties, choices)
        return ties

    def _of_ties(self, column: Any) -> Any:
        """Without the rows that name no two nodes."""
        return column if self.ends.rows is None else column[self.ends.rows]

    def _follow_direction_column(self, ties: Ties, column: int) -> None:
        words, codes = coded(self._of_ties(self.frame.load([column])[column]))
        words = [word.lower() for word in words]
        if unknown := sorted(set(words) - DIRECTIONS):
            raise InputError(
                f"{self.frame.table.path}: the column {self.frame.title(column)!r} says whether a "
                f"tie is directed, but also holds {listed(unknown)}"
            )
        ties.direction_open = not any(words)
        if "directed" in words:
            ties.directed = True
            ties.mutual = np.isin(words, ("undirected", "mutual"))[codes]

    def _keep_tied_pairs(self, ties: Ties, choices: Choices) -> None:
        assert self.roles.weight is not None
        values = self._of_ties(column_values(self.frame, self.roles.weight, choices))
        apart = self.ends.first != self.ends.second
        title = self.frame.title(self.roles.weight)
        if untied := np.count_nonzero(apart & (values == 0)):
            self.frame.note(f"Pairs with 0 in {title!r} have no tie: {untied:,}.")
        if unknown := np.count_nonzero(apart & np.isnan(values)):
            self.frame.note(f"Pairs without an answer in {title!r} have no tie: {unknown:,}.")
        # Where a pair has a row each way, each row speaks for one direction, as in a matrix.
        if ties.direction_open and coverage(self.ends).both_ways > 0.25:
            ties.directed = ties.is_matrix = True
        ties.weights = values
        ties.keep((values != 0) & ~np.isnan(values))

    def _account(self, ties: Ties, choices: Choices) -> None:
        frame, roles = self.frame, self.roles
        if self.form == "timed contacts":
            counted = choices.weight == "count"
            frame.note(
                f"The times in {ties.columns['time']!r} were not used: whoever met is tied. "
                + ("A tie weighs" if counted else f"With {option('weight', 'count')}, a tie weighs")
                + " its number of contacts."
            )
        else:
            ties.columns.pop("time", None)
        used = [at for role, at in roles.columns().items() if role in ties.columns]
        dicts = [at for at in range(frame.width) if holds_dicts(frame, at)]
        for column in dicts:
            if keys := [key for key in dict_keys(frame, column) if key != choices.weight]:
                frame.note(f"Attributes of the ties not used: {listed(keys)}.")
        numbers = [at for at in roles.free(frame.filled_columns()) if frame.holds_values(at)]
        advice = ""
        if numbers and ties.weights is None and choices.weight == "weight":
            name = frame.reference(numbers[0])
            advice = f" All ties count alike; for weights, use {option('weight', name)}."
        frame.note_unused(used + dicts, advice)


def find_list(frame: Frame, choices: Choices) -> TieList:
    roles = find_ends(frame, choices)
    assign_further_columns(roles, frame, choices)
    ends = read_ends(frame, roles, choices)
    check_ends(ends, frame, roles, choices)
    answers = answer_column(frame, roles, ends, choices)
    if answers is not None:
        roles.weight = answers
        return TieList("list of all pairs", frame, roles, ends)
    if choices.format == "contacts" and roles.time is None:
        raise InputError(f"{choices.path} has no column of times; call one of them time")
    timed = roles.time is not None and roles.weight is None and choices.format != "edges"
    return TieList("timed contacts" if timed else "edge list", frame, roles, ends)


def _follow_comments(ties: Ties, frame: Frame) -> None:
    """KONECT and SNAP say in their first comments whether a network is directed."""
    text = " ".join(comment.text for comment in frame.table.comments[:10]).lower()
    if re.match(r"%\s*bip\b", text):
        raise InputError(
            "this KONECT file is bipartite, with two sets of node numbers; project it first"
        )
    if re.match(r"%\s*asym\b", text):
        # KONECT's directed social networks record who names, follows or trusts whom.
        ties.directed = True
        ties.influence = "reverse"
    elif re.search(r"#\s*directed\b", text):
        ties.directed = True
    elif re.search(r"^%\s*sym\b|#\s*undirected\b", text):
        ties.direction_open = False
