"""Trying code that rests on numba's inner interfaces, so that kernels can go without it."""

import logging
import os
from contextlib import suppress
from functools import cache
from importlib import import_module

import llvmlite
import numba

from pymc_hdplpcm.kernels.jit import cache_folder


@cache
def works(module: str) -> bool:
    """Whether the module imports and its `check()` passes, which is kept for these versions.

    The environment variable HDPLPCM_PLAIN_KERNELS makes it false: a crash cannot be caught.
    """
    if os.environ.get("HDPLPCM_PLAIN_KERNELS", "0") not in ("", "0"):
        return False
    versions = f"numba {numba.__version__} and llvmlite {llvmlite.__version__}"
    try:
        check = import_module(module).check
        if not (passed := cache_folder(module) / f"passed with {versions}").exists():
            check()
            with suppress(OSError):  # then the next process checks again
                passed.parent.mkdir(exist_ok=True)
                passed.touch()
    except Exception as error:  # another version may fail in any way
        cause = ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
        logging.getLogger("pymc_hdplpcm").warning(
            f"{module} does not work with {versions} ({cause}), so fits use slower code in its "
            "place. `pip install --upgrade pymc-hdplpcm`, or an older numba, may bring it back."
        )
        return False
    return True
