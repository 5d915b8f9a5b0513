"""Which channel of a recording is each speaker's own, from where their speech is loud."""

import numpy as np

from polezero._streams.audio.source import Source, warn
from polezero._streams.measure import spans
from polezero._streams.measure.tokens import Transcript

_STEP = 0.02  # seconds over which power is summed
_LEAST_ALONE = 5  # steps of a speaker alone that are enough to judge by
_CONTRAST = 3.0  # dB by which two speakers' balance between channels must differ
_DEAD = 30.0  # dB below a speaker's loudest channel, where a channel cannot be theirs
_UNRELATED = 0.7  # the correlation below which two channels hold different sound


class Survey:
    """A first reading of a recording, for its length and the power of its channels."""

    def __init__(self, source: Source) -> None:
        self._name, self._rate, self._channels = source.name, source.sample_rate, source.channels
        self._step = max(round(_STEP * self._rate), 1)
        self._samples = 0
        self._rest = np.empty((0, self._channels))
        self._powers = [np.empty((0, self._channels), np.float32)]
        self._products = np.zeros((self._channels, self._channels))

    @property
    def duration(self) -> float:
        return self._samples / self._rate

    def listen(self, block: np.ndarray) -> None:
        self._samples += len(block)
        if self._channels == 1:
            return
        held = np.concatenate([self._rest, np.nan_to_num(block).clip(-1e15, 1e15)])
        whole, self._rest = np.split(held, [len(held) - len(held) % self._step])
        steps = whole.reshape(-1, self._step, self._channels)
        steps = steps - steps.mean(axis=1, keepdims=True)  # an offset is not sound
        self._powers.append(np.einsum("ijk,ijk->ik", steps, steps).astype(np.float32))
        centred = steps.reshape(-1, self._channels)
        self._products += centred.T @ centred

    def own_channels(self, transcript: Transcript, shift: float) -> dict[str, int]:
        """Of those speakers who have one. `shift` is the TextGrid's time at the first sample."""
        powers = np.concatenate(self._powers)
        times = shift + (np.arange(len(powers)) + 0.5) * self._step / self._rate
        steps, any_alone = {}, False
        for name, speech in transcript.speech.items():
            talking = spans.contain(speech, times)
            alone = talking & ~spans.contain(transcript.others(name), times)
            enough = bool(alone.sum() >= _LEAST_ALONE)
            any_alone |= enough
            if talking.any():
                steps[name] = alone if enough else talking
        names, groups = list(steps), list(steps.values())
        if len(groups) == 1 and not groups[0].all():
            groups.append(~groups[0])  # whoever else there is was not transcribed
        if len(groups) < 2:
            return {}
        levels = 10 * np.log10([powers[each].mean(axis=0, dtype=float) + 1e-20 for each in groups])
        found = {name: _own(levels, row) for row, name in enumerate(names)}
        channels = {name: channel for name, channel in found.items() if channel is not None}
        if channels or any_alone or len(names) != self._channels or not self._unrelated():
            return channels
        guess = ", ".join(f"{name} on channel {channel}" for channel, name in enumerate(names))
        cure = "if that is wrong, give --speaker-channel"
        warn(self._name, f"nobody speaks alone, so the order of the tiers puts {guess}; {cure}")
        return {name: channel for channel, name in enumerate(names)}

    def _unrelated(self) -> bool:
        sizes = np.sqrt(np.diag(self._products))
        if sizes.min() <= sizes.max() * 10 ** (-_DEAD / 20):
            return False
        return bool(
            (np.abs(np.triu(self._products / np.outer(sizes, sizes), 1)) < _UNRELATED).all()
        )


def _own(levels: np.ndarray, speaker: int) -> int | None:
    """From (speakers, channels) in dB. Comparing speakers cancels the gain of each channel."""
    own, others = levels[speaker], np.delete(levels, speaker, axis=0)
    lead = own - others.mean(axis=0)
    if np.ptp(lead) < _CONTRAST:
        return None
    # A quiet speaker leads on a channel of mere hiss, but adds nothing to it.
    heard = (own > others.min(axis=0) + _CONTRAST) & (own > own.max() - _DEAD)
    return int(np.where(heard | (own == own.max()), lead, -np.inf).argmax())
