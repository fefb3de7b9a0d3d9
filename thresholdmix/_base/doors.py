"""Names that load on first use, so that nobody waits for a library that they do not need."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lazy_names(module: str, path: str) -> Callable[[str], Any]:
    """A module's `__getattr__`, which finds the names that the stub beside it imports.

    `lazy_loader` does this for packages only, and would add these names to the public ones.
    """
    package = module.rpartition(".")[0]
    stub = ast.parse(Path(path).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    homes = {alias.name: line.module for line in imports for alias in line.names}

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"{module} does not offer {name}")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return find
