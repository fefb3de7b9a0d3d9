"""Nodes and ties with attributes, as GraphML, GEXF, GML and JSON give them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...._base import Floats, InputError
from ...._base.files import coded, heading, is_missing, listed, to_number
from ..._populations.sources import influence_noted
from ..._populations.ties import Ties
from ..choices import UNWEIGHTED, Choices
from ..relations import RELATION_NAMES

Attributes: TypeAlias = dict[str, Any]

#: What programs add to tell ties apart, or to draw them.
_BOOKKEEPING = {"id", "key", "networkx_key", "graphics", "LabelGraphics"}


class Edge(NamedTuple):
    source: str
    target: str
    directed: bool
    attributes: Attributes


@dataclass
class GraphParts:
    form: str
    #: The attributes that hold weights by this format's custom, in the order of preference.
    weight_names: tuple[str, ...] = ("weight",)
    about: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    repeated_nodes: list[str] = field(default_factory=list)

    def add_node(self, name: str, attributes: Attributes) -> None:
        if name in self.nodes:
            self.repeated_nodes.append(name)
        self.nodes.setdefault(name, {}).update(attributes)

    def ties(self, choices: Choices) -> Ties:
        index = {name: at for at, name in enumerate(self.nodes)}
        first, second = [], []
        for edge in self.edges:
            first.append(index.setdefault(edge.source, len(index)))
            second.append(index.setdefault(edge.target, len(index)))
        mutual = np.array([not edge.directed for edge in self.edges], bool)
        ties = Ties(list(index), first, second, directed=not mutual.all())
        ties.mutual = mutual if ties.directed else None
        ties.form = self.form
        ties.influence = influence_noted(self.about)
        ties.notes = self.notes + self._notes_on_nodes(ties.labels[len(self.nodes) :])

        records = [self.nodes.get(name, {}) for name in index]
        for name in dict.fromkeys(name for record in records for name in record):
            ties.attributes[name] = [record.get(name) for record in records]
        self._use_attributes_of_ties(ties, choices)
        return ties

    def _notes_on_nodes(self, undeclared: Any) -> list[str]:
        notes = []
        if undeclared and self.nodes:
            notes.append(
                f"Nodes that only ties mention, such as {undeclared[0]!r}, were added: "
                f"{len(undeclared):,}."
            )
        if self.repeated_nodes:
            notes.append(
                f"Nodes that are declared again, such as {self.repeated_nodes[0]!r}, count once: "
                f"{len(self.repeated_nodes):,}."
            )
        return notes

    def _use_attributes_of_ties(self, ties: Ties, choices: Choices) -> None:
        names = list(dict.fromkeys(name for edge in self.edges for name in edge.attributes))
        weight = self._weight_name(names, choices)
        if weight is not None:
            ties.weigh(self._weights(weight, choices))
            ties.columns["weight"] = weight
        ties.counted = weight is None and choices.weight == "count"

        relations = [name for name in names if re.fullmatch(RELATION_NAMES, heading(name))]
        if relations and relations[0] != weight:
            values = [str(edge.attributes.get(relations[0], "")) for edge in self.edges]
            ties.relations = coded(np.array(values, object))
            ties.columns["relation"] = relations[0]
        used = {*ties.columns.values(), *_BOOKKEEPING}
        if unused := [name for name in names if name not in used]:
            ties.notes.append(f"Attributes of the ties not used: {listed(unused)}.")

    def _weight_name(self, names: list[str], choices: Choices) -> str | None:
        if choices.weight is None:
            return None
        chosen = choices.named_weight
        for wanted in self.weight_names if chosen is None else (str(chosen),):
            alike = [name for name in names if heading(name) == heading(wanted)]
            if alike:
                return wanted if wanted in alike else alike[0]
        if chosen not in (None, "count"):
            raise InputError(f"no tie has the attribute {chosen!r}; they have {sorted(names)}")
        return None

    def _weights(self, name: str, choices: Choices) -> Floats:
        weights = np.empty(len(self.edges))
        for at, edge in enumerate(self.edges):
            value = edge.attributes.get(name)
            try:
                weights[at] = _as_weight(value)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{choices.path}: the tie from {edge.source!r} to {edge.target!r} has the "
                    f"{name} {value!r:.60}, which is not a number; mend it, or use {UNWEIGHTED}"
                ) from None
        return weights


def _as_weight(value: Any) -> float:
    if isinstance(value, str):
        return math.nan if is_missing(value.strip()) else to_number(value)
    return math.nan if value is None else float(value)
