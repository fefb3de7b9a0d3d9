"""GraphML, GEXF and GML, through networkx."""

from __future__ import annotations

import io
import re
import warnings
from typing import Any

from ..._base import FilePath, InputError
from ..._base.files import decode
from .._populations.ties import Ties, graph_ties

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")


def from_xml(
    content: bytes, path: FilePath, kind: str, weight: str | None, encoding: str | None
) -> Ties:
    import networkx

    # An editor that saves in another encoding leaves the declaration as it was.
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.([\w-]+)", content)
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    text, notes = decode(content, path, encoding)
    if re.search(r"<!ENTITY", text):
        raise InputError(
            f"{path} defines XML entities, which are refused since they can expand without end"
        )
    read = networkx.read_graphml if kind == "graphml" else networkx.read_gexf
    graph = _parsed(read, io.BytesIO(_DECLARATION.sub("", text).strip().encode()), path, kind)
    for _, data in graph.nodes(data=True):
        data |= graph.graph.get("node_default", {}) | data
    for *_, data in graph.edges(data=True):
        data |= graph.graph.get("edge_default", {}) | data
    ties = graph_ties(graph, weight)
    ties.notes += notes
    return ties


def from_gml(text: str, path: FilePath, weight: str | None) -> Ties:
    import networkx

    # networkx refuses a repeated tie unless the graph is declared a multigraph.
    text = re.sub(r"\bmultigraph\s+\d", "", text)
    text = re.sub(r"^\s*graph\s*\[", "graph [ multigraph 1 ", text, count=1, flags=re.MULTILINE)
    graph = _parsed(lambda own: networkx.parse_gml(own, label="id"), text, path, "GML")
    if weight == "weight" and any(
        "value" in data and "weight" not in data for *_, data in graph.edges(data=True)
    ):
        weight = "value"
    ties = graph_ties(graph, weight)
    names = ties.attributes.get("label", [None])
    named = None not in names and len(set(map(str, names))) == len(names)
    ties.attributes["id"] = ties.labels
    ties.labels = [str(name) for name in (names if named else ties.labels)]
    return ties


def _parsed(read: Any, source: Any, path: FilePath, kind: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(source)
    except Exception as error:  # networkx passes on whatever its parsers raise
        raise InputError(f"{path} is not readable {kind}: {error}") from None
