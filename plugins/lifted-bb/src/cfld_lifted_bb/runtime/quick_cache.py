"""The cache of compiled kernels on disk. It is Numba's own, with a few changes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any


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
            try:
                save(self, sig, data)
            except Exception:  # Saving reads the index first, so a damaged index has to be replaced.
                with suppress(Exception):
                    self.flush()
                    save(self, sig, data)

    return QuickCache(function)
