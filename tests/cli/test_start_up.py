"""Imports are most of the wait for a small command, so each loads only what it needs."""

import subprocess
import sys

import pytest
from support.processes import TIME_LIMIT

from thresholdmix.cli._app import COMMANDS

_SCRIPT = """
import sys
from thresholdmix.cli._app import run
assert run(sys.argv[1:]) == 0
print(*sys.modules, file=sys.stderr)
"""
_SLOW_TO_IMPORT = {"scipy.stats", "pandas", "sympy", "xarray", "networkx", "matplotlib.pyplot"}


def imported_by(line, folder):
    command = [sys.executable, "-c", _SCRIPT, *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=TIME_LIMIT)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


@pytest.mark.parametrize("line", ["--help", "--version"])
def test_the_list_of_commands_needs_no_numpy(line, tmp_path):
    modules = imported_by(line, tmp_path)
    assert "typer" in modules
    assert "numpy" not in modules


def test_no_help_page_needs_scipy_or_numba(tmp_path):
    # Each command that the arguments name is imported.
    names = [name for commands in COMMANDS.values() for name in commands]
    modules = imported_by(" ".join(["--help", *names]), tmp_path)
    assert "thresholdmix.cli._commands.show" in modules
    assert not modules & {"scipy", "numba", "matplotlib", *_SLOW_TO_IMPORT}


@pytest.mark.parametrize("population", ["--side 10", "--network ties.csv"])
def test_a_simulation_loads_no_solver(population, tmp_path):
    (tmp_path / "ties.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\n")
    modules = imported_by(f"simulate {population} --runs 20 --until 1", tmp_path)
    assert "numba" in modules
    assert not modules & {"scipy.integrate", "scipy.optimize", "matplotlib", *_SLOW_TO_IMPORT}


def test_a_comparison_loads_no_statistics_and_no_tables(tmp_path):
    line = "compare --side 20 --mixing 0.5 --mixing 3 --runs 20 --until 4 --seed 1"
    modules = imported_by(line, tmp_path)
    assert "scipy.integrate" in modules
    assert not modules & _SLOW_TO_IMPORT
