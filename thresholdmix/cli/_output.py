"""Results to standard output, and everything else to standard error."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..ensemble._json import to_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = (".png", ".pdf", ".svg")


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def show(result: Any, as_json: bool, data: Any = None) -> None:
    """Print `result`, or as JSON `data` if it has a shape of its own."""
    if not as_json:
        print(result, flush=True)
        return
    for note in getattr(result, "notes", ()):
        tell(f"Note: {note}")
    print(to_json(result if data is None else data), flush=True)


def write_figure(path: Path, draw: Callable[[Figure], object]) -> None:
    from matplotlib.figure import Figure

    from ..plot._style import save_figure

    figure = Figure(layout="constrained")
    draw(figure)
    save_figure(figure, path)
    tell(f"\nSaved {path}")
