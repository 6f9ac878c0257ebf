"""The cache of compiled kernels on disk. It is Numba's own, with a few changes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from llvmlite import binding, ir


def quick_cache(function: Callable[..., Any]) -> Any:
    """Return a disk cache that loads faster than Numba's, and that survives a full disk or a damaged file."""
    from numba.core.caching import FunctionCache

    load: Any = FunctionCache._load_overload
    save: Any = FunctionCache.save_overload

    class QuickCache(FunctionCache):
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            # Numba would first spend a second importing all that it needs to compile, SciPy included.
            # Finished kernels that never allocate use none of it.
            with suppress(Exception):
                compiled = load(self, sig, target_context)
                # Two processes that save different versions of a kernel at once can get their files mixed up.
                if compiled.signature.args == tuple(sig):
                    return compiled
            return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with suppress(AttributeError):
                _drop_code_for_linking(data)
            try:
                save(self, sig, data)
            except Exception:  # Saving reads the index first, so a damaged index has to be replaced.
                with suppress(Exception):
                    self.flush()
                    save(self, sig, data)

    return QuickCache(function)


def _drop_code_for_linking(compiled: Any) -> None:
    """Leave out the second copy of a kernel's code, which Numba keeps in order to paste it into other kernels.

    Reading that copy would take a third of the time to load. Only the names of the kernel and of its wrapper for
    Python have to stay. They are internal, so that nothing can be linked to these empty functions.
    """
    names = ir.Module()
    for name in (compiled.fndesc.llvm_func_name, compiled.fndesc.llvm_cpython_wrapper_name):
        function = ir.Function(names, ir.FunctionType(ir.VoidType(), []), name)
        function.linkage = "internal"
        ir.IRBuilder(function.append_basic_block()).ret_void()
    compiled.library._shared_module = binding.parse_assembly(str(names))
