"""Jobs run in processes of this machine.

In the standard library's pools, a worker that dies hangs or breaks the whole pool, and nobody
learns which job it had. Here each worker has one job and its own pipe.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from polezero._streams.corpus.request import Job, Outcome

_TRIES = 2  # a worker may be killed through no fault of its job
_GRACE = 5  # seconds for a worker to remove its unfinished output


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_here(jobs: Sequence[Job], processes: int) -> Generator[tuple[Job, Outcome]]:
    """Yield each job with its outcome, as they finish."""
    waiting = deque((job, 1) for job in jobs)
    workers: dict[Any, Any] = {}
    busy: dict[Any, tuple[Job, int]] = {}

    def assign(pipe: Connection) -> None:
        if waiting:
            busy[pipe] = waiting.popleft()
            with suppress(OSError):  # a dead worker shows when its answer is read
                pipe.send(busy[pipe][0])
        else:
            pipe.close()

    try:
        while waiting or busy:
            while waiting and len(busy) < processes:
                assign(_start(workers))
            ready: list[Any] = wait(list(busy))
            for pipe in ready:
                job, tries = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    pipe.close()
                    (dead := workers.pop(pipe)).join()
                    if tries < _TRIES:
                        waiting.appendleft((job, tries + 1))
                        continue
                    cause = f"the process that tracked it died, with status {dead.exitcode}"
                    outcome = Outcome(fault=f"{job.source}: {cause}")
                else:
                    assign(pipe)
                yield job, outcome
    finally:
        for pipe in busy:
            workers[pipe].terminate()
        for pipe, worker in workers.items():
            pipe.close()
            worker.join(_GRACE)
            worker.kill()


def _start(workers: dict[Any, Any]) -> Connection:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes are the parallelism
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    worker = context.Process(target=_serve, args=[theirs], daemon=True)
    worker.start()
    theirs.close()
    workers[ours] = worker
    return ours


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: sys.exit(1))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    from polezero._streams.corpus.worker import complete

    with suppress(EOFError, OSError):
        while True:
            pipe.send(complete(pipe.recv()))
    os._exit(0)  # nothing is left to save, and the parent is waiting


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    if hasattr(signal, "pthread_kill"):  # which also wakes a thread that waits on its pipe
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    else:
        signal.raise_signal(signal.SIGTERM)
