"""Hold every public docstring to numpydoc's rules. `make lint` runs this.

numpydoc's own command reads the source, and so would miss the descriptions that are filled in.
"""

from __future__ import annotations

import dataclasses
import importlib
import inspect
import sys
from collections.abc import Iterator
from typing import Any

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

MODULES = [
    f"thresholdmix.{name}"
    for name in (
        "model",
        "model.networks",
        "ensemble",
        "theory",
        "stochastic",
        "lattice",
        "inference",
        "plot",
        "validation",
    )
]
NOT_REQUIRED = {
    "ES01",  # a longer summary
    "EX01",  # an example
    "SA01",  # a section See Also
    "GL01",  # the summary on a line below the quotes
    "PR04",  # types, which the signatures give
    "PR08",  # a capital at the start, where there may be code
    "RT04",
    "SS05",  # a guess at whether the summary begins with a verb
}
#: Nobody builds these by hand, so they describe Attributes and not Parameters.
FOR_RESULTS = {"PR01"}


def public_objects() -> Iterator[tuple[str, Any]]:
    for module_name in MODULES:
        module = importlib.import_module(module_name)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                yield f"{module_name}.{name}", value
            if inspect.isclass(value):
                for method in filter(lambda method: is_documented_here(value, method), vars(value)):
                    yield f"{module_name}.{name}.{method}", getattr(value, method)


def is_documented_here(kind: type, name: str) -> bool:
    """Whether it is a public method that no base class describes."""
    inherited = any(hasattr(base, name) for base in kind.__mro__[1:])
    return (
        not name.startswith("_")
        and not inherited
        and inspect.isroutine(vars(kind)[name])
        and not hasattr(vars(kind)[name], "attrname")
    )


def faults(name: str, value: Any) -> Iterator[str]:
    is_result = inspect.isclass(value) and not name.startswith("thresholdmix.model.")
    skipped = NOT_REQUIRED | FOR_RESULTS if is_result else NOT_REQUIRED
    for code, message in validate(name)["errors"]:
        if code not in skipped:
            yield f"{code} {message}"
    if is_result:
        yield from undescribed_attributes(value)


def undescribed_attributes(kind: Any) -> Iterator[str]:
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        names = list(inspect.get_annotations(kind))
    entries = NumpyDocString(inspect.getdoc(kind) or "")["Attributes"]
    described = {name for entry in entries for name in entry.name.split(", ")}
    for name in described.symmetric_difference(name for name in names if name[0] != "_"):
        yield f"its Attributes and its fields differ in {name}"


def main() -> int:
    objects = dict(public_objects())
    found = [f"{name}: {fault}" for name, value in objects.items() for fault in faults(name, value)]
    print(*found, f"{len(found)} faults in {len(objects)} public docstrings", sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
