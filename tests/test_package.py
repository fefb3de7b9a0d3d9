import ast
import inspect
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import thresholdmix as tm

ROOT = Path(tm.__file__).parent
LAYERS = ["model", "ensemble", "theory", "stochastic", "lattice", "plot", "validation", "cli"]


def imported_layers(path):
    package = ".".join(path.relative_to(ROOT.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("thresholdmix."))


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    allowed = {"_version", *LAYERS[: LAYERS.index(layer) + 1]}
    if layer == "lattice":
        allowed.remove("stochastic")
    found = {name for path in (ROOT / layer).rglob("*.pyi") for name in imported_layers(path)}
    found |= {name for path in (ROOT / layer).rglob("*.py") for name in imported_layers(path)}
    assert layer in found
    assert found <= allowed


def test_heavy_libraries_load_only_when_needed():
    script = (
        "import sys, thresholdmix as tm\n"
        "tm.theory.equilibria(tm.Model(tm.Normal(0.55, 0.225), tm.Lattice(100)))\n"
        "print(*{'sympy', 'numba', 'matplotlib', 'flint'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "flint"


@pytest.mark.parametrize("layer", LAYERS)
def test_public_names_load_and_are_documented(layer):
    module = __import__(f"thresholdmix.{layer}", fromlist=["_"])
    assert all(getattr(module, name).__doc__ for name in module.__all__ if len(name) > 1)


@pytest.mark.parametrize("question", ["trajectory", "upper_probability", "transition_time"])
def test_every_level_takes_the_same_arguments(question):
    shared = inspect.signature(getattr(tm.stochastic, question))
    for level in (tm.theory, tm.lattice):
        own = inspect.signature(getattr(level, question))
        assert own.return_annotation == shared.return_annotation
        assert all(
            (own.parameters[name].kind, own.parameters[name].default) == (p.kind, p.default)
            for name, p in shared.parameters.items()
            if name != "quenched"
        )
