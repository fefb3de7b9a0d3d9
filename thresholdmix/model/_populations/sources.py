"""Ties from a networkx graph or a matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ..._base import InputError
from .ties import Influence, Ties, check_size


class Graph(Protocol):
    """A networkx graph."""

    @property
    def adj(self) -> Any: ...
    def is_directed(self) -> bool: ...


class SparseMatrix(Protocol):
    """An array or matrix of scipy.sparse."""

    def tocoo(self) -> Any: ...


def ties_of(source: Any, weight: str | None, labels: Sequence[Any] | None) -> Ties:
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        if labels is not None:
            raise InputError("a graph has its own labels; relabel it with networkx instead")
        return graph_ties(source, weight)
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        raise InputError(f"to read the file {source}, use read_network")
    if labels is None and hasattr(source, "columns"):
        if set(source.index) != set(source.columns):
            raise InputError(
                "a DataFrame must be a matrix with the same labels on rows and columns"
            )
        labels = list(source.index)
        source = source[list(source.index)].to_numpy()
    return matrix_ties(source, labels)


def matrix_ties(source: Any, labels: Sequence[Any] | None) -> Ties:
    from scipy import sparse

    try:
        matrix = sparse.coo_array(source if sparse.issparse(source) else np.asarray(source, float))
    except (TypeError, ValueError):
        raise InputError(
            f"a network is made from a networkx graph or a matrix, not {source!r:.60}"
        ) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
    check_size(matrix.shape[0], "the matrix")
    if labels is not None and not len(labels) == len(set(labels)) == matrix.shape[0]:
        raise InputError(f"the matrix needs {matrix.shape[0]:,} different labels")
    if labels is None:
        labels = range(matrix.shape[0])
    elif not isinstance(labels, range):
        labels = list(labels)
    real = matrix.data != 0
    ends = matrix.row[real], matrix.col[real]
    return Ties(labels, *ends, matrix.data[real], directed=True, is_matrix=True)


def graph_ties(graph: Any, weight: str | None) -> Ties:
    index = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    names = dict.fromkeys(name for _, data in graph.nodes(data=True) for name in data)
    attributes: Any = {
        name: [data.get(name) for _, data in graph.nodes(data=True)] for name in names
    }
    keys = {key for *_, data in edges for key in data}
    if weight == "weight" and weight not in keys:
        weight = next((key for key in keys if str(key).lower() == "weight"), None)
    elif weight is not None and weight not in keys:
        raise InputError(f"no tie has the attribute {weight!r}; they have {sorted(map(str, keys))}")
    try:
        weights = None if weight is None else [float(data.get(weight, 1)) for *_, data in edges]
    except (TypeError, ValueError) as error:
        raise InputError(f"the ties' {weight} must be numbers: {error}") from None
    first, second = ([index[edge[end]] for edge in edges] for end in (0, 1))
    influence = influence_noted(getattr(graph, "graph", {}))
    return Ties(
        list(index), first, second, weights, graph.is_directed(), influence, attributes=attributes
    )


def influence_noted(about_graph: Mapping[str, Any]) -> Influence:
    """`Network.to_networkx` notes on the graph what its arcs mean."""
    return "reverse" if str(about_graph.get("influence")) == "reverse" else "forward"
