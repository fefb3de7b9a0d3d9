"""Ties among numbered nodes, collected line by line from a Pajek or UCINET file."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...._base.files import Coded
from ..._populations.ties import Ties


@dataclass
class TieLines:
    first: list[int] = field(default_factory=list)
    second: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    mutual: list[bool] = field(default_factory=list)
    #: The number of each tie's relation.
    relations: list[int] = field(default_factory=list)

    def add(self, first: int, second: int, weight: float, mutual: bool, relation: int) -> None:
        self.first.append(first)
        self.second.append(second)
        self.weights.append(weight)
        self.mutual.append(mutual)
        self.relations.append(relation)

    def ties(self, size: int, form: str, relation_names: dict[int, str]) -> Ties:
        """The nodes are numbered from 1, and so is a relation without a name."""
        ties = Ties(range(1, size + 1), self.first, self.second, self.weights, form=form)
        ties.directed = not all(self.mutual)
        ties.mutual = self.mutual
        ties.made_up_labels = True
        numbers = sorted({*self.relations, *relation_names})
        names = [relation_names.get(number, str(number)) for number in numbers]
        ties.relations = Coded(names, np.searchsorted(numbers, self.relations))
        return ties


def name_nodes(ties: Ties, labels: list[str]) -> None:
    if len(set(labels)) == len(labels):
        ties.labels = labels
        ties.made_up_labels = False
    else:
        ties.attributes["label"] = labels
        ties.notes.append("Some nodes share a label, so their numbers name them.")


def mark_modes(ties: Ties, first_mode: int) -> None:
    """In a two-mode network, such as of people and clubs, the first nodes are of one kind."""
    second_mode = len(ties.labels) - first_mode
    ties.attributes["mode"] = [1] * first_mode + [2] * second_mode
    ties.notes.append(
        f"The network has two modes, of {first_mode:,} and {second_mode:,} nodes. All are nodes "
        "alike, and their attribute 'mode' tells them apart."
    )
