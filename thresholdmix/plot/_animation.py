"""A run as a film."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .._base import FilePath, InputError, number
from .._base.files import writable, write_atomically
from ._runs import picture, snapshot
from ._style import ADOPTION_LABEL, BLUE, TIME_LABEL, axes

if TYPE_CHECKING:
    from ..lattice import History, Snapshots


def animate(result: Snapshots | History, path: FilePath, *, fps: float = 12) -> Path:
    """Save a run's pictures beside y(t), as a GIF.

    Parameters
    ----------
    result
        From `lattice.snapshots`, or from `lattice.history` on a square lattice.
    path
        A name that ends in ``.gif``.
    fps
        Frames a second.

    Returns
    -------
    pathlib.Path
        Where the film is.

    Examples
    --------
    >>> import thresholdmix as tm
    >>> model = tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(50), mixing=0.1)
    >>> run = tm.lattice.snapshots(model, y0=1, times=[0, 20, 40, 60], rng=1)
    >>> tm.plot.animate(run, "collapse.gif", fps=2).name
    'collapse.gif'
    """
    path = writable(path, [".gif"])
    fps = number("fps", fps, low=0.1, high=50)
    if result.t[-1] == result.t[0]:
        raise InputError("a film needs snapshots at two or more times")
    figure = Figure((7.2, 3.4), dpi=100, layout="constrained")
    adoption = result.adoption
    canvas = FigureCanvasAgg(figure)
    image, chart = figure.subplots(1, 2, width_ratios=[1, 1.2])
    snapshot(result, 0, ax=image)
    (line,) = axes(chart).plot([], [], "-o", color=BLUE, markevery=[-1], clip_on=False)
    chart.set(xlim=result.t[[0, -1]], ylim=(0, 1), xlabel=TIME_LABEL, ylabel=ADOPTION_LABEL)
    frames = []
    for index, time in enumerate(result.t):
        image.images[0].set_data(picture(result, index))
        image.set_title(f"t = {time:.1f}, y = {adoption[index]:.2f}")
        line.set_data(result.t[: index + 1], adoption[: index + 1])
        canvas.draw()
        figure.set_layout_engine("none")  # or the panels would shift from frame to frame
        frame = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        frames.append(frame.convert("RGB").quantize(64))
    content = io.BytesIO()
    frames[0].save(
        content, "GIF", save_all=True, append_images=frames[1:], duration=1000 / fps, loop=0
    )
    write_atomically(path, content.getvalue())
    return path
