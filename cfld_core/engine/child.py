"""The program that runs in a solver's own process: it solves each job from standard input, and reports back.

`process.py` starts it and talks to it. Jobs, progress and answers travel as pickles.
"""

import ctypes
import faulthandler
import gc
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import NoReturn

import psutil

from cfld_core import debugging
from cfld_core.engine.launching import OBJECTS_PER_COLLECTION
from cfld_core.engine.process import NEXT_JOB, Answer, Job
from cfld_core.engine.related.probing import Probe
from cfld_core.engine.related.series import Series
from cfld_core.engine.request import Request
from cfld_core.engine.solving import SOLVED, run
from cfld_core.errors import InputError
from cfld_core.model.market.market import Market
from cfld_core.model.market.memo import memo
from cfld_core.registry import registry
from cfld_core.result import Result


class _Parent:
    """The pipes to the process that started this one. If that process is gone, this one exits."""

    def __init__(self) -> None:
        self._inbox = os.fdopen(os.dup(0), "rb")
        self._outbox = os.fdopen(os.dup(1), "wb")
        self._sending = threading.Lock()
        # Keep the pipes to ourselves: what a solver prints goes to standard error, and it reads nothing.
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def receive_job(self) -> Job:
        try:
            job: Job = pickle.load(self._inbox)
        except (EOFError, pickle.UnpicklingError):
            _exit_at_once()
        return job

    def send(self, message: object) -> None:
        try:
            with self._sending:
                pickle.dump(message, self._outbox)
                self._outbox.flush()
        except OSError:
            _exit_at_once()

    def listen_for_stop(self, stop: threading.Event) -> None:
        """Pass on each request to stop, until the parent announces the next job."""
        while True:
            order = self._inbox.read(1)
            if order == NEXT_JOB:
                return
            if not order:
                _exit_at_once()
            stop.set()
            signal.raise_signal(signal.SIGINT)  # Some back ends listen for nothing else.


def main() -> None:
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    parent = _Parent()
    if debugging.is_on():
        faulthandler.enable()  # A crash in compiled code then shows the Python lines that led to it.
    if len(sys.argv) > 1:
        _import_ahead(sys.argv[1] or None)
    # The process began with the collector off. What the imports have made will stay, so it need never be searched.
    gc.freeze()
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    gc.enable()
    market = None
    series = Series()
    while True:
        job = parent.receive_job()
        stop.clear()
        if job.market is not None:
            market = job.market
        if job.step is None or job.begins_series:
            series = Series()
        assert market is not None
        listener = threading.Thread(target=parent.listen_for_stop, args=(stop,), daemon=True)
        listener.start()
        answer = _solve(market, job, series, stop, parent)
        evaluation = memo(market).pop("last plan", None)
        if evaluation:  # The parent is spared evaluating the same plan again.
            parent.send(evaluation)
        _flush_logs()
        parent.send(answer)
        listener.join()


def _import_ahead(solver_name: str | None) -> None:
    """Import what this solver or the default one will need, while the parent still reads the market."""
    with suppress(Exception):  # The solve will meet the same fault, and report it.
        for module in Request(solver=solver_name).candidates()[0].imports:
            import_module(module)


def _solve(market: Market, job: Job, series: Series, stop: threading.Event, parent: _Parent) -> Answer:
    solved = partial(parent.send, SOLVED)
    answer: Result | Probe
    try:
        if job.step is None:
            answer = run(market, job.request, stop, parent.send, solved)
        else:
            answer = series.run(market, job.request, job.step, stop, parent.send, solved)
    except InputError as error:
        # A pickled error loses its traceback. Its cause may be a plugin that fails to load only in this process.
        for failure in (*registry().load_errors, error):
            debugging.show_traceback(failure)
        return error
    except SystemExit as error:
        debugging.show_traceback(error)
        raise
    return replace(answer, interrupted=stop.is_set()) if isinstance(answer, Result) else answer


def _flush_logs() -> None:
    sys.stdout.flush()
    if sys.platform != "win32":
        ctypes.CDLL(None).fflush(None)  # A back end's log may still be in the C library's buffer.


def _exit_at_once() -> NoReturn:
    """End this process, and every process that a solver has started."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.kill()
    os._exit(0)
