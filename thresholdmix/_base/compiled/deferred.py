"""Compiling a helper only as a part of the kernels that call it.

numba optimises every function and turns it into machine code, and does both again inside each
caller. For a helper the first time is wasted, and it was most of the wait at an engine's first use.
If a later numba no longer calls the two methods below, compiling is slower and just as right.
"""

from __future__ import annotations

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral


class DeferredCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *arguments: Any) -> None:
        super().__init__(typing, target, _Unoptimized(target.codegen(), "helper"), *arguments)


class _Unoptimized(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        """Callers get a copy. Functions that are said to be available elsewhere give no code."""
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


def ignore_literals(compiled: Any) -> Any:
    """numba would compile a helper once more for each constant that is passed to it."""
    template = compiled.get_call_template

    def template_for_any_value(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(unliteral, arguments)), keywords)

    compiled.get_call_template = template_for_any_value
    return compiled
