"""The choice of what fits the frames: `native`, `fixed` or `gasp`."""

from polezero._ident.tracking.fits import Fitter
from polezero._streams.settings import Settings


def on_engine(
    native: Fitter, settings: Settings, exits: tuple[int, int, int], frame: int | None = None
) -> Fitter:
    """The fitter for `settings.engine`. `exits` and `frame` are those of the machine's `Task`."""
    if settings.engine == "native":
        return native
    from polezero._gasp.engine import GaspEngine, Task  # slow to import, and seldom wanted

    task = Task(
        settings.engine, settings.error, settings.matrix, settings.preemphasis, exits, frame
    )
    # The native fitter stays on as the host, which chooses orders and cold starts.
    return GaspEngine(task, host=native)
