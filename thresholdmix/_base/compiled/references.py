"""Named tuples that pass between compiled functions by reference.

numba spells a tuple out at each call, with seven or more values for each array in it. For a large
tuple that takes a good part of the time to compile, and makes the call itself slow.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def field(self, name: str) -> Any:
        """Its type. A tuple within is reached by reference too."""
        own = self.target[self.target.fields.index(name)]
        return Reference(own) if isinstance(own, types.BaseNamedTuple) else own


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(
            manager, reference, manager[reference.target].get_value_type().as_pointer()
        )


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    return address if isinstance(reference.field(name), Reference) else builder.load(address)


@intrinsic
def by_reference(_: Any, named_tuple: Any) -> Any:
    """The tuple's fields can be read by name from this, until the calling function returns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(named_tuple)(named_tuple), generate
