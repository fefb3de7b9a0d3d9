"""Other tools, where they are installed."""

import math
import os
import subprocess
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .timing import PAPER, seconds


@cache
def _graph_tool_python() -> str | None:
    for python in (sys.executable, "/usr/bin/python3"):
        command = [python, "-c", "import graph_tool"]
        if Path(python).exists() and not subprocess.run(command, capture_output=True).returncode:
            return python
    return None


def graph_tool(*arguments: object) -> float:
    if not (python := _graph_tool_python()):
        return math.nan
    command = [python, str(Path(__file__).with_name("graph_tool_peer.py")), *map(str, arguments)]
    one_core = os.environ | {"OMP_NUM_THREADS": "1"}
    return float(subprocess.run(command, capture_output=True, check=True, env=one_core).stdout)


def rebop(size: int, y0: float, until: float) -> float:
    """The chain with F_8, as 18 mass-action reactions: one for each state and count."""
    if not find_spec("rebop"):
        return math.nan
    import rebop

    system = rebop.Gillespie()
    for count, chance in enumerate(PAPER.cdf(np.arange(9) / 8)):
        seen, rate = ["A"] * count + ["R"] * (8 - count), math.comb(8, count) / size**8
        system.add_reaction(rate * chance, [*seen, "R"], [*seen, "A"])
        system.add_reaction(rate * (1 - chance), [*seen, "A"], [*seen, "R"])
    start = {"A": round(y0 * size), "R": size - round(y0 * size)}
    return seconds(system.run, start, tmax=until, nb_steps=100, rng=1)
