"""Printing results, as tables or as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..ensemble import Estimate, Trajectory
from ..ensemble._internal import (
    Table,
    in_full_or_as_power,
    is_sweep,
    plain,
    split_versions,
    to_json,
    with_error,
)
from ..model._internal import describe
from ._streams import say, tell


def print_result(result: Any, as_json: bool, more_json: dict[str, Any] | None = None) -> None:
    if is_sweep(result):
        _print_sweep(result, as_json)
    elif as_json:
        for note in result.notes:
            tell(f"Note: {note}")
        say(to_json(_json_data(result) | (more_json or {})))
    else:
        say(result)


def _json_data(result: Any) -> dict[str, Any]:
    record = result.record
    if isinstance(result, Trajectory | Estimate):
        return {"model": record.model, "level": record.level} | plain(result)
    match type(result).__name__:
        case "Derivation":
            return result._lines()
        case "Escapes":
            return result._to_data()
        case "Snapshots":
            return {"t": result.t, "mean": result.adoption, "record": record}
        case "History" | "Chances" | "Targets":
            data = plain(result)
            of_people = data.keys() & {"labels", "targets", "connected"}
            return data | {name: list(map(str, getattr(result, name))) for name in of_people}
        case "Equilibria":
            return _equilibria_data(result)
        case "Comparison":
            return _comparison_data(result)
    return plain(result)


def _equilibria_data(result: Any) -> dict[str, Any]:
    data = plain(result)
    for entry in data["equilibria"] if result.digits else ():
        end = entry["up_to"]
        entry |= {"digits": result._text(entry["y"]), "y": float(entry["y"])}
        entry["up_to"] = None if end is None else float(end)
    return data


def _comparison_data(result: Any) -> dict[str, Any]:
    data = plain(result) | {"passed": result.passed, "equilibria": plain(list(result.equilibria))}
    data["model"] = result.record.model if result.record else describe(result.model)
    for level in data["levels"]:
        del level["trajectory"]["samples"]
    return data


def _print_sweep(result: Any, as_json: bool) -> None:
    from ..ensemble._internal import request_of

    request = request_of(result)
    if as_json:
        data = {name: variable.values for name, variable in result.variables.items()}
        if "adoption" in data and "mean" not in data:
            data["mean"] = data["adoption"]
        say(to_json(request | {"dimensions": list(result["stderr"].dims)} | data))
    else:
        seed = "" if request["seed"] is None else f"; seed {request['seed']}"
        say(f"Level {request['level']}: {request['approximation']}{seed}.\n")
        say(_sweep_table(result).text())
    for note in dict.fromkeys(filter(None, result["notes"].values.flat)):
        tell(f"Note: {note}")


def _sweep_table(result: Any) -> Table:
    name = "adoption" if "adoption" in result else "estimate"
    title = result.question.replace("upper_probability", "p+").replace("_", " ")
    if name == "adoption":
        title = f"mean y at t = {float(result['t'][-1]):g}"
        result = result.isel(t=-1)
    dims = result[name].dims
    extras = [n for n in ("runs", "unfinished", "method") if n in result]
    if len(split_versions(result.attrs["version"])) > 1:
        extras.append("made_by")
    has_medians = "median" in result.data_vars and result.attrs["level"] != "ode"
    rows = []
    for index in np.ndindex(result[name].shape):
        point = result.isel(dict(zip(dims, index, strict=True)))
        place = [point[dim].item() for dim in dims]
        row = [f"{value:g}" if isinstance(value, float) else str(value) for value in place]
        row.append(_with_its_error(point, name))
        if has_medians:
            row.append(f"{float(point['median']):.4g}")
        rows.append(row + [str(point[extra].item()) for extra in extras])
    return Table([*dims, title, *(["median"] if has_medians else []), *extras], rows)


def _with_its_error(point: Any, name: str) -> str:
    value = float(point[name])
    stderr = float(point["stderr"])
    if "log10_stderr" not in point:
        return with_error(value, stderr)
    if point["log10_stderr"] == float("inf"):
        return f"at least {float(point['interval_low']):.4g}"
    return in_full_or_as_power(
        value, stderr, float(point["log10_estimate"]), float(point["log10_stderr"])
    )
