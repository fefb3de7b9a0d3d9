"""A push at the start of each run."""

from __future__ import annotations

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .._base import Parameter, assign, choice, flag, share, show

TARGETS = ("random", "connected", "willing", "unwilling", "cluster")


@dataclass(frozen=True)
class Intervention:
    """Convert a `share` of the population, from among those who reject and are not committed.

    If that is no whole number of people, it is rounded up or down at random, without bias.

    Parameters
    ----------
    target
        ``"random"``; ``"connected"``, those whom most watch; ``"willing"`` or ``"unwilling"``,
        those with the lowest or highest thresholds; or ``"cluster"``, those nearest to one random
        node. Equal candidates are drawn by lot.
    committed
        Whether the converts never change again.
    """

    share: float
    target: str = "random"
    _: KW_ONLY
    committed: bool = False

    def __post_init__(self) -> None:
        assign(
            self,
            share=share("share", self.share),
            target=choice("target", self.target, TARGETS),
            committed=flag("committed", self.committed),
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Those that `Model.replace` can change."""
        return {"share": self.share, "target": self.target}

    def _replace(self, **parameters: Any) -> Intervention:
        return dataclasses.replace(self, **parameters)

    def __str__(self) -> str:
        return f"{show(self.share)} converted ({self.target}{', committed' * self.committed})"
