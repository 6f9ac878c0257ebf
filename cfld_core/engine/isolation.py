"""A solve in its own process, so that a crash, a hang or a leak costs one result and nothing more."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import psutil

from cfld_core.engine.request import Request
from cfld_core.engine.solving import Listener, finish, salvage
from cfld_core.engine.verdict import judge
from cfld_core.errors import InputError, check_type
from cfld_core.model.market import Market
from cfld_core.model.reduction import reduce
from cfld_core.result import Progress, Result
from cfld_core.solver import Outcome

POLL_SECONDS = 0.05
STOP_SECONDS = 0.5  # for a solver to answer Ctrl-C
OVERRUN_SECONDS, OVERRUN_SHARE = 3.0, 0.1  # past the time limit, before a solver counts as hung
PREPARE_SECONDS = 120.0  # for imports and compilation, when there is a time limit
QUICK_PAIRS = 2_000_000
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def solve_isolated(
    market: Market,
    request: Request,
    *,
    should_stop: Callable[[], bool] = lambda: False,
    progress: Listener | None = None,
    memory_bytes: int | None = None,
) -> Result:
    """As `solve`, but in a process of its own, which is stopped if it passes its time limit or `memory_bytes`.

    The solver must be an installed one, or of a class that the other process can import.
    """
    check_type("The market", market, Market, "a Market")
    check_type("The request", request, Request, "a Request")
    stop = threading.Event()
    result = _run(market, request, should_stop, stop, progress, memory_bytes)
    return finish(market, result, interrupted=stop.is_set() or result.interrupted)


def _run(
    market: Market,
    request: Request,
    should_stop: Callable[[], bool],
    stopping: threading.Event,
    listener: Listener | None,
    memory_bytes: int | None,
) -> Result:
    last = Progress(solver=request.candidates()[0].name)
    limit = float("inf") if request.time_limit is None else request.time_limit * (1 + OVERRUN_SHARE)
    deadline = time.monotonic() + PREPARE_SECONDS + limit
    started = None
    child = _Child(market, request)
    try:
        while True:
            message = child.receive()
            now = time.monotonic()
            if isinstance(message, Result):
                return message
            if isinstance(message, InputError):
                raise message
            if isinstance(message, Progress):
                last = message
                if last.seconds is not None and not stopping.is_set():
                    started = now - last.seconds
                    deadline = started + limit + OVERRUN_SECONDS
            last = replace(last, seconds=None if started is None else now - started)
            if listener:
                listener(last)
            if should_stop() and not stopping.is_set():
                stopping.set()
                deadline = now + STOP_SECONDS
                child.interrupt()
            elif stopping.is_set() and (message is _ENDED or now > deadline):
                child.kill()
                return _interrupted(market, last, request.gap)
            elif message is _ENDED:
                why = f"{last.solver} crashed ({child.cause_of_death()})"
                break
            elif now > deadline:
                why = f"{last.solver} ran on past its time limit, and was stopped"
                break
            elif memory_bytes and child.memory() > memory_bytes:
                why = f"{last.solver} passed the memory cap of {memory_bytes / 2**20:,.0f} MB, and was stopped"
                break
    finally:
        child.kill()
    return salvage(market, last, why)


def _interrupted(market: Market, last: Progress, gap: float) -> Result:
    pairs = len(market.settings.segments or [0]) * len(market.zones.ids) * len(market.facility_ids)
    quick = pairs <= QUICK_PAIRS and last.choices is not None
    outcome = Outcome(last.choices, last.bound, "interrupted", last.nodes)
    result = judge(market, reduce(market) if quick else None, outcome, last.solver, gap)
    return replace(result, seconds=last.seconds or 0.0)


_ENDED = object()


def _guard(group: int) -> "subprocess.Popen[bytes] | None":
    """A shell that kills a process group when this process dies, even by kill -9.

    The child also watches its own pipe, which has to do on Windows, but cannot while a back end blocks Python.
    """
    if sys.platform != "win32":
        with suppress(OSError):
            script = f"read _; kill -s KILL -- -{group}"
            quiet = subprocess.DEVNULL
            return subprocess.Popen(
                ["/bin/sh", "-c", script], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
            )
    return None


class _Child:
    def __init__(self, market: Market, request: Request) -> None:
        threads = dict.fromkeys(_THREAD_VARIABLES, str(request.threads)) if request.threads else {}
        # -P keeps the working directory, which may be a market folder, off the import path.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cfld_core.engine.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads,
            start_new_session=sys.platform != "win32",
        )
        self._guard = _guard(self._process.pid)
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._sent = threading.Event()
        self._relay = threading.Thread(target=self._talk, args=((market, request),), daemon=True)
        self._relay.start()

    def _talk(self, job: object) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(job, self._process.stdin, protocol=5)
            self._process.stdin.flush()
            self._sent.set()
            while True:
                self._messages.put(pickle.load(self._process.stdout))
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            pass
        finally:
            self._messages.put(_ENDED)

    def receive(self) -> object:
        try:
            return self._messages.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None

    def interrupt(self) -> None:
        """Ask for a stop through the pipe, which works on every platform."""
        assert self._process.stdin
        if self._sent.is_set():
            with suppress(OSError):
                self._process.stdin.write(b"!")
                self._process.stdin.flush()

    def memory(self) -> int:
        total = 0
        for process in self._family():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        code = self._process.returncode
        if code is not None and code < 0:
            return f"signal {-code}, {signal.strsignal(-code)}"
        return f"exit code {code}"

    def kill(self) -> None:
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        if sys.platform != "win32":  # Also reaches what a crashed solver left behind.
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        if self._guard:
            self._guard.kill()
            self._guard.communicate()
            self._guard = None
        self._process.wait()
        self._relay.join(1)
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                if pipe and not self._relay.is_alive():
                    pipe.close()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self._process.poll() is None:
                process = psutil.Process(self._process.pid)
                return [process, *process.children(recursive=True)]
        return []
