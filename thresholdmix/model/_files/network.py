"""Reading a network from a file of any kind."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from ..._base import FilePath, InputError, choice
from ..._base.files import TextTable, decode, read_bytes
from .._populations.network import Network
from .._populations.ties import Ties
from . import edge_list, matrix, pajek, structured
from . import nodes as node_files

FORMATS = ("edges", "matrix", "graphml", "gexf", "gml", "pajek", "mtx")
_SIGNS = {
    "mtx": r"\A\s*%%MatrixMarket",
    "graphml": r"\A\s*(<.*)?<graphml",
    "gexf": r"\A\s*(<.*)?<gexf",
    "pajek": r"^\s*\*vertices\s+\d",
    "gml": r"^\s*graph\s*\[",
}


def read_network(
    path: FilePath,
    *,
    nodes: FilePath | Sequence[FilePath] = (),
    directed: bool | None = None,
    influence: str | None = None,
    weight: str | None = "weight",
    format: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read an edge list, an adjacency matrix, GraphML, GEXF, GML, Pajek or Matrix Market.

    The format is told from the content, which may be gzipped. Labels stay as they were typed, and
    the result's `notes` say what was assumed. See `Network` for `directed` and `influence`.

    Parameters
    ----------
    nodes
        One or more tables of nodes (CSV, xlsx, or Pajek's .clu and .vec). Their columns become
        node attributes, and their nodes without ties become isolates.
    weight
        The column or attribute that holds weights, or None to ignore any.
    format, header, delimiter, encoding
        Settle what the file leaves open. `format` is ``"edges"``, ``"matrix"``, ``"graphml"``,
        ``"gexf"``, ``"gml"``, ``"pajek"`` or ``"mtx"``; `header` says whether an edge list has one.
    """
    content = read_bytes(path)
    kind = _recognised(content) if format is None else choice("format", format, FORMATS)
    if kind in (None, "edges", "matrix"):
        table = TextTable.of(content, path, delimiter, encoding)
        ties = _from_table(table, kind, header, weight)
        ties.notes[:0] = table.notes
    elif header is not None or delimiter is not None:
        raise InputError(f"{path} is {kind}, which has no header or delimiter to choose")
    elif kind in ("graphml", "gexf"):
        ties = structured.from_xml(content, path, kind, weight, encoding)
    else:
        text, notes = decode(content, path, encoding)
        readers = {"pajek": pajek.read, "gml": structured.from_gml, "mtx": matrix.from_market}
        ties = readers[str(kind)](text, path, weight)
        ties.notes[:0] = notes
    for table_path in [nodes] if isinstance(nodes, str | os.PathLike) else nodes:
        node_files.join(ties, table_path, encoding)
    return Network(ties, directed=directed, influence=influence, weight=weight)


def _recognised(content: bytes) -> str | None:
    start = content[: 2**14].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    text, flags = (
        start.decode("latin-1").replace("\r", "\n"),
        re.IGNORECASE | re.MULTILINE | re.DOTALL,
    )
    if content.startswith(b"PK\x03\x04"):
        return None
    kind = next((kind for kind, sign in _SIGNS.items() if re.search(sign, text, flags)), None)
    return kind or ("graphml" if text.lstrip().startswith("<?xml") else None)


def _from_table(
    table: TextTable, kind: str | None, header: bool | None, weight: str | None
) -> Ties:
    if next(table.rows(), None) is None:
        raise InputError(f"{table.path} holds no ties")
    if kind == "matrix" or (kind is None and header is None and matrix.looks_like_one(table)):
        return matrix.from_table(table)
    return edge_list.read(table, header, weight)
