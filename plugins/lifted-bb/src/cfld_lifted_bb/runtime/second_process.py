"""A second process that compiles some of the kernels into the cache, while the first compiles the others."""

import subprocess
import sys
from contextlib import suppress


class SecondProcess:
    """Runs a module with `python -m`. If that fails in any way, the first process only has more to compile."""

    def __init__(self, module: str, *arguments: str) -> None:
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._process: subprocess.Popen[bytes] | None = None
        self._may_start = not getattr(sys, "frozen", False)  # A frozen program's executable is no Python.

    def start(self) -> None:
        """Start the process, unless it has been started or its part is over."""
        if not self._may_start:
            return
        self._may_start = False
        with suppress(OSError):
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )

    def wait(self) -> None:
        """Wait until the process has done its part."""
        self._may_start = False
        if self._process is not None:
            self._process.wait()

    def close(self) -> None:
        """End the process, whether or not it is done."""
        if self._process is not None:
            self._process.kill()
        self.wait()
