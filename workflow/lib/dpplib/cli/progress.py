"""Progress and time left, on stderr: a bar on a terminal, else a line now and then."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from dpplib.cli.common import say
from dpplib.report.words import duration

_SECONDS_BETWEEN_LINES = 15


@contextmanager
def progress(*, quiet: bool = False) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the share that is done."""
    console, started = Console(stderr=True), time.monotonic()
    last_line, last_share, finish = started, 0.0, None
    columns = BarColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=console, transient=True, disable=quiet or not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=1)

        def report(share: float) -> None:
            nonlocal last_line, last_share, finish
            now = time.monotonic()
            if share > last_share:
                last_share, finish = share, started + (now - started) / share
            text = f"{share:.0%} done" + (
                f", about {duration(finish - now)} left" if finish else ""
            )
            bar.update(task, completed=share, description=text)
            if bar.disable and not quiet and now - last_line >= _SECONDS_BETWEEN_LINES:
                say(text)
                last_line = now

        yield report
