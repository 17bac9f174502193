"""Showing how far a run or a sweep is."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Watch(NamedTuple):
    show: Callable[[int], None]  #: is told how many are done
    say: Callable[[str], None]  #: prints a line


@contextmanager
def watching(total: int, noun: str, is_wanted: bool | None = True) -> Iterator[Watch]:
    """A bar with the time left on a terminal. In a log, a line at each tenth, or with None none."""
    if is_wanted is None:
        is_wanted = bool(sys.stderr and sys.stderr.isatty())
    if not is_wanted:
        yield Watch(lambda done: None, lambda line: None)
        return
    from rich import progress
    from rich.console import Console

    errors = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    if not errors.is_terminal:
        yield Watch(_log(errors.print, total, noun), errors.print)
        return
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    with progress.Progress("{task.description}", *columns, console=errors, transient=True) as bar:
        task = bar.add_task("Starting (a first run compiles)", total=total)

        def show(done: int) -> None:
            if done:
                bar.update(task, completed=done, description="Writing" if done == total else noun)

        yield Watch(show, errors.print)


def _log(say: Callable[[str], None], total: int, noun: str) -> Callable[[int], None]:
    """A function that is told how many are done, and says a line for each tenth it passes."""
    tenths = sorted({math.ceil(total * tenth / 10) for tenth in range(1, 11)} - {0})
    before: int | None = None

    def log(done: int) -> None:
        nonlocal before
        if before is None:
            before = done - 1  # a run may be resumed
        for tenth in tenths:
            if before < tenth <= done:
                say(f"{noun} {tenth:,} of {total:,} done")
        before = done

    return log
