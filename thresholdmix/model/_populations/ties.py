"""Ties as a source gives them, and their cleaning into a matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np

from ..._base import Floats, InputError

MAX_NODES = 10**8


#: What an arc from a to b means: that a influences b, or the reverse.
Influence: TypeAlias = Literal["forward", "reverse"]


def check_size(nodes: int, source: object) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"{source} claims {nodes:,} nodes, and the limit is {MAX_NODES:,}")


class Graph(Protocol):
    """A networkx graph."""

    @property
    def adj(self) -> Any: ...
    def is_directed(self) -> bool: ...


class SparseMatrix(Protocol):
    """An array or matrix of scipy.sparse."""

    def tocoo(self) -> Any: ...


class CleanTies(NamedTuple):
    #: Sparse, from the first end of a tie to the second.
    matrix: Any
    self_loops: int
    duplicates: int
    notes: list[str]


@dataclass
class Ties:
    """Tie k runs from node `first[k]` to node `second[k]`, as indices into `labels`."""

    labels: Sequence[Any]
    first: Any
    second: Any
    weights: Any = None
    directed: bool = False
    #: The direction of influence that the source implies.
    influence: Influence = "forward"
    #: Which ties of a directed source run both ways.
    mutual: Any = None
    is_matrix: bool = False
    attributes: dict[str, Sequence[Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def cleaned(self, directed: bool, weighted: bool) -> CleanTies:
        """As a matrix, without ties of weight 0, self-loops and repeats."""
        from scipy import sparse

        size = len(self.labels)
        first = np.asarray(self.first, np.int64)
        second = np.asarray(self.second, np.int64)
        weights = self._weights() if weighted and self.weights is not None else None
        notes = []

        real = np.ones(len(first), bool) if weights is None else weights > 0
        if not real.all():
            notes.append(f"Ties of weight 0 were left out: {np.count_nonzero(~real):,}.")
        self_loops = int(np.count_nonzero(real & (first == second)))
        real &= first != second

        # A key numbers a cell of the matrix, so repeats share theirs.
        keys = first * size + second
        if not directed:
            keys = np.minimum(keys, second * size + first)
        elif self.mutual is not None:
            back = np.asarray(self.mutual, bool)
            keys = np.append(keys, (second * size + first)[back])
            real = np.append(real, real[back])
            weights = None if weights is None else np.append(weights, weights[back])
        keys = keys[real]
        keys, values, uneven = _without_repeats(keys, None if weights is None else weights[real])
        if uneven:
            notes.append(f"Ties given with several weights keep the largest: {uneven:,}.")

        rows, columns = np.divmod(keys, size)
        cells = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csr_array((values, cells), (size, size))
        if not directed:
            matrix = matrix + matrix.T
        return CleanTies(matrix, self_loops, int(real.sum()) - len(keys), notes)

    def _weights(self) -> Any:
        weights = np.asarray(self.weights, float)
        usable = np.isfinite(weights) & (weights >= 0)
        if not usable.all():
            bad = usable.argmin()
            ends = [str(self.labels[end[bad]]) for end in (self.first, self.second)]
            raise InputError(
                f"the tie from {ends[0]!r} to {ends[1]!r} has the weight {weights[bad]:g}, but "
                "a weight must be a number of at least 0; mend it, or ignore weights "
                "(--unweighted, or weight=None)"
            )
        return weights


def _without_repeats(keys: Any, weights: Floats | None) -> tuple[Any, Floats, int]:
    """Each key once, its largest weight, and how many keys came with several weights."""
    if weights is None:
        keys.sort()
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return keys, np.ones(len(keys)), 0
    order = keys.argsort()
    keys = keys[order]
    weights = weights[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    largest = np.maximum.reduceat(weights, starts)
    uneven = int(np.count_nonzero(largest > np.minimum.reduceat(weights, starts)))
    return keys[starts], largest, uneven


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
    return Ties(list(index), first, second, weights, graph.is_directed(), attributes=attributes)
