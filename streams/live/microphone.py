"""Captures blocks of samples into a bounded buffer."""

import queue
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from polezero._errors import InputError
from polezero._streams.live import devices
from polezero._streams.live.clock import Block
from polezero._streams.settings import check_rate

# Seconds. Waking costs far more than tracking, so this trades processor time against latency.
# It is a whole number of samples at 22.05, 44.1 and 48 kHz: a block that is not, at the sound
# server's own rate, often waits for the next one.
_BLOCK = 0.02
_CAPACITY = 250  # blocks
_SILENCE = 2.2  # seconds with no block, after which the device has frozen
_POLL = 0.05
_CLOSE_TIMEOUT = 0.3


class Microphone:
    """An open input, as a context manager. Its blocks hold interleaved float32 samples."""

    def __init__(
        self,
        device: str | None = None,
        rate: float | None = None,
        channel: int | None = None,
        stopped: Callable[[], bool] = lambda: False,
    ) -> None:
        self.channels = 1 if channel is None else channel + 1
        # Not SimpleQueue: in Python 3.11 its `get` waits for ever if a signal meets the timeout.
        self._blocks: queue.Queue[Block] = queue.Queue(_CAPACITY)
        self._position = 0
        self._finished = False
        self._silence = 0.0
        self._stopped = stopped
        wanted = None if rate is None else check_rate(rate)
        devices.guarded(lambda: self._open(device, wanted), stopped=stopped)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(InputError):
            devices.guarded(self._stream.close, _CLOSE_TIMEOUT)

    def start(self) -> None:
        devices.guarded(lambda: self._attempt(self._stream.start), _SILENCE, self._stopped)

    def read(self) -> list[Block]:
        """Every block that waits, or after a moment none. Raises once the device has failed."""
        finished, began = self._finished, time.monotonic()
        try:
            first = self._blocks.get(timeout=_POLL)
        except queue.Empty:
            # Time in which this process was itself stopped is no fault of the device.
            self._silence += min(time.monotonic() - began, 4 * _POLL)
            if finished:
                cause = "it was unplugged, or the sound server stopped"
            elif self._silence > _SILENCE:
                cause = f"it has sent no audio for {_SILENCE:.0f} s"
            else:
                return []
            raise InputError(f"lost the microphone {self.name!r}: {cause}") from None
        self._silence = 0.0
        return [first, *self.drain()]

    def drain(self) -> list[Block]:
        return [self._blocks.get() for _ in range(self._blocks.qsize())]

    def _open(self, wanted: str | None, rate: float | None) -> None:
        device = devices.choose(devices.list_inputs(), wanted)
        if self.channels > device.channels:
            raise InputError(
                f"there is no channel {self.channels - 1}: "
                f"{device.name!r} has {device.channels}, counted from 0"
            )
        self.name = device.name
        self.sample_rate = devices.choose_rate(device, self.channels, rate)
        self._stream = self._attempt(
            devices.load_portaudio().RawInputStream,
            device=device.number,
            samplerate=self.sample_rate,
            channels=self.channels,
            dtype="float32",
            blocksize=round(_BLOCK * self.sample_rate),
            latency="low",
            callback=self._on_block,
            finished_callback=self._on_finish,
        )

    def _attempt(self, call: Callable[..., Any], **arguments: Any) -> Any:
        try:
            return call(**arguments)
        except devices.load_portaudio().PortAudioError as error:
            raise InputError(f"cannot capture from {self.name!r}: {error}") from None

    def _on_block(self, data: Any, length: int, _times: Any, status: Any) -> None:
        with suppress(queue.Full):  # the next block's position will show the loss
            block = Block(time.monotonic(), self._position, length, status.input_overflow, data[:])
            self._blocks.put_nowait(block)
        self._position += length

    def _on_finish(self) -> None:
        self._finished = True
