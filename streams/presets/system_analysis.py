"""The stream's side of the `system` preset: the samples about each frame, and the frame's row."""

import math
from collections import deque

import numpy as np
from scipy import signal

from polezero._cepstrum.frames import Frames
from polezero._errors import InputError
from polezero._ident.tracking.system.follower import Excerpt, Follower, Span
from polezero._ident.tracking.system.model import NO_MODEL, Model
from polezero._ident.tracking.system.search import Bounds
from polezero._streams.presets.system_rows import Rows
from polezero._streams.settings import Settings, decimation
from polezero._streams.track import Track

# The default window lasts WINDOW seconds, within limits in samples at the model's rate. Noise tells
# less about a system than a known input does, so it needs more of them.
WINDOW, LEAST_WITH_INPUT, LEAST_WITHOUT, MOST = 0.2, 512, 2048, 32_768
SHORTEST, LONGEST = 32, 1 << 19  # samples in a window that is set
MOST_FACTOR = 2000  # by which a ceiling may lower the rate; a window is kept at the full one
HALF_FILTER = 24  # samples at the model's rate, each way, of the filter for a ceiling


class SystemAnalysis:
    """A window is long beside a block, so this keeps the samples, and frames wait for them."""

    def __init__(self, rate: float, settings: Settings) -> None:
        if settings.ceiling and settings.ceiling > rate / 2:
            raise InputError(
                f"ceiling ({settings.ceiling:g} Hz) is above half the sample rate ({rate / 2:g} Hz)"
            )
        self._rate, self._settings = rate, settings
        self._factor = decimation(rate, settings.ceiling)
        if self._factor > MOST_FACTOR:
            least = settings.ceiling * self._factor / MOST_FACTOR if settings.ceiling else 0
            raise InputError(f"at {rate:g} Hz, ceiling must be at least {least:.3g} Hz")
        self._filter = _decimating_filter(self._factor)
        self._model_rate = rate / self._factor
        self._check_lengths()
        self.step = settings.hop
        half = self._span(with_input=True).longest / 2
        least = min(half, max(settings.hop * self._model_rate, SHORTEST))
        self._edge = len(self._filter) // 2
        self.margin = (least * self._factor + self._edge) / rate
        self.reach = min(
            self.margin, math.inf if settings.lookahead is None else settings.lookahead
        )
        self._rows = Rows(rate, self._model_rate, settings)
        self._follower: Follower | None = None
        self._waiting: deque[float] = deque()  # the times of frames
        self._blocks: list[np.ndarray] = []
        self._first = self._end = 0  # places in the stream, of the blocks
        self._origin = 0  # and of the first sample since a gap

    def run(self, frames: Frames, times: np.ndarray) -> Track:
        if not self._blocks:
            self._first = self._end = self._origin = frames.first
        if len(fresh := frames.samples[self._end - frames.first :]):
            self._blocks.append(fresh.copy())
            self._end += len(fresh)
        self._waiting.extend(times.tolist())
        return self._analyse(ended=False)

    def finish(self) -> Track:
        rows = self._analyse(ended=True)
        self._blocks = []
        return rows

    def _check_lengths(self) -> None:
        window, hop, rate = self._settings.window, self._settings.hop, self._model_rate
        if hop * rate < 0.999:
            raise InputError(f"hop must be at least a sample, {1 / rate:.4g} s, not {hop:g} s")
        if window and not SHORTEST <= round(window * rate) <= LONGEST:
            raise InputError(
                f"window must hold {SHORTEST} to {LONGEST:,} samples, which at {rate:g} Hz is "
                f"{SHORTEST / rate:.4g} to {LONGEST / rate:.4g} s, not {window:g} s"
                + "; a lower ceiling allows a longer one"
                * (window * rate > LONGEST)
            )

    def _span(self, with_input: bool) -> Span:
        window, lookahead = self._settings.window, self._settings.lookahead
        least = LEAST_WITH_INPUT if with_input else LEAST_WITHOUT
        usual = min(max(WINDOW * self._model_rate, least), MOST)
        longest = round(window * self._model_rate if window else usual)
        ahead = longest // 2
        if lookahead is not None:
            ahead = min(ahead, int(lookahead * self._model_rate))
        return Span(longest, ahead, adapts=window is None)

    def _start(self, with_input: bool) -> Follower:
        poles, zeros, delay = self._settings.poles, self._settings.zeros, self._settings.delay
        if delay is not None and not with_input:
            raise InputError("a delay runs from an input, and there is none")
        bounds = (
            Bounds(poles, zeros + 1, delay) if with_input else Bounds(min(poles, zeros), poles, 1)
        )
        return Follower(self._model_rate, bounds, self._span(with_input))

    def _analyse(self, ended: bool) -> Track:
        times, models, statuses = [], [], []
        while self._waiting:
            self._follower = follower = self._follower or self._start(self._blocks[0].ndim == 2)
            span, centre = follower.span, round(self._waiting[0] * self._model_rate)
            # Near the start a window stays centred, so the first rows don't wait for a whole one.
            since = centre - (self._origin + self._edge) // self._factor
            stop = centre + min(span.ahead, since)
            if not ended and stop * self._factor + self._edge > self._end:
                break
            times.append(self._waiting.popleft())
            start = centre - span.longest - follower.lead
            model, status = self._frame(follower, start, stop, times[-1] * self._model_rate)
            models.append(model)
            statuses.append(status)
            self._forget(start * self._factor - self._edge)
        return self._rows.make(times, models, statuses)

    def _frame(
        self, follower: Follower, start: int, stop: int, instant: float
    ) -> tuple[Model, str]:
        first, samples = self._cut(start, stop)
        centre = min(round(instant) - first, len(samples) - 1)
        bad = np.flatnonzero(~np.isfinite(samples.reshape(len(samples), -1))) // samples.ndim
        if np.any(np.abs(bad - centre) < SHORTEST):
            return NO_MODEL, "invalid"
        begin = bad[bad < centre].max(initial=-1) + 1
        samples = samples[begin : bad[bad > centre].min(initial=len(samples))]
        output, input = (samples, None) if samples.ndim == 1 else np.ascontiguousarray(samples.T)
        if input is None:
            half = max(round(self.margin * self._model_rate), SHORTEST)
            if np.ptp(output[max(centre - begin - half, 0) : centre - begin + half]) == 0:
                return NO_MODEL, "silent"
        model = follower.run(Excerpt(output, input, first + begin, instant))
        if model is NO_MODEL and output[centre - begin] == 0:
            return model, "silent" if input is None or not input[centre - begin] else "doubtful"
        return model, "doubtful" if model.doubtful else "ok"

    def _cut(self, start: int, stop: int) -> tuple[int, np.ndarray]:
        """What there is of these samples at the model's rate, and the place of the first."""
        if len(self._blocks) > 1:
            self._blocks = [np.concatenate(self._blocks)]
        factor, edge = self._factor, self._edge
        start = max(start, -(-(self._origin + edge) // factor))
        stop = min(stop, (self._end - edge - 1) // factor + 1)
        begin, end = start * factor - edge, (stop - 1) * factor + edge + 1
        samples = self._blocks[0][begin - self._first : end - self._first]
        if factor > 1:
            samples = signal.upfirdn(self._filter, samples, down=factor, axis=0)
            samples = samples[2 * HALF_FILTER :][: stop - start]
        return start, samples

    def _forget(self, place: int) -> None:
        if place > self._first:
            self._blocks[0], self._first = self._blocks[0][place - self._first :], place


def _decimating_filter(factor: int) -> np.ndarray:
    """A low-pass filter that leaves white noise white once all but one in `factor` samples go.

    Its power falls through a half at the new Nyquist frequency, so what folds over fills the edge
    in. An ordinary filter's edge would draw poles and zeros to itself.
    """
    if factor == 1:
        return np.ones(1)
    count = 2 * HALF_FILTER * factor + 1
    edge = np.linspace(0, 1, 33)
    frequencies = [0, *(0.8 + 0.4 * edge) / factor, 1]
    gains = [1, *np.cos(np.pi / 2 * np.sin(np.pi / 2 * edge) ** 2), 0]
    taps = signal.firwin2(count, frequencies, gains, window=("tukey", 0.5))
    return taps / taps.sum()
