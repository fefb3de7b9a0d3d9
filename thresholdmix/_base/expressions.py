"""SymPy expressions as nested lists for JSON, and back. No text from a file is ever evaluated."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.singleton import Singleton
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.functions.special.hyper import TupleArg

_UNEXPORTED = {"ExprCondPair": ExprCondPair, "TupleArg": TupleArg}
_OWN_PREFIX = "thresholdmix."


def to_tree(expression: Any) -> Any:
    """Each node is a list of its kind and its parts, and a whole number is itself."""
    kind = type(expression)
    if expression.is_Integer:
        return int(expression)
    if expression.is_Rational:
        return ["Rational", int(expression.p), int(expression.q)]
    if expression.is_Float:
        return ["Float", [int(part) for part in expression._mpf_], expression._prec]
    if isinstance(expression, sympy.Symbol):
        assumptions = dict(expression.assumptions0)
        index = getattr(expression, "dummy_index", None)
        return ["Symbol", expression.name, assumptions, None if index is None else str(index)]
    parts = [to_tree(part) for part in expression.args]
    if isinstance(expression, AppliedUndef):
        return ["Function", kind.__name__, *parts]
    if isinstance(kind, Singleton):
        return ["S", kind.__name__]
    return [_OWN_PREFIX * kind.__module__.startswith(_OWN_PREFIX) + kind.__name__, *parts]


def from_tree(tree: Any, own_kinds: Mapping[str, type] | None = None) -> Any:
    """The inverse of `to_tree`. `own_kinds` holds our subclasses of SymPy's types, by name."""
    if isinstance(tree, int):
        return sympy.Integer(tree)
    name, *parts = tree
    if name == "Rational":
        return sympy.Rational(int(parts[0]), int(parts[1]))
    if name == "Float":
        return sympy.Float(tuple(int(part) for part in parts[0]), precision=int(parts[1]))
    if name == "Symbol":
        label, assumptions, index = parts
        known = {key: bool(value) for key, value in assumptions.items()}
        if index is None:
            return sympy.Symbol(str(label), **known)
        return sympy.Dummy(str(label), dummy_index=int(index), **known)
    if name == "S":
        constant = getattr(
            sympy.S, {"BooleanTrue": "true", "BooleanFalse": "false"}.get(parts[0], parts[0])
        )
        return _of_type(constant, isinstance(constant, sympy.Basic))
    if name == "Function":
        kind = sympy.Function(_of_type(parts[0], bool(re.fullmatch(r"[\w+-]+", parts[0]))))
        return kind(*(from_tree(part, own_kinds) for part in parts[1:]))
    if name.startswith(_OWN_PREFIX):
        kind = (own_kinds or {})[name.removeprefix(_OWN_PREFIX)]
    else:
        kind = _UNEXPORTED.get(name) or getattr(sympy, name)
    kind = _of_type(kind, inspect.isclass(kind) and issubclass(kind, sympy.Basic))
    arguments = [from_tree(part, own_kinds) for part in parts]
    as_written = sympy.Add, sympy.Mul, sympy.Pow, sympy.Function, sympy.Rel, sympy.Derivative
    takes_no_options = sympy.betainc, sympy.betainc_regularized
    if issubclass(kind, (*as_written, sympy.Min, sympy.Max)) and not issubclass(
        kind, takes_no_options
    ):
        return kind(*arguments, evaluate=False)
    return kind(*arguments)


def _of_type(value: Any, right: bool) -> Any:
    if not right:
        raise ValueError(f"{value!r:.40} is no part of a formula")
    return value
