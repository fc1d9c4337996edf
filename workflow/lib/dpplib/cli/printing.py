"""The package's messages, warnings and progress, on stderr."""

import logging
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dpplib.errors import DataWarning
from dpplib.messages import LOGGER

_SECONDS_BETWEEN_LINES = 15


def say(message: str) -> None:
    """As plain text: users' names are never read as markup."""
    print(message, file=sys.stderr, flush=True)


@contextmanager
def printing_messages() -> Iterator[None]:
    printer, level = _Printer(), LOGGER.level
    LOGGER.addHandler(printer)
    LOGGER.setLevel(logging.DEBUG)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.showwarning = printer.show_warning
            yield
    finally:
        printer.remove_bar()
        LOGGER.removeHandler(printer)
        LOGGER.setLevel(level)


class _Printer(logging.Handler):
    """Progress is a bar on a terminal, and else a line now and then."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._started: float | None = None
        self._last_line = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "share_done"):
            self._show_progress(record.share_done)
        else:
            self.remove_bar()
            say(record.getMessage())

    def show_warning(self, message: Warning | str, *where: Any, **more: Any) -> None:
        self.remove_bar()
        say(f"Warning: {message}")

    def remove_bar(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None

    def _show_progress(self, share: float) -> None:
        from dpplib.text.words import duration  # late: `--help` needs no NumPy

        now = time.monotonic()
        if self._started is None:
            self._started = self._last_line = now
        text = f"{share:.0%} done"
        if 0 < share < 1:
            text += f", about {duration((now - self._started) * (1 - share) / share)} left"
        if sys.stderr.isatty():
            self._bar = self._bar or _new_bar()
            self._bar.update(self._bar.task_ids[0], completed=share, description=text)
        elif now - self._last_line >= _SECONDS_BETWEEN_LINES and share < 1:
            say(text)
            self._last_line = now


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2)
    bar.add_task("", total=1)
    bar.start()
    return bar
