"""Types and links in the Python reference.

Types are shown as the source writes them, by their short names. Links to other projects are made
from their addresses, since intersphinx would need a network at every build.
"""

from __future__ import annotations

import ast
import inspect
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.nodes import make_refnode

import thresholdmix

_NUMPY = "https://numpy.org/doc/stable/reference/"
_SYMPY = "https://docs.sympy.org/latest/modules/core.html#sympy.core."
_SCIPY = "https://docs.scipy.org/doc/scipy/reference/"
_MATPLOTLIB = "https://matplotlib.org/stable/api/_as_gen/matplotlib."
#: By the last part of a type's name.
_ELSEWHERE = {
    "ndarray": f"{_NUMPY}generated/numpy.ndarray.html",
    "NDArray": f"{_NUMPY}typing.html#numpy.typing.NDArray",
    "ArrayLike": f"{_NUMPY}typing.html#numpy.typing.ArrayLike",
    "Generator": f"{_NUMPY}random/generator.html#numpy.random.Generator",
    "Expr": f"{_SYMPY}expr.Expr",
    "Symbolic": f"{_SYMPY}expr.Expr",
    "Symbol": f"{_SYMPY}symbol.Symbol",
    "Eq": f"{_SYMPY}relational.Equality",
    "Dataset": "https://docs.xarray.dev/en/stable/generated/xarray.Dataset.html",
    "DataFrame": "https://pandas.pydata.org/docs/reference/api/pandas.DataFrame.html",
    "Axes": f"{_MATPLOTLIB}axes.Axes.html",
    "Figure": f"{_MATPLOTLIB}figure.Figure.html",
    "ScipyDistribution": f"{_SCIPY}stats.html",
    "SparseMatrix": f"{_SCIPY}sparse.html",
    "csr_array": f"{_SCIPY}generated/scipy.sparse.csr_array.html",
    "Graph": "https://networkx.org/documentation/stable/reference/classes/index.html",
    "DaskClient": "https://distributed.dask.org/en/stable/client.html",
}


def add_types(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Give each entry under Parameters the annotation of its argument."""
    if "Parameters" not in lines:
        return
    parameters = inspect.signature(value).parameters
    start = lines.index("Parameters") + 2
    for index in range(start, lines.index("", start)):
        names = lines[index].lstrip("*").split(", ")
        types = {parameters[name].annotation for name in names if name in parameters}
        if len(types) == 1:
            lines[index] += f" : {types.pop()}"


def link_attributes(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Make the types under Attributes into references."""
    if "Attributes" not in lines:
        return
    start = lines.index("Attributes") + 2
    for index in range(start, lines.index("", start)):
        if entry := re.fullmatch(r"(\w[\w, ]* : )(.*)", lines[index]):
            kind = re.sub(r"\b(ndarray|\w+\.[\w.]+|(?!None)[A-Z]\w+)", r"`\1`", entry[2])
            lines[index] = entry[1] + kind


def hide_constructors(
    app: Sphinx, what: str, name: str, value: Any, *_: Any
) -> tuple[str, None] | None:
    """Nobody builds a result by hand."""
    return ("", None) if what == "class" and "Parameters\n" not in (value.__doc__ or "") else None


def link(app: Sphinx, env: Any, node: nodes.Element, text: nodes.Element) -> nodes.Element | None:
    """Resolve one of our names without its module, or another project's."""
    if node.get("refdomain") != "py":
        return None
    target = node["reftarget"]
    if address := _ELSEWHERE.get(target.rpartition(".")[2]):
        return nodes.reference("", "", text, internal=False, refuri=address)
    objects = env.get_domain("py").objects
    # A bare word in lower case is more often an argument than a function.
    specific = target[:1].isupper() or "." in target or "_" in target
    found = [
        entry
        for name, entry in objects.items()
        if specific and not entry.aliased and name.endswith(f".{target}")
    ]
    if len(found) != 1:
        return None
    return make_refnode(app.builder, node["refdoc"], found[0].docname, found[0].node_id, text)


class Aliases(SphinxDirective):
    """The aliases of `thresholdmix.typing`, each with its definition and the comment above it."""

    def run(self) -> list[nodes.Node]:
        entries = {}
        for path in Path(thresholdmix.__file__).parent.rglob("*.py"):
            source = path.read_text(encoding="utf-8")
            for line in ast.parse(source).body:
                if isinstance(line, ast.AnnAssign) and line.value:
                    name = ast.unparse(line.target)
                    if comment := re.search(rf"(?m)^#: (.*)\n{name}: TypeAlias", source):
                        definition = ast.unparse(line.value)
                        entries[name] = (
                            f".. py:type:: {name}\n   :canonical: {definition}\n\n   {comment[1]}\n"
                        )
        names = [name for name in thresholdmix.typing.__all__ if name != "Result"]
        return self.parse_text_to_nodes("\n".join(entries[name] for name in names))


def setup(app: Sphinx) -> None:
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("autodoc-process-docstring", add_types, priority=100)  # before napoleon
    app.connect("autodoc-process-docstring", link_attributes, priority=100)
    app.connect("autodoc-process-signature", hide_constructors)
    app.connect("missing-reference", link)
    app.add_directive("aliases", Aliases)
