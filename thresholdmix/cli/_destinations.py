"""Where a result goes: checked before the work, and written before anything is printed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from .. import ensemble, plot
from .._base import InputError
from ..ensemble._internal import MEAN_TIME, TABLES, destination, is_sweep
from ..model import Model
from ._streams import tell

#: It takes a result, and axes as `ax`.
Drawing: TypeAlias = Callable[..., object]

FIGURES = (".png", ".pdf", ".svg")
#: The function of `plot` that draws each kind of result.
_DRAWINGS = {
    "Bifurcations": "bifurcations",
    "Fit": "fit",
    "FittedModel": "fit",
    "FoldCurves": "fold_curves",
    "Hysteresis": "hysteresis",
    "Neighborhoods": "neighborhoods",
    "PhaseDiagram": "phase_diagram",
    "PhasePaths": "phase_paths",
    "Projection": "projection",
    "Snapshots": "snapshot",
    "Targets": "targets",
    "Trajectory": "trajectory",
    "lifetimes": "survival",
    "sizes": "cascade_sizes",
    "sweep": "sweep",
}
_FORMATS = {
    "Chances": (".json", ".csv"),
    "Comparison": (".json", *FIGURES),
    "Estimate": (".json", *TABLES),
    "History": (".json", ".csv"),
    "Snapshots": (".json", ".gif"),
    "Targets": (".json", ".csv"),
    "Trajectory": (".json", *TABLES),
    "lifetimes": (".json", *TABLES),
    "sizes": (".json", *TABLES),
    "sweep": TABLES,
    "sweep of one point": TABLES,
}


def kind_of(result: Any) -> str:
    if is_sweep(result):
        return "sweep" if result.sizes else "sweep of one point"
    if getattr(result, "samples", None) is not None and result.record.question == "cascade_size":
        return "sizes"
    if isinstance(result, ensemble.Estimate) and result.name == MEAN_TIME and result.runs:
        return "lifetimes"
    return type(result).__name__


def destinations(
    paths: Iterable[Path] | None, kind: str, inputs: Iterable[Path] = (), drawn: bool = False
) -> list[Path]:
    """`paths`, if a result of this kind can go to each without harm to the command's `inputs`.

    With `drawn`, the command has its own way to draw the result.
    """
    suffixes = (*_FORMATS.get(kind, [".json"]), *(FIGURES if drawn or kind in _DRAWINGS else ()))
    checked = [destination(path, suffixes) for path in paths or ()]
    for source in inputs:
        for path in checked:
            if _same_file(path, source.expanduser()):
                raise InputError(f"--out {path} would overwrite the input {source}; name another")
    return checked


def on_network(model: Model, **options: Any) -> Drawing:
    """For results that are drawn on the model's network, which they do not hold themselves."""
    return lambda result, ax: plot.network(model, result, ax=ax, **options)


def require_outside_store(paths: Iterable[Path], store: Path) -> None:
    for path in paths:
        own_name = path.name == "store.json" or path.match("point-*.json")
        if _same_file(path, store) or (own_name and _same_file(path.parent, store.expanduser())):
            raise InputError(f"--out {path} would overwrite part of the store; name another")


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


@contextmanager
def saved_first(result: Any, paths: Iterable[Path], draw: Drawing | None = None) -> Iterator[None]:
    """Try every path, let the caller print, and then report. A failure ends with the status 1."""
    reports = []
    failed = False
    for path in paths:
        try:
            _write(result, path, draw)
            reports.append(f"Saved {path}")
        except Exception as error:  # whatever it is, the other files and the print must not be lost
            cause = error.strerror if isinstance(error, OSError) and not error.filename else error
            named = str(path.name) in str(cause)
            reports.append(f"Error: {cause}" if named else f"Error: cannot write {path}: {cause}")
            failed = True
    try:
        yield
    finally:
        if reports:
            tell("\n" + "\n".join(reports))
    if failed:
        raise SystemExit(1)


def _write(result: Any, path: Path, draw: Drawing | None) -> None:
    suffix = path.suffix.lower()
    kind = kind_of(result)
    if suffix == ".gif":
        plot.animate(result, path)
    elif suffix in FIGURES and kind == "Comparison":
        _write_figure(path, result.plot)
    elif suffix in FIGURES:
        draw = draw or getattr(plot, _DRAWINGS[kind])
        if kind == "sweep" and "median_low" in result and result["estimate"].isnull().any():
            draw = partial(draw, median=True)  # where some means are unknown
        _write_figure(path, lambda figure: draw(result, ax=figure.add_subplot()))
    elif suffix == ".csv" and hasattr(result, "to_frame"):
        result.to_csv(path)
    else:
        ensemble.save(result, path)


def _write_figure(path: Path, draw: Callable[[Any], object]) -> None:
    from matplotlib.figure import Figure

    from ..plot._internal import save_figure

    figure = Figure(layout="constrained")
    draw(figure)
    save_figure(figure, path)
