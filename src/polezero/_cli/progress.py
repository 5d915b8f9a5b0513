"""A progress bar on standard error, and a tidy end on SIGTERM, for commands that work on files."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[..., None]  # (done, total, label=None)


@contextmanager
def progress_bar(label: str, wanted: bool = True) -> Iterator[Advance]:
    """Shown only on a terminal, and erased at the end. Warnings print above it."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda *_: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    ) as bar:
        task = bar.add_task("".join(filter(str.isprintable, label)), total=None)

        def advance(done: float, total: float | None, label: str | None = None) -> None:
            bar.update(task, completed=done, total=total, description=label)

        yield advance


@contextmanager
def unwinding() -> Iterator[None]:
    """On SIGTERM or SIGHUP, leave through the `finally` blocks, which remove unfinished output."""
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    numbers = [number for number in endings if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
