"""The decorators that compile the kernels, and their cache on disk. A *kernel* is a function that Numba compiles."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from cfld_lifted_bb.runtime import lowering, structs
from cfld_lifted_bb.runtime.quick_cache import quick_cache

lowering.register()
structs.register()

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

_FLAGS: dict[str, Any] = {
    # Reordering sums lets loops vectorise, and moves a bound by about 1e-15 of its terms. The flags that would
    # approximate a division, or assume that there are no infinities, stay off.
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",  # A division by zero gives infinity, so no division needs a check.
    "nogil": True,  # Threads run kernels side by side.
    "no_cfunc_wrapper": True,  # No C code calls a kernel, and the wrapper would take time to compile.
    # Kernels never allocate, so they need no reference counting, which costs an atomic operation for each slice.
    "_nrt": False,
}
KERNEL_FLAGS: Any = _FLAGS | {"no_cpython_wrapper": True}  # for a kernel that Python never calls

PACKAGE = Path(__file__).parents[1]
# Kernels take types and constants from these folders, and compilation.py sets how far they are optimised.
_FOUNDATIONS = ("runtime", "problem", "node", "compilation.py")


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call. Its code is cached as part of theirs."""
    return cast(Function, numba.njit(**KERNEL_FLAGS)(function))


def inlined(function: Function) -> Function:
    """Mark a small function that Numba pastes into each kernel that calls it.

    This is for the innermost loops, where a call would cost more than the work. The compiler may inline a `kernel`
    too, but does not promise to.
    """
    return cast(Function, numba.njit(**KERNEL_FLAGS, inline="always")(function))


@inlined
def present(value: Value | None) -> Value:
    """Return a value that the kernel's version is compiled only for. This tells the type checker that it is there."""
    return value  # type: ignore[return-value]


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls, and cache it on disk if any cache folder can be written.

    `compile_kernels` has to call each entry point once, or it would be compiled while the clock runs. Another
    kernel can call an entry point only through `by_address`.
    """
    # Numba notices a change only in the function's own file, not in the kernels that it calls. But it names the
    # cache file after the function, so a digest in the name keeps it from ever loading stale code.
    function.__qualname__ += f"_{sources_digest(PACKAGE)}"
    try:
        dispatcher: Any = numba.njit(**_FLAGS, cache=True)(function)
    except RuntimeError:  # No folder can be written.
        return cast(Function, numba.njit(**_FLAGS)(function))
    with suppress(ImportError, AttributeError, TypeError):  # If Numba's internals have changed, its own cache stays.
        dispatcher._cache = quick_cache(function)
    return cast(Function, dispatcher)


def compiled_sources(package: Path) -> list[Path]:
    """List the files that compiled code can depend on: the foundations, and every file that defines a kernel.

    Editing any other file costs no compilation. A test checks that no kernel imports from one of those.
    """
    sources = []
    for source in sorted(package.rglob("*.py")):
        is_foundation = source.relative_to(package).parts[0] in _FOUNDATIONS
        if is_foundation or _defines_kernels(source.read_bytes()):
            sources.append(source)
    return sources


def _defines_kernels(source: bytes) -> bool:
    return b"jit import" in source or b"overriding import" in source


@cache
def sources_digest(package: Path) -> str:
    """Return a digest of the names and contents of the compiled sources."""
    digest = hashlib.sha256()
    for source in compiled_sources(package):
        digest.update(source.relative_to(package).as_posix().encode())
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]
