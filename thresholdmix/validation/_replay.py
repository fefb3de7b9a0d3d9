"""Computing a result again from its own record."""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

from .. import inference, theory
from .._base import InputError, assign, choice, documented
from .._version import __version__
from ..ensemble import Record, sweep
from ..ensemble._internal import DAMAGE, Workers, is_sweep, plain
from ..model import Model, Network
from ..model._internal import describe, restore
from ._levels import LEVELS
from ._sameness import sameness, versions_of

if TYPE_CHECKING:
    from xarray import Dataset

    from ..ensemble._internal import Result

Replayed = TypeVar("Replayed", bound="Result | Dataset")
_HOMES = LEVELS | {"theory": theory, "tree": theory, "inference": inference}


@documented
def replay(
    result: Replayed,
    *,
    model: Model | Network | None = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Replayed:
    """Compute a result or a sweep again, from what it has recorded.

    Parameters
    ----------
    result
        Any result or sweep, such as `load` returns.
    model
        Needed only if a record cannot hold the model, as with custom thresholds. If all that it
        lacks is a network, that alone will do.

    Returns
    -------
    Result or xarray.Dataset
        A new one of the same kind. The same version of thresholdmix gives the same numbers. If the
        record is another version's, the last of the new `notes` says so, and whether the two agree
        within their errors. A sweep has that in its attribute ``replay``.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(20), mixing=2)
    >>> chance = tm.lattice.upper_probability(model, y0=0.7)
    >>> tm.replay(chance).estimate == chance.estimate
    True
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
    if is_sweep(result):
        replayed: Any = sweep(question, model, over, **arguments)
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
    if is_sweep(result):
        from ..ensemble._internal import request_of

        return request_of(result)
    raise InputError(f"replay takes a result, such as `load` returns, not {result!r:.60}")


def _model(request: dict[str, Any], given: Model | Network | None) -> Any:
    if given is None:
        return restore(request["model"]) if request["model"] else None
    if isinstance(given, Network):
        given = restore(request["model"] | {"population": given})
    if plain(describe(given)) != plain(request["model"]):
        raise InputError("this is not the model that the result was computed for")
    return given


def _question(request: dict[str, Any]) -> Callable[..., Any]:
    """The function that a record names. Only public functions of the levels can be reached."""
    if request["question"] == "hysteresis":
        return _hysteresis
    level = choice("level", request["level"], [*_HOMES, "validation"])
    if level == "validation":
        return _own_question(
            choice("question", request["question"], ["compare", "reproduce", "validate"])
        )
    home = _HOMES[level]
    functions = [name for name in home.__all__ if name.islower() and len(name) > 1]
    return getattr(home, choice("question", request["question"], functions))


def _own_question(name: str) -> Callable[..., Any]:
    """Imported here, since they load every level and matplotlib."""
    from ._compare import compare
    from ._reproduce import reproduce
    from ._validate import validate

    questions: dict[str, Callable[..., Any]] = {
        "compare": compare,
        "reproduce": reproduce,
        "validate": validate,
    }
    return questions[name]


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
    if is_sweep(result):
        return result.assign_attrs(replay=note)
    assign(result, notes=(*result.notes, note))
    return result
