"""`polezero track`."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from polezero._cli.options import with_settings
from polezero._cli.progress import progress_bar, unwinding
from polezero._cli.publishing import Publishing, open_publisher, with_publishing
from polezero._cli.reading import Channels, Encoding, Rate, input_path, raw_description
from polezero._errors import InputError
from polezero._streams.corpus.request import Intervals, Job
from polezero._streams.settings import Settings
from polezero._streams.storage.formats import check_format, format_of, named_format, paths_for

_MOST_JOBS = 1024


@with_settings
@with_publishing
@unwinding()
def track(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE", help="Audio files or folders; - is standard input."),
    ],
    *,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="A .csv, .jsonl, .npz, .parquet or .Formant file, or a folder for several "
            "inputs. By default CSV goes to standard output.",
        ),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="The format, where OUT has no suffix."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="PNG", help="Draw the tracks on a spectrogram (.png, .svg or .pdf)."),
    ] = None,
    textgrid: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Give a row for each labelled interval of this TextGrid, or of those in a folder.",
        ),
    ] = None,
    tier: Annotated[
        str | None, typer.Option(metavar="NAME", help="The TextGrid's tier, by name or number.")
    ] = None,
    points: Annotated[
        str | None,
        typer.Option(
            metavar="20,50,80", help="Where to measure, in % of the interval. Default 50."
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", help="Files at a time. By default one a core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the files on this Dask cluster.")
    ] = None,
    rate: Rate = None,
    encoding: Encoding = None,
    channels: Channels = None,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Show no progress bar or summary.")
    ] = False,
    settings: Settings,
    publishing: Publishing,
) -> None:
    """Track the formants and antiformants of recordings."""
    if "" in (*files, output):
        raise InputError("a file's name is empty")
    if jobs is not None and not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"--jobs must be from 1 to {_MOST_JOBS}, not {jobs}")
    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both: a cluster has its own workers")
    if textgrid is None and (tier is not None or points is not None):
        raise InputError("--tier and --points need --textgrid")
    intervals = Intervals(textgrid, tier, _percentages(points)) if textgrid else None
    raw = raw_description(rate, encoding, channels)
    path = None if output in (None, "-", "/dev/stdout") else Path(output or "")
    job = Job(files[0], path, form, settings, raw, intervals, plot)
    several = len(files) > 1 or (files != ["-"] and os.path.isdir(files[0]))
    to_folder = output is not None and (output.endswith(os.sep) or os.path.isdir(output))
    if several or scheduler is not None:
        from polezero._cli.corpus import track_corpus

        _check_corpus(files, job, to_folder, publishing)
        job = replace(job, form=_format(path, job, to_folder=True))
        track_corpus([Path(file) for file in files], job, jobs, scheduler, quiet)
        return
    job = replace(job, form=_format(path, job, to_folder))
    if to_folder and path:
        if files == ["-"]:
            raise InputError("standard input has no name for its output: give -o a file")
        job = replace(job, output=path / f"{Path(job.source).stem}.{job.form}")
        if os.path.exists(job.source):
            path.mkdir(parents=True, exist_ok=True)
    if publishing.publish is not None and output is None and form is None and not intervals:
        job = replace(job, form=None)
    _track_one(job, publishing, quiet)


def _percentages(text: str | None) -> tuple[float, ...]:
    try:
        words = ("50" if text is None else text).replace("%", "").split(",")
        points = tuple(float(f"{float(word):g}") + 0.0 for word in words)
    except ValueError:
        points = ()
    if not points or not all(0 <= point <= 100 for point in points):
        raise InputError(f"--points must be percentages from 0 to 100, as 20,50,80, not {text!r}")
    if len(set(points)) < len(points):
        raise InputError(f"--points names a point twice: {text}")
    if 0 < max(points) < 1:
        raise InputError("--points are percentages, not fractions: give 50, not 0.5")
    return points


def _format(path: Path | None, job: Job, to_folder: bool) -> str:
    form = check_format(job.form or "csv") if to_folder else format_of(path, job.form)
    if job.intervals and form not in ("csv", "jsonl"):
        raise InputError(f"a table of intervals is csv or jsonl, not {form}")
    return form


def _check_corpus(files: list[str], job: Job, to_folder: bool, publishing: Publishing) -> None:
    if "-" in files:
        raise InputError("standard input can only be tracked alone, on this machine")
    for flag, value in [("--plot", job.plot), ("--publish", publishing.publish)]:
        if value is not None:
            raise InputError(f"{flag} takes one file, and no folder or --scheduler")
    if job.output is None:
        raise InputError("the outputs of a corpus need a folder: give -o")
    if not to_folder and (job.output.exists() or named_format(job.output.suffix)):
        raise InputError(f"the outputs of a corpus need a folder, not the file {job.output}")
    if job.intervals and not job.intervals.textgrid.is_dir():
        raise InputError("with a folder or several files, --textgrid is a folder of TextGrids")


def _track_one(job: Job, publishing: Publishing, quiet: bool) -> None:
    from polezero._streams.corpus.job import run_job
    from polezero._streams.corpus.plan import find_textgrid, protect_inputs
    from polezero._streams.render.plot import check_plot
    from polezero._streams.storage.writers import check_output

    inputs, name = [input_path(job.source)], Path(Path(job.source).name)
    if grid := job.intervals:
        if grid.textgrid.is_dir():
            grid = replace(grid, textgrid=find_textgrid(grid.textgrid, name))
            job = replace(job, intervals=grid)
        inputs.append(grid.textgrid)
    outputs = paths_for(job.output, job.form) if job.output and job.form else []
    check_output(job.output, job.form)
    if job.plot:
        check_plot(job.plot)
        if job.output and job.plot.resolve() == job.output.resolve():
            raise InputError(f"-o and --plot are both {job.plot}")
        outputs.append(job.plot)
    protect_inputs(inputs, outputs)
    publisher = None if publishing.publish is None else open_publisher(publishing)
    prints = job.form and job.output is None and sys.stdout.isatty()
    with progress_bar(str(name), not quiet and not prints) as advance:
        run_job(job, progress=advance, publisher=publisher)
