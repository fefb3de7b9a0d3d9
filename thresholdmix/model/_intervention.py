"""A push at the start of each run."""

from __future__ import annotations

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias, get_args

from .._base import assign, choice, flag, share, show

#: Whom an intervention converts.
Target: TypeAlias = Literal["random", "connected", "willing", "unwilling", "cluster"]


@dataclass(frozen=True)
class Intervention:
    """Convert a share of the population, from among those who reject and are not committed.

    If that is no whole number of people, it is rounded up or down at random, without bias.

    Parameters
    ----------
    share
        The converts' share of the whole population.
    target
        ``"random"``; ``"connected"``, those whom most watch; ``"willing"`` or ``"unwilling"``,
        those with the lowest or highest thresholds; or ``"cluster"``, those nearest to one random
        node. Equal candidates are drawn by lot.
    committed
        Whether the converts never change again.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> push = tm.Intervention(0.1, "willing", committed=True)
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(20), intervention=push)
    >>> float(tm.lattice.history(model, y0=0, times=[0], rng=1).adoption[0])
    0.1
    """

    share: float
    target: Target = "random"
    _: KW_ONLY
    committed: bool = False

    def __post_init__(self) -> None:
        assign(
            self,
            share=share("share", self.share),
            target=choice("target", self.target, get_args(Target)),
            committed=flag("committed", self.committed),
        )

    @property
    def parameters(self) -> dict[str, float | str]:
        """Those that `Model.replace` can change."""
        return {"share": self.share, "target": self.target}

    def _replace(self, **parameters: Any) -> Intervention:
        return dataclasses.replace(self, **parameters)

    def __str__(self) -> str:
        whom = f"{self.target}, committed" if self.committed else self.target
        return f"{show(self.share)} converted ({whom})"
