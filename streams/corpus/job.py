"""One recording -> its outputs, in memory that does not grow with its length."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from itertools import chain
from typing import Any, Protocol

import numpy as np

from polezero._streams.audio import open_audio
from polezero._streams.audio.pcm import raw_layout
from polezero._streams.corpus.request import Job
from polezero._streams.pipeline import track_source
from polezero._streams.storage.about import describe
from polezero._streams.storage.writers import open_writer
from polezero._streams.track import Track


class Sink(Protocol):
    def write(self, track: Track) -> None: ...


def run_job(
    job: Job,
    *,
    progress: Callable[[float, float | None], None] | None = None,
    publisher: AbstractContextManager[Sink] | None = None,
    **notes: Any,
) -> None:
    """`progress` gets the seconds done and their total. `notes` are stored with the settings."""
    with ExitStack() as stack:
        source = stack.enter_context(open_audio(job.source, job.raw and raw_layout(*job.raw)))
        rate, samples, plot, table, writer = source.sample_rate, 0, None, None, None
        sinks: list[Sink] = []
        if job.intervals:
            from polezero._streams.measure.intervals import IntervalTable

            sinks.append(table := IntervalTable(source.name, job.intervals))
        if job.plot:
            from polezero._streams.render.plot import Plot

            sinks.append(plot := Plot(source.name, rate, job.settings))

        def on_block(block: np.ndarray) -> None:
            nonlocal samples
            samples += len(block)
            if plot:
                plot.listen(block)
            if progress:
                progress(samples / rate, source.length and source.length / rate)

        pieces = track_source(source, job.settings, on_block)
        first = next(pieces)  # bad audio fails before anything is opened or waited for
        if publisher:
            sinks.append(stack.enter_context(publisher))
        if job.form and not table:
            opened = open_writer(job.output, first.settings, rate, form=job.form, **notes)
            sinks.append(writer := stack.enter_context(opened))
        for piece in chain([first], pieces):
            for sink in sinks:
                sink.write(piece)
        if plot and job.plot:
            plot.save(job.plot)
        if writer:
            writer.duration = samples / rate
        if table and job.form:
            about = describe(first.settings, rate, table="intervals", **notes)
            table.save(job.output, job.form, about, samples / rate)
