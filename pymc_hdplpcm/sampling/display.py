"""The progress bar."""

import math
import time
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_SECONDS_BETWEEN_OUTPUTS = 0.2  # Jupyter drops the messages of a cell that sends too many


class Display:
    """One bar for all chains. In a log file it is one line a round."""

    def __init__(self, enabled: bool) -> None:
        self._console, self._enabled, self._title = Console(stderr=True), enabled, ""
        self._is_live = self._console.is_terminal and not self._console.is_jupyter
        self._output: Any = None  # in Jupyter, the handle of the cell's output
        self._shown_at = -math.inf
        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn()
        # No refreshing thread: workers are forked while the bar is shown.
        self._bar = Progress(
            *columns,
            TimeElapsedColumn(),
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not (enabled and self._is_live),
        )
        self._task = self._bar.add_task("Starting")

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        if self._output is not None and kind is None:
            self._output.update({"text/plain": f"{self._title}: ended."}, raw=True)

    def show(self, title: str, done: float, total: float) -> None:
        # Never quite complete, or the clock would stop between rounds.
        self._bar.update(
            self._task, description=title, completed=done, total=total + 1e-6, refresh=True
        )
        is_new, self._title = title != self._title, title
        if not self._enabled or self._is_live:
            return
        if not self._console.is_jupyter:
            if is_new:
                self._console.print(f"{title} ...", markup=False, highlight=False)
        elif is_new or time.monotonic() > self._shown_at + _SECONDS_BETWEEN_OUTPUTS:
            self._show_in_jupyter()

    def _show_in_jupyter(self) -> None:
        """rich's own live display needs ipywidgets there, which many notebooks lack."""
        from IPython.display import display

        bar, self._shown_at = self._bar.make_tasks_table(self._bar.tasks), time.monotonic()
        if self._output is None:
            self._output = display(bar, display_id=True)
        else:
            self._output.update(bar)
