"""Teaches Numba to let one kernel call another by its address.

Numba copies a callee's code into each caller, and optimises it again there. For a large callee, that takes longer than
compiling the caller itself. A call by address needs only the callee's types, so the two can even be compiled at once.

Addresses differ from one process to the next, so the cache cannot hold them. Instead, the first call asks Python.
"""

import functools
import importlib
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from cfld_lifted_bb.runtime.jit import Function

_extending: Any = extending  # Numba annotates this module only in part.
_cgutils: Any = cgutils


def by_address(callee: Function, returns: Any) -> Function:
    """Return a function through which kernels call the entry point `callee`, whose result has the type `returns`."""

    def call(*arguments: Any) -> Any:
        return callee(*arguments)

    @functools.wraps(callee)  # Numba reads the parameters from the typer.
    def result_type(*argument_types: Any) -> Any:
        return returns(*[types.unliteral(argument_type) for argument_type in argument_types])

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        signature = returns(*signature.args)  # Only plain types can be kept in the cache.
        find = functools.partial(_find_address, callee.__module__, callee.__name__, signature)
        return _emit_call(context, builder, _emit_address(context, builder, find), signature, values)

    _extending.type_callable(call)(lambda context: result_type)
    _extending.lower_builtin(call, types.VarArg(types.Any))(lower)
    return cast(Function, call)


def _find_address(module: str, name: str, signature: Any) -> int:
    """Return the address of an entry point's code for a signature. It is loaded or compiled if need be."""
    callee = getattr(importlib.import_module(module), name)
    callee.compile(signature.args)
    compiled = callee.overloads[signature.args]
    if compiled.signature.return_type != signature.return_type:
        raise TypeError(f"{name} returns {compiled.signature.return_type}, not {signature.return_type}.")
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _emit_address(context: Any, builder: Any, find: Callable[[], int]) -> Any:
    """Emit the code that yields the address. It calls `find` the first time, and keeps the answer in a variable."""
    no_address = _cgutils.voidptr_t(None)
    kept = ir.GlobalVariable(builder.module, no_address.type, builder.module.get_unique_name("callee_address"))
    kept.linkage = "internal"
    kept.initializer = no_address

    with builder.if_then(_cgutils.is_null(builder, builder.load(kept)), likely=False):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function = python.unserialize(python.serialize_object(find))
        answer = python.call_function_objargs(function, [])
        python.decref(function)
        with builder.if_then(_cgutils.is_null(builder, answer), likely=False):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)  # Python has the exception already.
        builder.store(python.long_as_voidptr(answer), kept)
        python.decref(answer)
        python.gil_release(lock)
    return builder.load(kept)


def _emit_call(context: Any, builder: Any, address: Any, signature: Any, values: Any) -> Any:
    convention = context.call_conv
    function_type = convention.get_function_type(signature.return_type, signature.args)
    function = builder.bitcast(address, function_type.as_pointer())
    status, result = convention.call_function(builder, function, signature.return_type, signature.args, values)
    with builder.if_then(status.is_error, likely=False):
        convention.return_status_propagate(builder, status)
    return result
