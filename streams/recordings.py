"""A recording to track: audio, or under a preset that reads them, a table of logged values."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from itertools import chain

import numpy as np

from polezero._errors import InputError
from polezero._streams.audio import naming, open_audio
from polezero._streams.audio.files import STDIN, AudioFile, name_of, open_bytes
from polezero._streams.audio.pcm import PcmFormat
from polezero._streams.audio.source import Source, warn
from polezero._streams.presets import PRESETS
from polezero._streams.settings import Settings, at_rate, check_rate
from polezero._streams.storage.signatures import kind_of
from polezero._streams.table_options import UNSAID, TableOptions


@contextmanager
def open_recording(
    given: AudioFile,
    settings: Settings,
    raw: PcmFormat | None = None,
    table: TableOptions = UNSAID,
) -> Iterator[tuple[Source, Settings]]:
    """The source, and the settings for it: a table's input becomes a channel, and a hop is set."""
    name = name_of(given)
    with ExitStack() as stack:
        file = None
        with naming(name):
            if PRESETS[settings.preset].reads_tables and not raw:
                file, size = open_bytes(given, stack)
                if size is None and given != STDIN:
                    given = file  # a pipe cannot be opened twice
            if file and _is_table(file):
                source = _open_table(name, file, table, settings)
                settings = replace(settings, input_channel=1 if source.channels == 2 else None)
            else:
                file = None
        if not file:
            source = replace(stack.enter_context(open_audio(given, raw)), name=name)
            _check_not_a_table(source, table)
        with naming(name):
            rate = check_rate(source.sample_rate, settings.preset)
        yield source, at_rate(settings, rate)


def _is_table(file: io.BufferedIOBase) -> bool:
    from polezero._streams.tables.lines import is_text

    start = file.peek(1)  # type: ignore[attr-defined]  # whatever has come, without waiting for more
    return bool(start) and not kind_of(start[:12]) and is_text(start)


def _check_not_a_table(source: Source, table: TableOptions) -> None:
    if table.sample_rate not in (None, source.sample_rate):
        raise InputError(
            f"{source.name}: its sample rate is {source.sample_rate:g} Hz, "
            f"not {table.sample_rate!r}; give no rate with a file of audio"
        )
    for option, value in asdict(replace(table, sample_rate=None)).items():
        if value is not None:
            raise InputError(
                f"{source.name}: it is audio, and --{option.replace('_', '-')} is for a table "
                "under preset system"
            )


def _open_table(
    name: str, file: io.BufferedIOBase, table: TableOptions, settings: Settings
) -> Source:
    from polezero._streams.tables.columns import sample_rate, stream_columns
    from polezero._streams.tables.roles import RECORD

    if settings.channel is not None or settings.input_channel not in (None, 1):
        raise InputError("a table has no channels: choose with --column and --input-column")
    chosen = {"output": table.column, "input": table.input_column}
    arriving = stream_columns(file, RECORD, table.decimal, chosen)
    head = next(arriving)
    rate = sample_rate(head) if table.sample_rate is None else table.sample_rate
    if rate is None:
        raise InputError("it has no column of times: give its sample rate, as with --sample-rate 1")
    if "weight" in head:
        warn(name, "its weights are not used in tracking")
    roles = [role for role in ("output", "input") if role in head]
    if settings.input_channel is not None and "input" not in roles:
        raise InputError("it has no column named input: choose one with --input-column")

    def blocks() -> Iterator[np.ndarray]:
        with naming(name):
            for columns in chain([head], arriving):
                yield np.column_stack([columns[role].values for role in roles])

    return Source(name, rate, len(roles), None, blocks())
