"""Thresholds from their short form on the command line, such as ``normal:0.55,0.225``."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from ._checks import InputError, choice
from ._foreign import as_thresholds
from ._mixture import Mixture
from ._serial import scipy_families
from ._thresholds import Constant, Normal, Thresholds, Uniform

_FAMILIES: dict[str, tuple[Any, list[str]]] = {
    "normal": (Normal, ["MEAN", "SD"]),
    "uniform": (Uniform, ["LOW", "HIGH"]),
    "constant": (Constant, ["T"]),
}
# A plus that opens a term, and not the sign of a number or of its exponent.
_PLUS = re.compile(r"(?<![:,eE])\+(?=\s*(?:[^*+:,]+\*)?\s*[A-Za-z])")


def parse_thresholds(text: str) -> Thresholds:
    """Read ``NAME:NUMBER,...``, or a mixture written ``WEIGHT*NAME:... + WEIGHT*NAME:...``."""
    terms = [term.rpartition("*") for term in _PLUS.split(text)]
    components = [_component(term) for _, _, term in terms]
    weighted = [bool(star) for _, star, _ in terms]
    if not any(weighted):
        return components[0] if len(components) == 1 else Mixture(components)
    if not all(weighted):
        raise InputError(f"give every term of the mixture {text!r} a weight, or none")
    return Mixture(components, [parse_number(weight) for weight, _, _ in terms])


def parse_number(text: str) -> float | Fraction:
    try:
        if "/" in text:
            numerator, denominator = text.split("/")
            return Fraction(int(numerator), int(denominator))
        return float(text)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{text.strip()!r} is not a number such as 0.25 or 1/3") from None


def _component(text: str) -> Thresholds:
    name, _, arguments = text.partition(":")
    name = name.strip().lower()
    if name.startswith("scipy."):
        families = scipy_families()
        name = name.removeprefix("scipy.").removeprefix("stats.")
        if name not in families:
            raise InputError(f"scipy.stats has no distribution {name!r}; check its documentation")
        return _scipy_component(families[name], [float(x) for x in _numbers(arguments)])
    family, names = _FAMILIES[choice("distribution", name, [*_FAMILIES, "scipy.NAME"])]
    numbers = _numbers(arguments)
    if len(numbers) != len(names):
        raise InputError(
            f"write {name}:{','.join(names)} with decimal points, not {text.strip()!r}"
        )
    return family(*numbers)


def _numbers(text: str) -> list[float | Fraction]:
    return [parse_number(item) for item in text.split(",")] if text.strip() else []


def _scipy_component(family: Any, numbers: list[float]) -> Thresholds:
    try:
        frozen = family(*numbers)
    except TypeError:
        raise InputError(
            f"scipy.{family.name} takes {family.shapes or 'no shapes'}, and then optionally loc "
            f"and scale; {len(numbers)} numbers do not fit"
        ) from None
    return as_thresholds(frozen)
