"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import logging
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_IMPORT = re.compile(rf"^from ({re.escape(__package__)}\.\w+) import", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
_config: Any = numba.config  # its settings are made at run time

# numba compiles a function anew for each literal that it is called with, but not for these.
YES, NO = cast(tuple[bool, bool], (np.True_, np.False_))
FIRST, SECOND, NO_INDEX = cast(list[int], list(np.array([0, 1, -1], dtype=np.int64)))


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and is cached on disk."""
    # numba notices edits to a function's own file only, so the folder is named after the source
    # of all that the file calls. It is read once, when the function is decorated.
    usual = _config.CACHE_DIR
    _config.CACHE_DIR = str(_cache_root() / _digest(function.__module__))
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    finally:
        _config.CACHE_DIR = usual


def helper(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    It goes without reference counting, which would cost more than a short loop does.
    """
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inline(function: Function) -> Function:
    """As `helper`, and always inlined: for the inside of hot loops."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


@cache
def _cache_root() -> Path:
    root = Path(_config.CACHE_DIR or user_cache_dir()) / "pymc-hdplpcm"
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError:
        pass
    else:
        if os.access(root, os.W_OK):
            return root
    return Path(tempfile.mkdtemp(prefix="pymc-hdplpcm-"))


@cache
def _digest(module: str) -> str:
    source = Path(sys.modules[module].__file__ or "").read_text(encoding="utf-8")
    imported = "".join(_digest(name) for name in _KERNEL_IMPORT.findall(source))
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


class _CompilationNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and str(started.data["dispatcher"].__module__).startswith(__package__):
            self.said = True
            logging.getLogger("pymc_hdplpcm").warning(
                "Compiling kernels for their first use. This can take a minute; they are then kept."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
