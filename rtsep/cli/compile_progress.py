"""The progress of a first start, or of other compiling."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from rtsep.cli.printing import notify

_TITLE = "Compiling for this processor"
_PLAIN_STEP = 0.25


def compiling_progress() -> AbstractContextManager[Callable[[float], None]]:
    """The title is said once in a process."""
    from rtsep.compiled.cache import is_first_announcement

    if is_first_announcement():
        return showing_progress(f"{_TITLE}, once", f"{_TITLE}. This happens once.")
    return showing_progress("Compiling", "")


@contextmanager
def showing_progress(title: str, first_line: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and a few plain lines anywhere else."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
            task = bar.add_task(title, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    steps_said = 0

    def report(share: float) -> None:
        nonlocal steps_said
        if (steps := int(share / _PLAIN_STEP)) > steps_said:
            steps_said = steps
            with suppress(OSError):
                notify(f"Compiling: {steps * _PLAIN_STEP:.0%}")

    if first_line:
        notify(first_line)
    yield report
