"""Names for the types of arguments, to annotate your own code with."""

from __future__ import annotations

from ._base import FilePath, Floats, Parameter, Range, Rng
from ._base.files import DecimalMark
from .ensemble._internal import Question, Result, Workers
from .inference._internal import Time
from .lattice._internal import LatticeMethod
from .model._internal import (
    ByNode,
    ColumnName,
    Influence,
    Neighbors,
    NetworkFormat,
    Nodes,
    Start,
    Target,
    ThresholdsLike,
    TieRule,
    Updating,
)
from .theory._internal import Approximation, TheoryMethod, TimeMethod, Topic
from .validation._internal import EffortName

__all__ = [
    "Approximation",
    "ByNode",
    "ColumnName",
    "DecimalMark",
    "EffortName",
    "FilePath",
    "Floats",
    "Influence",
    "LatticeMethod",
    "Neighbors",
    "NetworkFormat",
    "Nodes",
    "Parameter",
    "Question",
    "Range",
    "Result",
    "Rng",
    "Start",
    "Target",
    "TheoryMethod",
    "ThresholdsLike",
    "TieRule",
    "Time",
    "TimeMethod",
    "Topic",
    "Updating",
    "Workers",
]
