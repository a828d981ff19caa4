"""Show a run's progress: as a bar on a terminal, and as plain lines anywhere else."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

import rich.progress
from rich.console import Console

from ensemble.api import Progress, Watcher
from ensemble.cli.terminal import say


def describe(progress: Progress) -> str:
    """Put progress in words.

    >>> describe(Progress(done=5000, total=20000, elapsed=2.0, seconds_left=75.2, share=0.031))
    '5,000 of 20,000 graphs, 3% of the work, 0:01:15 left'
    """
    text = f"{progress.done:,} of {progress.total:,} graphs"
    if progress.share is None:
        return f"{text}, measuring what they cost"
    if progress.seconds_left is None:
        return text
    left = timedelta(seconds=round(progress.seconds_left))
    return f"{text}, {int(100 * progress.share)}% of the work, {left} left"


@contextmanager
def shown_progress() -> Iterator[Watcher]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    columns = rich.progress.BarColumn(bar_width=24), rich.progress.TextColumn("{task.description}")
    bar = rich.progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    task = bar.add_task("", total=1)

    def update(progress: Progress) -> None:
        bar.update(task, completed=progress.share or 0)
        bar.update(task, description=describe(progress))
        if progress.done < progress.total:
            bar.start()
        else:
            bar.stop()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


class _Lines:
    """Print a line now and then, and less often as the run goes on."""

    def __init__(self) -> None:
        self._due = 0.0

    def __call__(self, progress: Progress) -> None:
        if progress.elapsed >= self._due or progress.done == progress.total:
            self._due = progress.elapsed + min(max(5, progress.elapsed / 10), 300)
            say(describe(progress))
