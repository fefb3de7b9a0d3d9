"""What each column holds, in a table with a row for each tie, pair or contact."""

from __future__ import annotations

from dataclasses import dataclass

from ..._populations.ties import Influence


@dataclass
class Roles:
    source: int
    target: int
    #: Whether the header or the user named the two ends. If not, they are only the likeliest.
    certain: bool
    weight: int | None = None
    time: int | None = None
    #: Gephi's column that says of each tie whether it is directed.
    direction: int | None = None
    relation: int | None = None
    suggests_direction: bool = False
    influence: Influence = "forward"

    def columns(self) -> dict[str, int]:
        names = ("source", "target", "weight", "time", "direction", "relation")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def values(self) -> list[int]:
        """The columns beside the ends whose cells are needed."""
        return [at for at in (self.weight, self.direction, self.relation) if at is not None]

    def free(self, columns: list[int]) -> list[int]:
        """Those of `columns` that have no role yet."""
        taken = set(self.columns().values())
        return [at for at in columns if at not in taken]
