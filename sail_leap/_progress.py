"""The progress bar, which shows on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count

from leap.support.wording import printable


@contextmanager
def _bar(label: str) -> Iterator[Callable[..., None]]:
    if not sys.stderr.isatty():
        yield lambda **changes: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    console = Console(file=sys.stderr)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
    ) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda **changes: bar.update(task, **changes)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes how much is done, and of how much. The bar pulses until it is called."""
    with _bar(label) as update:
        yield lambda done, total: update(completed=done, total=total)


@contextmanager
def pulsing_bar(label: str) -> Iterator[Callable[[str], None]]:
    """For work of unknown length. Yields a function that takes a new label."""
    with _bar(label) as update:
        yield lambda text: update(description=printable(text))


@contextmanager
def counting_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each of `total` units of work."""
    with progress_bar(label) as show:
        done = count(1)
        yield lambda: show(next(done), total)
