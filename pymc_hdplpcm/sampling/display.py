"""The progress bar."""

from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn


class Display:
    """One bar for all chains. In a log file it is one line a round."""

    def __init__(self, enabled: bool) -> None:
        self._console, self._enabled, self._title = Console(stderr=True), enabled, ""
        self._is_live = self._console.is_terminal or self._console.is_jupyter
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

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show(self, title: str, done: float, total: float) -> None:
        # Never quite complete, or the clock would stop between rounds.
        self._bar.update(
            self._task, description=title, completed=done, total=total + 1e-6, refresh=True
        )
        if self._enabled and not self._is_live and title != self._title:
            self._console.print(f"{title} ...", markup=False, highlight=False)
        self._title = title
