"""Compiling a kernel and its helpers as one whole.

numba optimises every function and turns it into machine code, and does both again inside each
caller. For a helper the first time is wasted: with the stock compiler, the bit-sliced kernel takes
about 30% longer to compile. Should numba stop calling the methods below, only that is lost.
"""

from __future__ import annotations

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral


class HelperCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *arguments: Any) -> None:
        super().__init__(typing, target, _HelperLibrary(target.codegen(), "helper"), *arguments)


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *arguments: Any) -> None:
        library = _KernelLibrary(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *arguments)


class _HelperLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Callers get a copy. Functions that are said to be available elsewhere give no code."""
        self._shared_module = self._final_module.clone()
        for function in _defined_in(self._shared_module):
            function.linkage = Linkage.linkonce_odr
        for function in _defined_in(self._final_module):
            function.linkage = Linkage.available_externally


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """With its helpers private, a kernel need not pass them the fields that they never read."""
        for function in _defined_in(self._final_module):
            if function.linkage == Linkage.linkonce_odr:
                # Not `internal`: the loader would offer the altered function to others by name.
                function.linkage = Linkage.private
        super()._optimize_final_module()


def _defined_in(module: Any) -> list[Any]:
    """Those of its functions that another module could call."""
    return [
        function
        for function in module.functions
        if not function.is_declaration
        and function.linkage not in (Linkage.internal, Linkage.private)
    ]


def ignore_literals(compiled: Any) -> Any:
    """numba would compile a helper once more for each constant that is passed to it."""
    template = compiled.get_call_template

    def template_for_any_value(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(unliteral, arguments)), keywords)

    compiled.get_call_template = template_for_any_value
    return compiled
