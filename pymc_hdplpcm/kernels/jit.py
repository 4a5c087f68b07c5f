"""How kernels are compiled, and where the machine code is kept."""

import atexit
import gc
import hashlib
import logging
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = "pymc-hdplpcm"
_KERNEL_IMPORT = re.compile(
    r"^ *from (pymc_hdplpcm\.(?:kernels\.\w+|families[.\w]*)) import", re.MULTILINE
)


def _known(**options: bool) -> dict[str, Any]:
    """Those of numba's private options that it still has. They save time, and change no result."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_OPTIONS = {"error_model": "numpy"} | _known(no_cfunc_wrapper=True)
_ALLOCATING_OPTIONS = _OPTIONS | _known(_nrt=True, no_cpython_wrapper=True)
_INNER_OPTIONS = _ALLOCATING_OPTIONS | _known(_nrt=False)
_INLINE_OPTIONS = _INNER_OPTIONS | _known(forceinline=True)
_config: Any = numba.config  # its settings are made at run time

_kernels: set[object] = set()
_compiling = threading.RLock()
_SECONDS_FOR_ANOTHER_PROCESS = 120

# numba compiles a function anew for each literal that it is called with, but not for these.
YES, NO = cast(tuple[bool, bool], (np.True_, np.False_))
FIRST, SECOND, NO_INDEX = cast(list[int], list(np.array([0, 1, -1], dtype=np.int64)))


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and is cached on disk."""
    # numba notices edits to a function's own file only, and the folder's name covers the rest.
    # numba reads that setting once, when the function is decorated.
    usual, folder = _config.CACHE_DIR, cache_folder(function.__module__)
    _config.CACHE_DIR = str(folder)
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        _config.CACHE_DIR = usual
    _kernels.add(compiled)
    with suppress(AttributeError):
        compiled.compile = _alone(folder / f"{function.__name__}.lock")(compiled.compile)
    return cast(Function, compiled)


@contextmanager
def _alone(lock: Path) -> Iterator[None]:
    """Around loading or compiling a kernel: if another process is at it, wait for its result."""
    with _compiling, ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # then both compile it
            stack.enter_context(FileLock(lock, timeout=_SECONDS_FOR_ANOTHER_PROCESS))
        if gc.isenabled():  # it would search the compiler's many objects again and again
            gc.disable()
            stack.callback(gc.enable)
        yield


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes arrays."""
    return cast(Function, numba.njit(**_ALLOCATING_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    It goes without reference counting, which would cost more than a short loop does.
    """
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `helper`, and always inlined: for the inside of hot loops."""
    return cast(Function, numba.njit(**_INLINE_OPTIONS)(function))


@cache
def cache_home() -> Path:
    """What another process needs as NUMBA_CACHE_DIR to share this one's kernels."""
    home = Path(_config.CACHE_DIR or user_cache_dir()).absolute()
    with suppress(OSError):
        (home / _FOLDER).mkdir(parents=True, exist_ok=True)
        if os.access(home / _FOLDER, os.W_OK):
            return home
    logging.getLogger("pymc_hdplpcm").warning(
        f"Cannot write to {home}, so every run compiles its kernels anew. To keep them, set the "
        "environment variable NUMBA_CACHE_DIR to a folder that you can write to."
    )
    spare = tempfile.mkdtemp(prefix=f"{_FOLDER}-")
    os.environ["NUMBA_CACHE_DIR"] = spare  # or each spawned worker would compile them again
    atexit.register(shutil.rmtree, spare, ignore_errors=True)
    return Path(spare)


def cache_folder(module: str) -> Path:
    """Named after the source of a module and of all the kernels and families that it imports."""
    return cache_home() / _FOLDER / _digest(module)


@cache
def _digest(name: str) -> str:
    """A module that picks one of several imports at run time names it in `CACHED_WITH`."""
    module = sys.modules[name]
    source = Path(module.__file__ or "").read_text(encoding="utf-8")
    names = [*_KERNEL_IMPORT.findall(source), getattr(module, "CACHED_WITH", "")]
    imported = "".join(_digest(other) for other in names if other in sys.modules)
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


_awaiting: list[Callable[[], object]] = []


@contextmanager
def before_compiling(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` once, if the block comes to a kernel that is not in the cache."""
    _awaiting.append(action)
    try:
        yield
    finally:
        with suppress(ValueError):
            _awaiting.remove(action)


def _announce() -> None:
    logging.getLogger("pymc_hdplpcm").warning(
        "Compiling kernels for their first use. This can take a minute; they are then kept."
    )


def _listen() -> None:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, started: event.Event) -> None:
            if started.data["dispatcher"] in _kernels:
                while _awaiting:
                    _awaiting.pop(0)()

        def on_end(self, ended: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
    _awaiting.append(_announce)


with suppress(ImportError, AttributeError, ValueError):  # kernels work without it
    _listen()
