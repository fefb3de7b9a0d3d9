"""The equilibria of the mean field, where F_n(y) = y."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

from ..ensemble._display import Displayed, Table
from ..model._model import Model
from ._mean_field import MeanField
from ._polynomial_roots import Root, polynomial_roots

WELL_MIXED = "well-mixed limit of an infinite population"
_FLOAT_DIGITS = 18


@dataclass(frozen=True)
class Equilibrium:
    """One equilibrium, or an interval of them from `y` to `up_to`.

    `stability` is ``"stable"``, ``"unstable"``, ``"semistable"`` (attracting from one side only)
    or ``"neutral"`` (an interval). `stable` says whether it is the first.
    """

    y: Any
    stable: bool
    stability: str
    up_to: Any = None

    def __float__(self) -> float:
        return float(self.y)


@dataclass(frozen=True, repr=False)
class Equilibria(Displayed, Sequence[Equilibrium]):
    """A sequence of `Equilibrium`, rising in y. `proved` says that none can be missing."""

    equilibria: tuple[Equilibrium, ...]
    proved: bool
    approximation: str
    notes: tuple[str, ...] = ()

    @property
    def stable(self) -> list[Any]:
        """The y of each stable equilibrium."""
        return [point.y for point in self if point.stable]

    @property
    def unstable(self) -> list[Any]:
        """The y of each unstable equilibrium."""
        return [point.y for point in self if point.stability == "unstable"]

    @overload
    def __getitem__(self, index: int) -> Equilibrium: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Equilibrium]: ...
    def __getitem__(self, index: int | slice) -> Equilibrium | Sequence[Equilibrium]:
        return self.equilibria[index]

    def __len__(self) -> int:
        return len(self.equilibria)

    def _parts(self) -> Sequence[str | Table]:
        def text(y: Any) -> str:
            return f"{y:.15g}" if isinstance(y, float) else str(y)

        rows = [
            [text(p.y) if p.up_to is None else f"{text(p.y)} to {text(p.up_to)}", p.stability]
            for p in self
        ]
        return [f"Equilibria ({self.approximation})", Table(["y", "stability"], rows), *self.notes]


def equilibria(model: Model) -> Equilibria:
    """All equilibria of the mean field, with their stability.

    For a finite neighbourhood their number is proved in exact or interval arithmetic. Where that
    cannot be done, the result says why.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100))
    >>> [(round(point.y, 4), point.stability) for point in tm.theory.equilibria(model)]
    [(0.0089, 'stable'), (0.6752, 'unstable'), (0.9554, 'stable')]
    """
    field = MeanField(model)
    if field.complete:
        from ._curve_roots import curve_roots

        roots = curve_roots(field.drift, field.landmarks)
        doubt = "with infinitely many neighbors the roots are found by a numerical search"
    else:
        roots, doubt = polynomial_roots(model, _FLOAT_DIGITS)
    notes = (f"The count is not proved: {doubt}.",) if doubt else ()
    return Equilibria(tuple(map(classified, roots)), not doubt, WELL_MIXED, notes + field.notes)


def classified(root: Root) -> Equilibrium:
    if root.up_to is not None:
        return Equilibrium(float(root.y), False, "neutral", float(root.up_to))
    stable, unstable = root.left >= 0 >= root.right, root.left <= 0 <= root.right
    stability = "stable" if stable else "unstable" if unstable else "semistable"
    return Equilibrium(float(root.y), stable, stability)
