"""Computing a result again from its own record."""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Callable
from typing import Any

from .. import theory
from .._base import InputError, assign, choice
from .._version import __version__
from ..ensemble import Record, sweep
from ..ensemble._internal import DAMAGE, Workers, plain
from ..model import Model
from ..model._internal import describe, restore
from ._levels import LEVELS
from ._sameness import sameness, versions_of

_HOMES = LEVELS | {"theory": theory}


def replay(
    result: Any,
    *,
    model: Model | None = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Any:
    """Compute a result or a sweep again, from what it has recorded.

    Parameters
    ----------
    result
        Any result, such as `load` returns.
    model
        Needed only if a record cannot hold the model, as with a network or custom thresholds.

    Returns
    -------
    result
        A new one of the same kind. The same version of thresholdmix gives the same numbers. If the
        record is another version's, the last of the new `notes` says so, and whether the two agree
        within their errors. A sweep has that in its attribute ``replay``.
    """
    request = request_in(result)
    try:
        arguments = {name: restore(value) for name, value in request["arguments"].items()}
        over = {name: restore(values) for name, values in request.get("over", {}).items()}
        model = _model(request, model)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"the record is damaged: {error!r:.200}") from None
    question = _question(request)
    offered = inspect.signature(question).parameters
    if "method" in offered and _HOMES.get(request["level"]) is theory and not over:
        arguments["method"] = arguments.get("method") or request["level"]
    if "out" in offered:
        arguments["out"] = tempfile.mkdtemp(prefix="thresholdmix-")
    for name in arguments:
        choice(f"argument of {request['question']} in the record", name, offered)
    options = {"rng": request["seed"], "workers": workers, "progress": progress}
    arguments |= {name: value for name, value in options.items() if name in offered}
    if hasattr(result, "attrs"):
        replayed = sweep(question, model, over, **arguments)
    else:
        models = [model] if "model" in offered else []
        replayed = question(*models, *arguments.pop("topics", ()), **arguments)
    if type(replayed) is not type(result):
        replayed = _part(replayed, result)
    if versions_of(result) == [__version__]:
        return replayed
    return _with_note(replayed, sameness(result, replayed).message)


def request_in(result: Any) -> dict[str, Any]:
    if isinstance(getattr(result, "record", None), Record):
        request = dict(vars(result.record))
        if getattr(result, "samples", None) is not None:
            request["arguments"] = request["arguments"] | {"keep_runs": True}
        return request
    if "format_version" in getattr(result, "attrs", ()):
        from ..ensemble._internal import request_of

        return request_of(result)
    raise InputError(f"replay takes a result, such as `load` returns, not {result!r:.60}")


def _model(request: dict[str, Any], given: Model | None) -> Any:
    if given is None:
        return restore(request["model"]) if request["model"] else None
    if plain(describe(given)) != plain(request["model"]):
        raise InputError("this is not the model that the result was computed for")
    return given


def _question(request: dict[str, Any]) -> Callable[..., Any]:
    from .. import validation

    if request["question"] == "hysteresis":
        return _hysteresis
    homes = _HOMES | {"validation": validation}
    home = homes[choice("level", request["level"], homes)]
    functions = [name for name in home.__all__ if name.islower() and len(name) > 1]
    return getattr(home, choice("question", request["question"], set(functions) - {"replay"}))


def _hysteresis(model: Model, vary: Any, between: Any, finite_mixing: Any, y0: Any) -> Any:
    diagram = theory.bifurcations(model, vary, between=between, finite_mixing=finite_mixing)
    return diagram.hysteresis(y0)


def _part(whole: Any, like: Any) -> Any:
    """An `Estimate` within a larger result, such as a passage time's mean, shares its record."""
    for part in vars(whole).values():
        if type(part) is type(like) and part.name == like.name:
            return part
    raise InputError(f"the record is damaged: it is not that of a {type(like).__name__}")


def _with_note(result: Any, note: str) -> Any:
    if hasattr(result, "attrs"):
        return result.assign_attrs(replay=note)
    assign(result, notes=(*result.notes, note))
    return result
