"""All that a block of runs holds while it is under way."""

from __future__ import annotations

from typing import NamedTuple

from ...._base import Integers
from ..geometry import Ties
from .counters import Counters
from .planes import Crowd, Masks
from .update import Dice, LaneRule, Looking, Room

#: In the place of a lane's run.
IDLE = -1


class Lanes(NamedTuple):
    """The runs under way. The first three are by lane."""

    runs: Integers
    began_at: Integers
    adopters: Integers
    counters: Counters
    #: Whether runs start together, and have no marks to end at.
    in_step: bool
    #: One mask, of the lanes that hold a run.
    live: Masks
    #: For each of the rule's chances: where the coin came up, and where it could.
    heads: Masks
    possible: Masks


class Scene(NamedTuple):
    """The people of a block, and all that decides what they do."""

    crowd: Crowd
    ties: Ties
    rule: LaneRule
    looking: Looking
    room: Room
    dice: Dice
