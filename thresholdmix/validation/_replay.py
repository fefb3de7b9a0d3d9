"""Computing a result again from its own record."""

from __future__ import annotations

from typing import Any

from .. import theory
from ..ensemble._executor import Workers
from ..ensemble._json import plain
from ..ensemble._results import Record
from ..ensemble._sweep import QUESTIONS, sweep
from ..model._checks import InputError, choice
from ..model._model import Model
from ..model._serial import describe, restore
from ._levels import LEVELS

_SEARCHES = (
    "history",
    "critical_mixing",
    "extrapolated_critical_mixing",
    "fastest_mixing",
    "phase_paths",
    "projection",
)


def replay(
    result: Any,
    *,
    model: Model | None = None,
    workers: Workers = None,
    progress: bool | None = None,
) -> Any:
    """Compute a result or a sweep again, from what it has recorded.

    The same version of thresholdmix gives the same numbers.

    Parameters
    ----------
    model
        Needed only if a record cannot hold the model, as with a network or custom thresholds.
    """
    single = isinstance(getattr(result, "record", None), Record)
    if single:
        request = dict(vars(result.record))
        if getattr(result, "samples", None) is not None:
            request["arguments"] = request["arguments"] | {"keep_runs": True}
    elif "format_version" in getattr(result, "attrs", ()):
        from ..ensemble._dataset import request_of

        request = request_of(result)
    else:
        raise InputError(f"replay takes a result, such as `load` returns, not {result!r}")
    level = LEVELS[choice("level", request["level"], LEVELS)]
    question = getattr(level, choice("question", request["question"], QUESTIONS + _SEARCHES))
    arguments = {name: restore(value) for name, value in request["arguments"].items()}
    if level is theory and not arguments.get("method") and not request.get("over"):
        arguments["method"] = request["level"]
    options = {"rng": request["seed"], "workers": workers, "progress": progress}
    if request["question"] == "history":
        del options["workers"]
    if model is None:
        model = restore(request["model"])
    elif plain(describe(model)) != plain(request["model"]):
        raise InputError("this is not the model that the result was computed for")
    if single:
        return question(model, **arguments, **options)
    over = {name: restore(values) for name, values in request["over"].items()}
    return sweep(question, model, over, **arguments, **options)
