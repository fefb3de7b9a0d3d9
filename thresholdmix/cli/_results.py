"""Printing and saving the answers to the three questions, single or swept."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .. import ensemble, plot
from ..ensemble._display import Table, with_error
from ..ensemble._files import writable
from ..ensemble._json import plain, to_json
from ..ensemble._store import SUFFIXES, TABLES
from ._output import FIGURES, show, tell, write_figure


def _swept(result: Any) -> bool:
    return hasattr(result, "attrs")


def check_destinations(
    paths: list[Path] | None, result: Any, swept: bool = False, drawable: bool = False
) -> list[Path]:
    """Where a result can go. Before there is one, `swept` and `drawable` say what it will be."""
    if result is not None:
        swept = _swept(result)
        drawable = bool(result.sizes) if swept else isinstance(result, ensemble.Trajectory)
    suffixes = (*(TABLES if swept else SUFFIXES), *(FIGURES if drawable else ()))
    return [writable(path, suffixes) for path in paths or ()]


def print_result(result: Any, as_json: bool) -> None:
    if not _swept(result):
        record = result.record
        show(result, as_json, {"model": record.model, "level": record.level} | plain(result))
        return
    from ..ensemble._dataset import request_of

    request = request_of(result)
    if as_json:
        data = {name: variable.values for name, variable in result.variables.items()}
        if "adoption" in data and "mean" not in data:
            data["mean"] = data["adoption"]
        print(to_json(request | {"dimensions": list(result["stderr"].dims)} | data))
    else:
        seed = "" if request["seed"] is None else f"; seed {request['seed']}"
        print(f"Level {request['level']}: {request['approximation']}{seed}.\n")
        print(_table(result).text(), flush=True)
    for note in dict.fromkeys(filter(None, result["notes"].values.flat)):
        tell(f"Note: {note}")


def _table(result: Any) -> Table:
    name = "adoption" if "adoption" in result else "estimate"
    title = result.question.replace("upper_probability", "p+").replace("_", " ")
    if name == "adoption":
        result, title = result.isel(t=-1), f"mean y at t = {float(result['t'][-1]):g}"
    dims, extras = result[name].dims, [n for n in ("runs", "unfinished", "method") if n in result]
    rows = []
    for index in np.ndindex(result[name].shape):
        point = result.isel(dict(zip(dims, index, strict=True)))
        place = [point[dim].item() for dim in dims]
        rows.append(
            [f"{value:g}" if isinstance(value, float) else str(value) for value in place]
            + [with_error(float(point[name]), float(point["stderr"]))]
            + [str(point[extra].item()) for extra in extras]
        )
    return Table([*dims, title, *extras], rows)


def write_result(result: Any, paths: list[Path]) -> None:
    for path in paths:
        if path.suffix.lower() in FIGURES:
            draw = plot.sweep if _swept(result) else plot.trajectory
            write_figure(path, lambda figure, draw=draw: draw(result, ax=figure.add_subplot()))  # type: ignore[misc]
        else:
            ensemble.save(result, path)
            tell(f"\nSaved {path}")
