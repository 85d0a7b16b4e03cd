"""The progress bar of the commands that move a large file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn


@contextmanager
def progress_bar(title: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the number of bytes just dealt with. The total may be unknown."""
    with Progress(title, BarColumn(), DownloadColumn(), TimeRemainingColumn(), console=Console()) as bar:
        task = bar.add_task(title, total=total)
        yield lambda count: bar.advance(task, count)
