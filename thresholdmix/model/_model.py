"""The model that every level reads."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from typing import Any

from .._base import InputError, Parameter, assign, choice, flag, parameter, share, show
from ._intervention import Intervention
from ._populations.base import Population
from ._populations.node_values import labels_of, node_flags, require_same_sites
from ._rule.table import TIE_FLIPS
from ._thresholds.empirical import PerNode
from ._thresholds.foreign import as_thresholds


@dataclass(frozen=True)
class Model:
    """Individuals with fixed thresholds, who update their state and now and then swap places.

    Parameters
    ----------
    thresholds
        `Normal`, `Uniform`, `Constant`, `Mixture`, a scipy.stats distribution, a sympy.stats
        variable, a distribution function as a ``sympy.Lambda``, `Empirical` or `PerNode`.
    population
        `Lattice`, `Network`, `WellMixed` or `Complete`.
    mixing
        The paper's μ: exchanges of two random individuals per update.
    ties
        What an update does when the share of adopting neighbours equals the threshold:
        ``"keep"`` the state, ``"adopt"``, ``"reject"``, or choose at ``"random"``.
    updating
        ``"random"``: one random individual every 1/N. ``"poisson"``: each at the rate 1.
        ``"synchronous"``: all at once at each whole time, followed by about μN exchanges.
    irreversible
        Whether adopters never go back, as in Watts's model.
    noise
        The chance that an update ignores the neighbours and tosses a coin.
    committed
        Who never changes from their initial state: a set of labels, or yes or no for each node in
        any form that `PerNode` takes.
    intervention
        An `Intervention` at the start.

    Notes
    -----
    Only the lattice level takes the last five, but the theory's clock is Poisson anyway. The other
    levels refuse them by name.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100), mixing=0.278)
    >>> print(model.replace(mean=0.6, side=50))
    Normal(0.6, 0.225) thresholds; periodic 50 × 50 lattice, 8 neighbors; mixing 0.278; ties keep
    """

    thresholds: Any
    population: Population
    _: KW_ONLY
    mixing: Parameter = 0.0
    ties: str = "keep"
    updating: str = "random"
    irreversible: bool = False
    noise: float = 0.0
    committed: Any = None
    intervention: Intervention | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.population, Population):
            raise InputError(
                "population must be one such as Lattice(100), WellMixed(neighbors=8) or "
                f"Network(graph), not {self.population!r:.60}"
            )
        if self.mixing == math.inf:
            raise InputError("mixing must be finite; for the limit use a well-mixed population")
        if not isinstance(self.intervention, Intervention | None):
            raise InputError(f"intervention must be an Intervention, not {self.intervention!r}")
        thresholds = as_thresholds(self.thresholds)
        if isinstance(thresholds, PerNode):
            thresholds = thresholds._placed(self.population)
        if self.committed is not None:
            flags = node_flags(self.committed, self.population, "commitment")
            assign(self, committed=frozenset(compress(labels_of(self.population), flags)))
        assign(
            self,
            thresholds=thresholds,
            updating=choice("updating", self.updating, UPDATINGS),
            irreversible=flag("irreversible", self.irreversible),
            noise=share("noise", self.noise),
            mixing=parameter("mixing", self.mixing, low=0),
            ties=choice("tie rule", self.ties, TIE_FLIPS),
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters of the model and of its parts, by the names that `replace` takes."""
        parts = [getattr(self, name) for name in _PARTS]
        named = {k: v for part in parts if part for k, v in part.parameters.items()}
        return named | self._own_parameters

    @property
    def _own_parameters(self) -> dict[str, Parameter]:
        return {k: v for k, v in vars(self).items() if k not in (*_PARTS, "committed")}

    def replace(self, **changes: Any) -> Model:
        """A copy with other `parameters`, or with other thresholds or another population."""
        fields = {name: changes.pop(name) for name in vars(self) if name in changes}
        if "thresholds" in fields:
            fields["thresholds"] = as_thresholds(fields["thresholds"])
        offered = list(self._own_parameters)
        for part_name in _PARTS:
            part = fields.get(part_name, getattr(self, part_name))
            names = getattr(part, "parameters", ())
            offered += names
            if own := {name: changes[name] for name in names if name in changes}:
                fields[part_name] = part._replace(**own)
        for name in changes:
            choice("parameter", name, offered)
        if self.committed and "committed" not in fields:
            require_same_sites(self.population, fields.get("population"), "committed")
        return dataclasses.replace(self, **fields)

    def __str__(self) -> str:
        return (
            f"{self.thresholds} thresholds; {self.population}; "
            f"mixing {show(self.mixing)}; ties {self.ties}"
        ) + "".join(f"; {text}" for text in extensions(self).values())


_PARTS = ("thresholds", "population", "intervention")
UPDATINGS = ("random", "poisson", "synchronous")
#: The options that go beyond the paper's rule, at the values that leave it alone.
PAPERS_RULE = {
    "updating": "random",
    "irreversible": False,
    "noise": 0.0,
    "committed": None,
    "intervention": None,
}


def extensions(model: Model) -> dict[str, str]:
    """Those of them that the model uses, each in words."""
    words = {
        "updating": model.updating != "random" and f"{model.updating} updating",
        "irreversible": model.irreversible and "irreversible adoption",
        "noise": model.noise and f"noise {show(model.noise)}",
        "committed": model.committed is not None and "committed individuals",
        "intervention": model.intervention and f"an intervention: {model.intervention}",
    }
    return {name: str(text) for name, text in words.items() if text}
