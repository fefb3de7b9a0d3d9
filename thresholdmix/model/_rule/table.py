"""The update rule, as a table of six chances of adopting.

An update looks at two things: the person's own state, and whether what they see is below, at or
above their threshold. The paper's rule is

                    below   at   above
    now rejects       0      0     1
    now adopts        0      1     1

Each option of a `Model` changes this table, here and nowhere else. The levels read the table, and
do not know the options.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..._base import Floats, Parameter, exact, is_sympy
from .._model import Model, TieRule
from .sides import ABOVE, BELOW

#: Of fractions, or of SymPy expressions where an option is a symbol.
Row: TypeAlias = tuple[Any, ...]
Table: TypeAlias = tuple[Row, Row]

_NEVER = Fraction(0)
_HALF = Fraction(1, 2)
_ALWAYS = Fraction(1)
#: The middle column: for one who now rejects, and for one who now adopts.
_AT_A_TIE = {
    "keep": (_NEVER, _ALWAYS),
    "adopt": (_ALWAYS, _ALWAYS),
    "reject": (_NEVER, _NEVER),
    "random": (_HALF, _HALF),
}


@dataclass(frozen=True)
class Rule:
    #: The chance that an update ends in adoption, indexed by [state][side].
    adopting: Table

    @classmethod
    def of(cls, model: Model) -> Rule:
        return _built(model.ties, model.noise, model.irreversible, model.attention)

    @cached_property
    def flipping(self) -> Table:
        """The chance that an update changes the state, indexed likewise."""
        rejecter, adopter = self.adopting
        return rejecter, tuple(1 - chance for chance in adopter)

    @cached_property
    def flip_chances(self) -> Floats:
        """`flipping` as an array."""
        chances = np.array(self.flipping, float)
        chances.flags.writeable = False  # rules are shared
        return chances

    @cached_property
    def leads(self) -> Row:
        """On each side, how much likelier an adopter is to end up adopting than a rejecter."""
        rejecter, adopter = self.adopting
        leads = (stays - rises for rises, stays in zip(rejecter, adopter, strict=True))
        return tuple(lead.expand() if is_sympy(lead) else lead for lead in leads)

    @property
    def renewal(self) -> Any:
        """The chance that an update forgets the state, if the `leads` are all alike."""
        return 1 - self.leads[BELOW]

    @property
    def one_way(self) -> bool:
        """Whether no adopter ever goes back."""
        return all(chance == 1 for chance in self.adopting[1])

    @cached_property
    def sways(self) -> tuple[float, float]:
        """For each state, how much likelier adoption is above the threshold than below it."""
        rejecter, adopter = self.adopting
        return float(rejecter[ABOVE] - rejecter[BELOW]), float(adopter[ABOVE] - adopter[BELOW])


@lru_cache(maxsize=64)
def _built(ties: TieRule, noise: Parameter, irreversible: bool, attention: Parameter) -> Rule:
    rejecter, adopter = (
        _mixed((_NEVER, at, _ALWAYS), _HALF, exact(noise)) for at in _AT_A_TIE[ties]
    )
    if irreversible:
        adopter = (_ALWAYS, _ALWAYS, _ALWAYS)
    idle = 1 - exact(attention)
    return Rule((_mixed(rejecter, _NEVER, idle), _mixed(adopter, _ALWAYS, idle)))


def _mixed(row: Row, instead: Fraction, how_often: Any) -> Row:
    """With the chance `how_often`, the chance of adopting is `instead`, whatever is seen."""
    return tuple(chance + how_often * (instead - chance) for chance in row)
