"""Teaches Numba to pass our named tuples of arrays by address, as C passes a struct.

Numba passes a tuple by value, and an array as seven numbers. A problem and a workspace would make over four hundred
arguments in each call, and a good part of the compilation would go into moving them about. Here the tuple is copied
into a struct once, when Python calls a kernel, and kernels hand on only its address.

The struct lasts as long as that call, so a kernel can neither make nor return one.
"""

from typing import Any, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

_extending: Any = extending  # Numba annotates this module only in part.
_cgutils: Any = cgutils
Class = TypeVar("Class", bound=type)


def struct(named_tuple: Class) -> Class:
    """Mark a named tuple that kernels take by address."""
    _extending.typeof_impl.register(named_tuple)(_struct_type_of)
    return named_tuple


class StructType(types.NamedTuple):
    """Numba's type for such a tuple."""


def register() -> None:
    """Tell Numba how to hold a struct, how to fill it from Python, and how to read its fields."""
    _extending.register_model(StructType)(_struct_model)
    _extending.unbox(StructType)(_unbox)
    _extending.lower_getattr_generic(StructType)(_lower_field_by_name)
    _extending.lower_builtin("static_getitem", StructType, types.IntegerLiteral)(_lower_field_by_position)


def _struct_type_of(value: tuple[Any, ...], context: Any) -> StructType:
    field_types = [_extending.typeof_impl(field, context) for field in value]
    return StructType(field_types, type(value))  # type: ignore[no-untyped-call]


def _layout(manager: Any, field_type: Any) -> Any:
    """Return the LLVM type in which a field is stored. An inner struct lies within the outer one."""
    if isinstance(field_type, StructType):
        return ir.LiteralStructType([_layout(manager, inner) for inner in field_type])
    return manager.lookup(field_type).get_value_type()


def _struct_model(manager: Any, struct_type: StructType) -> Any:
    address_type = _layout(manager, struct_type).as_pointer()
    return _extending.models.PrimitiveModel(manager, struct_type, address_type)


def _unbox(struct_type: StructType, python_tuple: Any, unboxer: Any) -> Any:
    layout = _layout(unboxer.context.data_model_manager, struct_type)
    address = _cgutils.alloca_once(unboxer.builder, layout, zfill=False)
    failed = _copy_from_python(unboxer, struct_type, python_tuple, address)
    return _extending.NativeValue(address, is_error=failed)


def _copy_from_python(unboxer: Any, field_type: Any, python_object: Any, address: Any) -> Any:
    """Emit the code that copies a Python object to an address. Return the flag that says whether that failed."""
    builder = unboxer.builder
    if isinstance(field_type, StructType):
        failed = _cgutils.false_bit
        for index, inner_type in enumerate(field_type):
            inner_object = unboxer.pyapi.tuple_getitem(python_object, index)
            inner_address = _cgutils.gep_inbounds(builder, address, 0, index)
            failed = builder.or_(failed, _copy_from_python(unboxer, inner_type, inner_object, inner_address))
        return failed
    if isinstance(field_type, types.Array):
        error = unboxer.pyapi.numba_array_adaptor(python_object, builder.bitcast(address, unboxer.pyapi.voidptr))
        return _cgutils.is_not_null(builder, error)
    native = unboxer.unbox(field_type, python_object)
    builder.store(native.value, address)
    return native.is_error


def _lower_field_by_name(context: Any, builder: Any, struct_type: Any, address: Any, name: str) -> Any:
    return _read_field(builder, struct_type, address, struct_type.fields.index(name))


def _lower_field_by_position(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Read a field by its position, as unpacking the tuple does."""
    address, index = values
    return _read_field(builder, signature.args[0], address, index)


def _read_field(builder: Any, struct_type: Any, address: Any, index: int) -> Any:
    field_address = _cgutils.gep_inbounds(builder, address, 0, index)
    if isinstance(struct_type[index], StructType):
        return field_address
    field = builder.load(field_address)
    # No kernel writes to the struct. Told so, the compiler need not read it again after each write to an array.
    # Numba never inlines a kernel into the code that Python calls, so the filling of the struct stays apart from this.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field
