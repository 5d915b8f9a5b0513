"""Whose each tier of a TextGrid is, what it holds, and which tiers are wanted."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from polezero._errors import InputError
from polezero._streams.measure.labels import composed
from polezero._streams.measure.textgrid import Tier

# As MFA, FAVE, TIMIT, WebMAUS, EasyAlign and SPPAS name them.
_PHONES = re.compile("phon|phones?|phonemes?|phn|segments?|mau|phonalign")
_WORDS = re.compile("words?|wrd|ort|ort-mau|tokensalign")
_OWNED = [
    re.compile(r"(?P<speaker>.+) - (?P<kind>.+)"),
    re.compile(r"(?P<kind>.+)@(?P<speaker>.+)"),
]
_LONGEST_NAME = 200  # characters of a name that is searched for a speaker


@dataclass(frozen=True, eq=False)
class SpeakerTier:
    """`Ann - phones`, or ELAN's `phones@Ann`, is Ann's and of the kind `phones`."""

    tier: Tier
    speaker: str  # empty if the name gives none
    kind: str

    @property
    def of_phones(self) -> bool:
        return not self.tier.of_points and bool(_PHONES.fullmatch(self.kind))

    @property
    def of_words(self) -> bool:
        return not self.tier.of_points and bool(_WORDS.fullmatch(self.kind))


def attribute(tiers: Sequence[Tier]) -> list[SpeakerTier]:
    """`F1 - checked` names no speaker: one has words or phones, or a tier like another's."""
    guesses = [_split(tier) for tier in tiers]
    speakers = {guess.speaker for guess in guesses if guess.of_phones or guess.of_words}
    owners = defaultdict(set)
    for guess in guesses:
        owners[guess.kind].add(guess.speaker)
    return [
        guess
        if guess.speaker in speakers or len(owners[guess.kind]) > 1
        else SpeakerTier(guess.tier, "", guess.kind)
        for guess in guesses
    ]


def _split(tier: Tier) -> SpeakerTier:
    name = composed(tier.name)
    for pattern in _OWNED:
        if len(name) <= _LONGEST_NAME and (match := pattern.fullmatch(name)):
            return SpeakerTier(tier, match["speaker"].strip(), match["kind"].strip().casefold())
    return SpeakerTier(tier, "", name.casefold())


def choose(tiers: Sequence[SpeakerTier], wanted: Sequence[str]) -> list[SpeakerTier]:
    """The tiers asked for, each once; or else the phone tiers, or the only tier."""
    if not tiers:
        raise InputError("it has no tiers")
    if wanted:
        return list(dict.fromkeys(tier for name in wanted for tier in _named(tiers, name)))
    phones = [tier for tier in tiers if tier.of_phones or len(tiers) == 1]
    if not phones or len({tier.speaker for tier in phones}) < len(phones):
        raise InputError(f"choose a tier with --tier: {_listed(tiers)}")
    return phones


def _named(tiers: Sequence[SpeakerTier], wanted: str) -> list[SpeakerTier]:
    """By name, with each speaker's tier of that kind; else by number from 1; else in any case."""
    name, folded = composed(wanted), composed(wanted).casefold()
    exact = [each for each in tiers if composed(each.tier.name) == name]
    if len(exact) > 1:
        raise InputError(
            f"several tiers are named {wanted!r}; give --tier a number: {_listed(tiers)}"
        )
    numbered = [each for number, each in enumerate(tiers, 1) if str(number) == name]
    owned = [each for each in tiers if each.speaker and each.kind == folded]
    loose = [each for each in tiers if folded in (each.kind, composed(each.tier.name).casefold())]
    if not (found := exact + owned if exact else numbered or loose):
        raise InputError(f"it has no tier {wanted!r}; its tiers are {_listed(tiers)}")
    return found


def _listed(tiers: Sequence[SpeakerTier]) -> str:
    return ", ".join(f"{number} {each.tier.name[:80]!r}" for number, each in enumerate(tiers, 1))
