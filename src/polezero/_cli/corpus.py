"""`polezero track` on a folder or several files."""

import os
import sys
import warnings
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import typer

from polezero._cli.progress import progress_bar
from polezero._errors import InputError, InputWarning
from polezero._streams.corpus.plan import (
    find_recordings,
    find_textgrid,
    name_outputs,
    protect_inputs,
)
from polezero._streams.corpus.pool import available_cores, run_here
from polezero._streams.corpus.request import Job
from polezero._streams.storage.formats import paths_for


def track_corpus(
    inputs: list[Path], pattern: Job, processes: int | None, scheduler: str | None, quiet: bool
) -> None:
    """Do for each recording what `pattern` asks, whose `output` is the folder to mirror into."""
    jobs, faults = _plan(inputs, pattern)
    sizes = {job.source: _size(job.source) for job in jobs}
    jobs.sort(key=lambda job: -sizes[job.source])  # so that no long one is left to run alone
    if scheduler is None:
        outcomes = run_here(jobs, processes or available_cores())
    else:
        from polezero._streams.corpus.cluster import run_on_cluster

        outcomes = run_on_cluster(jobs, scheduler)
    done, total, tracked, skipped = 0, sum(sizes.values()), 0, 0
    try:
        with closing(outcomes), progress_bar(f"0/{len(jobs)} files", not quiet) as advance:
            for count, (job, outcome) in enumerate(outcomes, 1):
                for text in outcome.warnings:
                    warnings.warn(text, InputWarning, 1)
                if outcome.fault:
                    faults.append(outcome.fault)
                skipped += outcome.skipped
                tracked += not (outcome.skipped or outcome.fault)
                done += sizes[job.source]
                advance(done, total, f"{count}/{len(jobs)} files")
    finally:
        if (tracked or skipped or faults) and not quiet:
            summary = f"{tracked} tracked, {skipped} already done, {len(faults)} failed"
            print(summary, file=sys.stderr)
        for fault in sorted(faults):
            print(f"polezero: {fault}", file=sys.stderr)
    if faults:
        raise typer.Exit(1)


def _plan(inputs: list[Path], pattern: Job) -> tuple[list[Job], list[str]]:
    folder, form, grids = pattern.output, pattern.form, pattern.intervals
    assert folder
    assert form
    if form == "parquet":
        from polezero._streams.storage.writers.parquet import import_arrow

        import_arrow()
    corpus = find_recordings(inputs, pattern.raw is not None)
    if not corpus.places and not corpus.faults:
        kind = ".raw or .pcm" if pattern.raw else "audio"
        raise InputError(f"there are no {kind} files in {', '.join(map(str, inputs))}")
    outputs = name_outputs(corpus.places.values(), form)
    jobs = [
        replace(
            pattern,
            source=str(path),
            output=folder / outputs[place],
            intervals=grids and replace(grids, textgrid=find_textgrid(grids.textgrid, place)),
        )
        for path, place in corpus.places.items()
    ]
    written = (path for output in outputs.values() for path in paths_for(folder / output, form))
    protect_inputs(corpus.places, written)
    folder.mkdir(parents=True, exist_ok=True)
    return jobs, corpus.faults


def _size(path: str) -> int:
    """The work that a file is likely to take, for the progress bar."""
    return 4096 + (os.path.getsize(path) if os.path.isfile(path) else 0)
