"""Where tasks run: in this process, in a pool of our own, or on the user's executor."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from multiprocessing.context import BaseContext
from typing import ParamSpec, Protocol, TypeVar, runtime_checkable

import psutil
import pytensor
from threadpoolctl import threadpool_limits

from pymc_hdplpcm.sampling.spawning import ScriptlessPool

_SECONDS_FOR_NEW_WORKERS = 120.0
# Scripts set these to make PyTensor work on their machine, and a spawned worker runs no script.
_PYTENSOR_SETTINGS = ("cxx", "gcc__cxxflags", "floatX")


_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@runtime_checkable
class Cluster(Protocol):
    """What is used of a `dask.distributed` client."""

    def get_executor(self, *, pure: bool) -> Executor: ...

    def nthreads(self) -> dict[str, int]: ...


class _InPlace(Executor):
    def submit(
        self,
        function: Callable[_Arguments, _Result],
        /,
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(function(*args, **kwargs))
        return future


def as_executor(executor: Executor | Cluster) -> Executor:
    if isinstance(executor, Cluster):
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ValueError(
            "`executor` must be a dask.distributed Client or a concurrent.futures executor; "
            f"got {executor!r}."
        )
    return executor


@contextmanager
def open_executor(
    executor: Executor | Cluster | None, n_workers: int, mp_ctx: str | BaseContext | None = None
) -> Iterator[Executor]:
    """The user's executor, which stays open, or else one that ends with the block."""
    if executor is not None:
        yield as_executor(executor)
        return
    with threadpool_limits(1):
        if n_workers == 1 or multiprocessing.current_process().daemon:
            yield _InPlace()
            return
        if mp_ctx is None or isinstance(mp_ctx, str):
            chosen = mp_ctx or multiprocessing.get_start_method(allow_none=True)
            mp_ctx = multiprocessing.get_context(
                chosen or ("fork" if sys.platform == "linux" else None)
            )
        dismissal, dismiss = mp_ctx.Pipe(duplex=False)
        settings = {name: getattr(pytensor.config, name) for name in _PYTENSOR_SETTINGS}
        make = ProcessPoolExecutor if mp_ctx.get_start_method() == "fork" else ScriptlessPool
        pool = make(n_workers, mp_ctx, _prepare_worker, (os.getpid(), dismissal, settings))
        try:
            yield pool
        except BaseException:
            dismiss.send(None)  # never read, so that every worker sees it
            raise
        finally:
            pool.shutdown(cancel_futures=True)
            dismiss.close()
            dismissal.close()


class ClusterWatch:
    """Dask keeps a task for ever if no worker is left to run it, so somebody has to look."""

    def __init__(self, executor: Executor | Cluster | None) -> None:
        self._client = executor if isinstance(executor, Cluster) else None
        self._last_seen = math.inf  # a cluster that is still starting may take its time

    def saw_work(self) -> None:
        self._last_seen = time.monotonic()

    def require_workers(self, is_overdue: bool) -> None:
        """Raise if there are none, and either time is up or they have been gone for a while."""
        if self._client is None:
            return
        if getattr(self._client, "status", "") == "running" and self._client.nthreads():
            self.saw_work()
        elif is_overdue or time.monotonic() - self._last_seen > _SECONDS_FOR_NEW_WORKERS:
            raise BrokenExecutor("The Dask cluster has no workers.")


def is_lost_work(error: BaseException) -> bool:
    """Whether an error comes of workers or their scheduler going away, and not of the task."""
    of_dask = ("KilledWorker", "ClosedClientError", "CommClosedError")  # Dask may not be installed
    return isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ in of_dask


@contextmanager
def connect(address: str | None) -> Iterator[Cluster | None]:
    """A client of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("A scheduler needs Dask: install this package's extra [dask].") from error
    with Client(address, timeout=15) as client:
        yield client


def _prepare_worker(parent: int, dismissal: Connection, settings: dict[str, str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threadpool_limits(1)
    for name, value in settings.items():
        setattr(pytensor.config, name, value)
    watched = psutil.Process(parent), dismissal
    threading.Thread(target=_leave_with, args=watched, daemon=True).start()


def _leave_with(parent: psutil.Process, dismissal: Connection) -> None:
    """A pool's workers would wait forever for a killed parent, and work on for a failed one."""
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            if dismissal.poll(0.5):
                break
    finally:
        os._exit(1)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, so that the run stops in order; the second raises."""
    requested = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield requested
        return

    def request(*_: object) -> None:
        requested.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, request)
    try:
        yield requested
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
