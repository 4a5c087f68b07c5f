"""Where tasks run: in this process, in a pool of our own, or on the user's executor."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import psutil
from threadpoolctl import threadpool_limits


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _InPlace(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future


def as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):  # a dask.distributed client
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise ValueError(
            "`executor` must be a dask.distributed Client or a concurrent.futures executor; "
            f"got {executor!r}."
        )
    return executor


@contextmanager
def open_executor(executor: Any, n_workers: int, mp_ctx: Any = None) -> Iterator[Executor]:
    """The user's executor, which stays open, or else one that ends with the block."""
    if executor is not None:
        yield as_executor(executor)
        return
    with threadpool_limits(1):
        if n_workers == 1 or multiprocessing.current_process().daemon:
            yield _InPlace()
            return
        if mp_ctx is None or isinstance(mp_ctx, str):
            mp_ctx = multiprocessing.get_context(
                mp_ctx or ("fork" if sys.platform == "linux" else None)
            )
        pool = ProcessPoolExecutor(n_workers, mp_ctx, _prepare_worker, (os.getpid(),))
        try:
            yield pool
        except BaseException:
            for process in list((pool._processes or {}).values()):
                process.terminate()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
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


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threadpool_limits(1)
    threading.Thread(target=_leave_with, args=(psutil.Process(parent),), daemon=True).start()


def _leave_with(parent: psutil.Process) -> None:
    """A pool's workers would wait forever for a parent that was killed."""
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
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

    def request(*_: Any) -> None:
        requested.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, request)
    try:
        yield requested
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
