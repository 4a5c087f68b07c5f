"""Worker processes that do not run the user's script, which then needs no main guard."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import cloudpickle

_hiding = threading.Lock()


class ScriptlessPool(ProcessPoolExecutor):
    """For the start methods "spawn" and "forkserver".

    With these, multiprocessing runs the main module again in each worker, so that pickles can
    refer to what it defines. Here tasks and results carry such definitions with them.
    """

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        task = cloudpickle.dumps(partial(function, *args, **kwargs))
        with _main_module_hidden():  # the pool starts its workers as tasks come
            return super().submit(_run, task)


@contextmanager
def _main_module_hidden() -> Iterator[None]:
    """A main module without a file, as in an interactive session, is not run again."""
    with _hiding:
        main = sys.modules["__main__"]
        stand_in = ModuleType("__main__")
        # Other threads may look up the script's names meanwhile.
        vars(stand_in).update(vars(main), __file__=None, __spec__=None)
        sys.modules["__main__"] = stand_in
        try:
            yield
        finally:
            sys.modules["__main__"] = main


class _ByValue:
    """Goes through plain pickle, and comes out as the value that it was given."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Callable[[bytes], object], tuple[bytes]]:
        return cloudpickle.loads, (cloudpickle.dumps(self._value),)


def _run(task: bytes) -> _ByValue:
    return _ByValue(cloudpickle.loads(task)())
