"""The live loop: microphone -> clock -> tracker -> publisher and files."""

import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from polezero._errors import InputError, InputWarning
from polezero._streams.live.clock import Block, Clock, Lost
from polezero._streams.live.microphone import Microphone
from polezero._streams.live.recorder import Recorder
from polezero._streams.track import Track
from polezero._streams.tracker import Tracker
from polezero._streams.wire.publisher import Publisher

_BATCH = 5  # most blocks in one push, so that a request to stop is seen soon
_GRACE = 0.3  # seconds for tracking a backlog once asked to stop


class Service:
    def __init__(
        self,
        microphone: Microphone,
        tracker: Tracker,
        publisher: Publisher,
        sinks: Sequence[Callable[[Track], object]],
        recorder: Recorder | None,
    ) -> None:
        self._microphone = microphone
        self._tracker = tracker
        self._publisher = publisher
        self._sinks = sinks
        self._recorder = recorder
        self._clock = Clock(microphone.sample_rate)
        self._backlog: deque[Block | Lost] = deque()
        self._position = 0  # samples, the lost ones included

    def run(self, stopped: Callable[[], bool]) -> None:
        """Track until `stopped()` or until the microphone fails, and flush in either case."""
        while not stopped():
            if self._backlog:
                self._advance()
                continue
            try:
                self._place(self._microphone.read())
            except InputError:
                self._finish()
                raise
        self._finish()

    def _place(self, blocks: list[Block]) -> None:
        for block in blocks:
            self._backlog += self._clock.add(block)

    def _finish(self) -> None:
        self._place(self._microphone.drain())
        self._backlog += self._clock.finish()
        deadline = time.monotonic() + _GRACE
        while self._backlog and time.monotonic() < deadline:
            self._advance()
        self._emit(self._tracker.flush())
        if self._backlog:
            start = self._position
            while self._backlog:
                self._take()
            self._report_gap(start, "stopped before tracking")

    def _advance(self) -> None:
        start, taken = self._position, self._take()
        if isinstance(taken, Lost):
            self._emit(self._tracker._skip(taken.samples))
            self._report_gap(start, "lost")
        else:
            self._emit(self._tracker.push(taken))

    def _take(self) -> np.ndarray | Lost:
        """The next loss, or the next run of blocks as (samples, channels), once recorded."""
        first = self._backlog.popleft()
        if isinstance(first, Lost):
            self._position += first.samples
            if self._recorder:
                self._recorder.write_silence(first.samples)
            return first
        data = [first.data]
        while self._backlog and len(data) < _BATCH and isinstance(self._backlog[0], Block):
            data.append(self._backlog[0].data)
            self._backlog.popleft()
        samples = np.frombuffer(b"".join(data), np.float32).reshape(-1, self._microphone.channels)
        self._position += len(samples)
        if self._recorder:
            self._recorder.write(samples)
        return samples

    def _emit(self, track: Track) -> None:
        if len(track):
            self._publisher.write(track, self._clock.origin)
            for sink in self._sinks:
                sink(track)

    def _report_gap(self, start: int, what: str) -> None:
        rate = self._microphone.sample_rate
        begin, duration = start / rate, (self._position - start) / rate
        self._publisher.write_gap(begin, duration)
        warnings.warn(f"{what} {duration:.3f} s of audio at {begin:.3f} s", InputWarning, 1)
