"""Reading a network from a file of any kind."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Literal, TypeAlias, get_args

from ..._base import FilePath, InputError, choice
from ..._base.files import TextTable, decode, read_bytes
from .._populations.network import Network, from_ties
from .._populations.ties import Influence, Ties
from . import edge_list, matrix, pajek, structured
from . import nodes as node_files

#: The formats of network files.
NetworkFormat: TypeAlias = Literal["edges", "matrix", "graphml", "gexf", "gml", "pajek", "mtx"]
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
    influence: Influence | None = None,
    weight: str | None = "weight",
    format: NetworkFormat | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read an edge list, an adjacency matrix, GraphML, GEXF, GML, Pajek or Matrix Market.

    The format is told from the content, which may be gzipped. Labels stay as they were typed.

    Parameters
    ----------
    path
        The file.
    nodes
        One or more tables of nodes (CSV, xlsx, or Pajek's .clu and .vec). Their columns become node
        attributes, and their nodes without ties become isolates.
    directed
        Whether ties run one way. By default as the file says.
    influence
        ``"forward"`` if an arc from a to b means that a influences b, and ``"reverse"`` if it means
        that a watches b. By default forward, unless the file's columns or comments say who names
        whom.
    weight
        The column or attribute that holds weights, or None to ignore any.
    format
        ``"edges"``, ``"matrix"``, ``"graphml"``, ``"gexf"``, ``"gml"``, ``"pajek"`` or ``"mtx"``,
        if the content leaves it open.
    header
        Whether an edge list's first row names its columns.
    delimiter
        What separates a table's cells: a character, ``"tab"`` or ``"space"``.
    encoding
        Such as ``"cp1251"``, if the file is neither Unicode nor Western European.

    Returns
    -------
    Network
        Its `notes` say what was assumed in reading it.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> with open("ties.csv", "w") as file:
    ...     file.writelines(["source,target\\n", "Ada,Ben\\n", "Ben,Cho\\n"])
    >>> tm.read_network("ties.csv").labels
    ['Ada', 'Ben', 'Cho']
    """
    content = read_bytes(path)
    kind = (
        _recognised(content)
        if format is None
        else choice("format", format, get_args(NetworkFormat))
    )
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
        if kind == "gml":
            ties = structured.from_gml(text, path, weight)
        elif kind == "pajek":
            ties = pajek.read(text, path)
        else:
            ties = matrix.from_market(text, path)
        ties.notes[:0] = notes
    for table_path in [nodes] if isinstance(nodes, str | os.PathLike) else nodes:
        node_files.join(ties, table_path, encoding)
    return from_ties(ties, directed, influence, weighted=weight is not None)


def _recognised(content: bytes) -> str | None:
    """The format that the file's beginning declares, or None for a table."""
    if content.startswith(b"PK\x03\x04"):
        return None
    start = content[: 2**14].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    text = start.decode("latin-1").replace("\r", "\n")
    for kind, sign in _SIGNS.items():
        if re.search(sign, text, re.IGNORECASE | re.MULTILINE | re.DOTALL):
            return kind
    return "graphml" if text.lstrip().startswith("<?xml") else None


def _from_table(
    table: TextTable, kind: str | None, header: bool | None, weight: str | None
) -> Ties:
    if next(table.rows(), None) is None:
        raise InputError(f"{table.path} holds no ties")
    if kind == "matrix" or (kind is None and header is None and matrix.looks_like_one(table)):
        return matrix.from_table(table)
    return edge_list.read(table, header, weight)
