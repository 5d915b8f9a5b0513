"""Notices a microphone that gives only zeros. A working one never does, even in a quiet room."""

import sys
import warnings

import numpy as np

from polezero._errors import InputWarning

_PATIENCE = 2.0  # seconds
_REPEAT = 60.0  # seconds at least between warnings, since a noise gate silences every pause
_ADVICE = {"darwin": "allow the terminal under System Settings > Privacy & Security > Microphone"}
_USUAL_ADVICE = "check that it is not muted, and that this program may use it"


class SilenceWatch:
    def __init__(self, name: str, sample_rate: float, channel: int) -> None:
        self._name, self._rate, self._channel = name, sample_rate, channel
        self._zeros = 0  # samples in a row
        self._hushed_until = 0.0

    def hear(self, samples: np.ndarray, position: int) -> None:
        """Take (samples, channels), of which the first is number `position` in the stream."""
        if not len(samples):
            return
        if samples.item(-1, self._channel) or samples[:, self._channel].any():
            self._zeros = 0
            return
        before, self._zeros = self._zeros, self._zeros + len(samples)
        time = (position + len(samples)) / self._rate
        if before < _PATIENCE * self._rate <= self._zeros and time >= self._hushed_until:
            self._hushed_until = time + _REPEAT
            warnings.warn(
                f"{self._name!r} has given only silence (exact zeros) since "
                f"{time - self._zeros / self._rate:.1f} s: "
                f"{_ADVICE.get(sys.platform, _USUAL_ADVICE)}",
                InputWarning,
                1,
            )
