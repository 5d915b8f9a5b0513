"""Users' arrays -> float64 samples: one channel, or a system's output and input."""

import numpy as np
from numpy.typing import ArrayLike

from polezero._errors import InputError
from polezero._streams._mixer import mix
from polezero._streams.settings import MAX_CHANNELS, SCOPES, Settings


class Mixer:
    """Turns successive blocks of a stream into mono, whatever their sizes.

    With no `channel` it takes the mean, without silent channels and with inverted ones turned.
    """

    def __init__(self, sample_rate: float, channel: int | None) -> None:
        self._rate = sample_rate
        self._channel = channel
        self._channels = 0
        self._state: np.ndarray | None = None
        self._leader = 0

    def push(self, block: ArrayLike) -> np.ndarray:
        """The block as contiguous mono, which is the block itself if it needs no change."""
        values = as_array(block)
        if not len(values):
            return np.empty(0)
        channels = 1 if values.ndim == 1 else values.shape[1]
        if channels != self._channels:
            self._begin(values.shape, channels)
        if values.ndim == 1:
            return as_floats(values)
        if channels == 1 or self._channel is not None:
            return as_floats(values[:, self._channel or 0])
        if self._state is None:
            self._state = np.zeros((4, channels))
            self._state[-1] = 1
        mono = np.empty(len(values))
        self._leader = mix(as_floats(values), mono, self._state, self._leader, self._rate)
        return mono

    def _begin(self, shape: tuple[int, ...], channels: int) -> None:
        if channels > MAX_CHANNELS or (shape[0] <= 8 and channels > 64):
            if shape[0] < channels:
                raise InputError(
                    f"audio of shape {shape} looks transposed: give (samples, channels), as with .T"
                )
            raise InputError(f"audio may have up to {MAX_CHANNELS} channels, not {channels}")
        if channels == 0:
            raise InputError(f"audio of shape {shape} has no channels")
        if self._channels:
            raise InputError(f"the number of channels changed from {self._channels} to {channels}")
        if self._channel is not None and self._channel >= channels:
            have = "one channel, 0" if channels == 1 else f"channels 0 to {channels - 1}"
            raise InputError(f"there is no channel {self._channel}: the audio has {have}")
        self._channels = channels


def output_channel(settings: Settings) -> int | None:
    """The channel that is tracked, or None for the mix. Beside an input, it is the first other."""
    if settings.channel is None and settings.input_channel is not None:
        return int(settings.input_channel == 0)
    return settings.channel


class Signals:
    """Turns successive blocks into what is analysed: mono, or the columns (output, input)."""

    def __init__(self, sample_rate: float, settings: Settings) -> None:
        self._settings = settings
        self._output = Mixer(sample_rate, output_channel(settings))
        self._input = Mixer(sample_rate, settings.input_channel)
        self._paired: bool | None = None

    def push(self, block: ArrayLike, input: ArrayLike | None = None) -> np.ndarray:
        if self._settings.input_channel is not None:
            if input is not None:
                raise InputError("give input or input_channel, not both")
            input = block = as_array(block)
            if len(block) and block.size == len(block):
                raise InputError("input_channel needs two channels, and the audio has one")
        elif input is not None:
            input = self._checked(as_array(input), len(as_array(block)))
        if self._paired == (input is None) and len(as_array(block)):
            raise InputError("give the input with every block, or with none")
        output = self._output.push(block)
        if not len(output):
            return output
        if input is not None:
            output = np.column_stack([output, self._input.push(input)])
        self._paired = input is not None
        return output

    def _checked(self, input: np.ndarray, length: int) -> np.ndarray:
        if "input_channel" in SCOPES[self._settings.preset].unused:
            raise InputError(f'preset {self._settings.preset} takes no input: use preset="system"')
        check_input(input, length)
        return input


def check_input(input: np.ndarray, length: int) -> None:
    if input.size != len(input):
        raise InputError(f"the input must be one signal, of shape (samples,), not {input.shape}")
    if len(input) != length:
        raise InputError(f"the input has {len(input)} samples, and the output has {length}")


def as_array(audio: ArrayLike) -> np.ndarray:
    """Audio as a real array of one or two dimensions, with no copy if it is one."""
    if type(audio) is not np.ndarray or audio.dtype.kind == "O":
        audio = _converted(audio)
    if audio.dtype.kind not in "fiu":
        raise InputError(f"samples must be real numbers, not {audio.dtype.name}")
    if audio.ndim not in (1, 2):
        raise InputError(f"audio must be (samples,) or (samples, channels), not {audio.shape}")
    return audio


def as_floats(values: np.ndarray) -> np.ndarray:
    """Contiguous float64. Integers of up to 32 bits are PCM, and full scale becomes 1.

    Wider ones, which is what lists of Python integers become, have no known full scale.
    """
    if values.dtype.kind == "f" or values.itemsize == 8:
        floats = np.ascontiguousarray(values, dtype=np.float64)
        return floats if floats.flags.aligned else floats.copy()
    floats = np.multiply(values, 2.0 ** (1 - 8 * values.itemsize), dtype=np.float64, order="C")
    if values.dtype.kind == "u":
        floats -= 1
    return floats


def _converted(audio: object) -> np.ndarray:
    if isinstance(audio, bytes | bytearray):
        raise InputError("samples must be numbers, not bytes: numpy.frombuffer converts raw PCM")
    try:
        values = np.asarray(audio)
        if values.dtype.kind == "O" and values.ndim:
            values = values.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError("samples must be real numbers, in rows of equal length") from None
    if values.ndim == 0:
        raise InputError(f"audio must be an array of samples, not {type(audio).__name__}")
    mask = getattr(audio, "mask", None)
    if isinstance(mask, np.ndarray) and values.dtype.kind in "fiu":  # a masked array
        return np.where(mask, np.nan, as_floats(values))
    return values
