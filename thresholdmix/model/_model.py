"""The model that every level reads."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Hashable
from dataclasses import KW_ONLY, dataclass
from itertools import compress
from typing import Any, Literal, TypeAlias, get_args

from .._base import InputError, Parameter, assign, choice, flag, parameter, share, show
from ._intervention import Intervention
from ._populations.base import Population
from ._populations.node_values import Nodes, labels_of, node_flags, require_same_sites
from ._thresholds.base import Thresholds
from ._thresholds.empirical import PerNode
from ._thresholds.foreign import ThresholdsLike
from ._thresholds.mixture import as_thresholds

#: What an update does when the share seen equals the threshold.
TieRule: TypeAlias = Literal["keep", "adopt", "reject", "random"]
#: When individuals update.
Updating: TypeAlias = Literal["random", "poisson", "synchronous"]
#: The fields that have parameters of their own.
_PARTS = ("thresholds", "population", "intervention")
#: The options that go beyond the paper's rule.
EXTENSIONS = ("updating", "irreversible", "noise", "committed", "intervention")


@dataclass(frozen=True, init=False)
class Model:
    """Individuals with fixed thresholds, who update their state and now and then swap places.

    Parameters
    ----------
    thresholds
        `Normal`, `Uniform`, `Constant`, `Mixture`, a scipy.stats distribution, a sympy.stats
        variable, a distribution function as a ``sympy.Lambda``, `Empirical`, `PerNode`, or your own
        subclass of `Thresholds`.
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

    thresholds: Thresholds
    population: Population
    _: KW_ONLY
    mixing: Parameter = 0.0
    ties: TieRule = "keep"
    updating: Updating = "random"
    irreversible: bool = False
    noise: float = 0.0
    committed: frozenset[Hashable] | None = None
    intervention: Intervention | None = None

    def __init__(
        self,
        thresholds: ThresholdsLike,
        population: Population,
        *,
        mixing: Parameter = 0.0,
        ties: TieRule = "keep",
        updating: Updating = "random",
        irreversible: bool = False,
        noise: float = 0.0,
        committed: Nodes | None = None,
        intervention: Intervention | None = None,
    ) -> None:
        if not isinstance(population, Population):
            raise InputError(
                "population must be one such as Lattice(100), WellMixed(neighbors=8) or "
                f"Network(graph), not {population!r:.60}"
            )
        if mixing == math.inf:
            raise InputError("mixing must be finite; for the limit use a well-mixed population")
        if not isinstance(intervention, Intervention | None):
            raise InputError(f"intervention must be an Intervention, not {intervention!r}")
        distribution = as_thresholds(thresholds)
        if isinstance(distribution, PerNode):
            distribution = distribution._placed(population)
        if committed is not None:
            flags = node_flags(committed, population, "commitment")
            committed = frozenset(compress(labels_of(population), flags))
        assign(
            self,
            thresholds=distribution,
            population=population,
            mixing=parameter("mixing", mixing, low=0),
            ties=choice("tie rule", ties, get_args(TieRule)),
            updating=choice("updating", updating, get_args(Updating)),
            irreversible=flag("irreversible", irreversible),
            noise=share("noise", noise),
            committed=committed,
            intervention=intervention,
        )

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The parameters of the model and of its parts, by the names that `replace` takes."""
        named: dict[str, Parameter] = {}
        for part_name in _PARTS:
            named |= getattr(getattr(self, part_name), "parameters", {})
        return named | self._own_parameters

    @property
    def _own_parameters(self) -> dict[str, Parameter]:
        others = (*_PARTS, "committed")
        return {name: value for name, value in vars(self).items() if name not in others}

    def replace(self, **changes: object) -> Model:
        """Make a copy with some things changed.

        Parameters
        ----------
        **changes
            New values for any arguments of `Model`, or for any of its `parameters`.

        Returns
        -------
        Model
            The copy, checked as a new model is.
        """
        fields: dict[str, Any] = {name: changes.pop(name) for name in vars(self) if name in changes}
        if "thresholds" in fields:
            fields["thresholds"] = as_thresholds(fields["thresholds"])
        offered = list(self._own_parameters)
        for part_name in _PARTS:
            part = fields.get(part_name, getattr(self, part_name))
            names = getattr(part, "parameters", ())
            offered += names
            changes_to_part = {name: changes[name] for name in names if name in changes}
            if changes_to_part:
                fields[part_name] = part._replace(**changes_to_part)
        for name in changes:
            choice("parameter", name, offered)
        if self.committed and "committed" not in fields:
            require_same_sites(self.population, fields.get("population"), "committed")
        return dataclasses.replace(self, **fields)

    def __str__(self) -> str:
        parts = [
            f"{self.thresholds} thresholds",
            str(self.population),
            f"mixing {show(self.mixing)}",
            f"ties {self.ties}",
        ]
        return "; ".join([*parts, *extensions(self).values()])


def extensions(model: Model) -> dict[str, str]:
    """Those of the `EXTENSIONS` that the model uses, each in words."""
    used = {}
    if model.updating != "random":
        used["updating"] = f"{model.updating} updating"
    if model.irreversible:
        used["irreversible"] = "irreversible adoption"
    if model.noise:
        used["noise"] = f"noise {show(model.noise)}"
    if model.committed is not None:
        used["committed"] = "committed individuals"
    if model.intervention:
        used["intervention"] = f"an intervention: {model.intervention}"
    return used
