"""Ties as a source gives them, and their cleaning into a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._base import InputError

MAX_NODES = 10**8


def check_size(nodes: int, source: object) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{source} claims {nodes:,} nodes, and the limit is {MAX_NODES:,}")


@dataclass
class Ties:
    """Tie k runs from node `first[k]` to node `second[k]`, as indices into `labels`."""

    labels: Sequence[Any]
    first: Any
    second: Any
    weights: Any = None
    directed: bool = False
    #: The direction of influence that the source implies.
    influence: str = "forward"
    #: Which ties of a directed source run both ways.
    mutual: Any = None
    is_matrix: bool = False
    attributes: dict[str, Sequence[Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def matrix(self, directed: bool, weighted: bool) -> tuple[Any, int, int, list[str]]:
        """The matrix from first to second, the self-loops and duplicates dropped, and notes."""
        from scipy import sparse

        size, notes = len(self.labels), []
        first, second = np.asarray(self.first, np.int64), np.asarray(self.second, np.int64)
        weights = self._weights() if weighted and self.weights is not None else None
        real = np.ones(len(first), bool) if weights is None else weights > 0
        if not real.all():
            notes.append(f"Ties of weight 0 were left out: {np.count_nonzero(~real):,}.")
        loops, real = int(np.count_nonzero(real & (first == second))), real & (first != second)
        keys = first * size + second
        if not directed:
            keys = np.minimum(keys, second * size + first)
        if directed and self.mutual is not None:
            back = np.asarray(self.mutual, bool)
            keys = np.append(keys, (second * size + first)[back])
            real = np.append(real, real[back])
            weights = None if weights is None else np.append(weights, weights[back])
        keys, given = keys[real], int(real.sum())
        if weights is None:
            keys.sort()
            keys = keys[np.diff(keys, prepend=-1) > 0]
            values = np.ones(len(keys))
        else:
            order = keys.argsort()
            keys, weights = keys[order], weights[real][order]
            starts = np.flatnonzero(np.diff(keys, prepend=-1))
            keys, values = keys[starts], np.maximum.reduceat(weights, starts)
            if uneven := np.count_nonzero(values > np.minimum.reduceat(weights, starts)):
                notes.append(f"Ties given with several weights keep the largest: {uneven:,}.")
        rows, columns = np.divmod(keys, size)
        matrix = sparse.csr_array(
            (values, (rows.astype(np.int32), columns.astype(np.int32))), (size, size)
        )
        return matrix if directed else matrix + matrix.T, loops, given - len(keys), notes

    def _weights(self) -> Any:
        weights = np.asarray(self.weights, float)
        if len(bad := np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))):
            ends = [str(self.labels[end[bad[0]]]) for end in (self.first, self.second)]
            raise InputError(
                f"the tie from {ends[0]!r} to {ends[1]!r} has the weight {weights[bad[0]]:g}, but "
                "a weight must be a number of at least 0; mend it, or ignore weights "
                "(--unweighted, or weight=None)"
            )
        return weights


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
        labels, source = list(source.index), source[list(source.index)].to_numpy()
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
    real = matrix.data != 0
    names = (
        range(matrix.shape[0])
        if labels is None
        else labels
        if isinstance(labels, range)
        else list(labels)
    )
    return Ties(names, matrix.row[real], matrix.col[real], matrix.data[real], True, is_matrix=True)


def graph_ties(graph: Any, weight: str | None) -> Ties:
    index, edges = {node: at for at, node in enumerate(graph)}, list(graph.edges(data=True))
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
    return Ties(list(index), first, second, weights, graph.is_directed(), attributes=attributes)
