"""What a label says: whether it is a pause or a vowel, and its stress.

ARPAbet's consonants M, V and Y are vowels in SAMPA, so a label is judged with the rest of its tier.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence

_PAUSES = {"", "sp", "sil", "pau", "h#", "#", "_", "<p:>", "<p>", "<eps>", "<sil>", "<s>", "</s>"}
_ARPABET_VOWELS = "AA|AE|AH|AO|AW|AX|AXR|AX-H|AY|EH|ER|EY|IH|IX|IY|OW|OY|UH|UW|UX"
_ARPABET_CONSONANTS = "[BDFGKLMNPQRSTVWYZ]|CH|DH|DX|EL|EM|EN|HH|JH|NG|NX|SH|TH|WH|ZH"
_PLACE_IN_WORD = "(?:_[BIES])?"  # as Kaldi marks it
_ARPABET_VOWEL = re.compile(f"(?:{_ARPABET_VOWELS})(?P<stress>[012])?{_PLACE_IN_WORD}")
_ARPABET_CONSONANT = re.compile(f"(?:{_ARPABET_CONSONANTS}){_PLACE_IN_WORD}")

_IPA = "iyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒɚɝᵻᵿɩɷɿʅᴀεα"  # Greek ε and α often stand in for ɛ and ɑ
_SAMPA = "AEIOUVYMQ@{}&1236789"
# Praat's own spelling of IPA, as in \as for ɑ.
_TRIGRAPHS = r"\\(?:as|ae|ab|at|ct|ef|er|e-|hs|ic|i-|kb|mt|oe|Oe|o/|o-|rh|sr|sw|u-|vt|yc)"
_MARKS = r"""[:~^`'"%\\.\d]|_[A-Za-z_]"""  # length, nasality, stress, tone and so on
_VOWEL = f"(?:[{_IPA}{_SAMPA}]|{_TRIGRAPHS})"
_NUCLEUS = re.compile(rf"""(?:\\'[12]|["%'])?{_VOWEL}(?:{_VOWEL}|\\[:~].|{_MARKS}|[jwɥɹ])*+""")
_NON_SYLLABIC = re.compile(".[\u032f\u0311]|._\\^")
_STRESS = {1: ("ˈ", '"', "\\'1", "'"), 2: ("ˌ", "%", "\\'2")}


def is_pause(label: str) -> bool:
    return label.strip().lower() in _PAUSES


def stress_of(label: str) -> float:
    """1 for primary stress, 2 for secondary and 0 for none; NaN if the label does not say."""
    label = label.strip()
    if (match := _ARPABET_VOWEL.fullmatch(_upper(label))) and match["stress"]:
        return float(match["stress"])
    return next((float(n) for n in (2, 1) if label.startswith(_STRESS[n])), float("nan"))


def matching(labels: Collection[str], patterns: Sequence[str]) -> set[str]:
    """Those of a tier's labels that a pattern matches whole. `vowels` is the pattern of vowels."""
    found = vowels_among(labels) if "vowels" in patterns else set()
    for pattern in map(composed, patterns):
        matches = re.compile(f"{pattern}|{re.escape(pattern)}").fullmatch
        found.update(label for label in labels if matches(composed(label)))
    return found


def vowels_among(labels: Collection[str]) -> set[str]:
    spoken = {label: label.strip() for label in labels if not is_pause(label)}
    if _is_arpabet(set(spoken.values())):
        spoken = {k: v for k, v in spoken.items() if not _ARPABET_CONSONANT.fullmatch(_upper(v))}
    return {
        label
        for label, text in spoken.items()
        if _ARPABET_VOWEL.fullmatch(_upper(text)) or _is_phonetic_vowel(text)
    }


def composed(text: str) -> str:
    """Without the differences that cannot be seen: outer spaces, and the coding of accents."""
    return unicodedata.normalize("NFC", text.strip())


def _upper(label: str) -> str:
    """TIMIT writes ARPAbet in small letters. Mixed case, as in `aU`, is SAMPA."""
    return label.upper() if label.islower() else label


def _is_arpabet(labels: set[str]) -> bool:
    known = {
        label
        for label in labels
        if _ARPABET_VOWEL.fullmatch(_upper(label)) or _ARPABET_CONSONANT.fullmatch(_upper(label))
    }
    if known == labels and all(map(str.isupper, labels)):
        return labels != {"V"}  # alone, that stands for any vowel
    return sum(len(label) > 1 for label in known) > sum(map(_is_phonetic_vowel, labels - known))


def _is_phonetic_vowel(label: str) -> bool:
    """One or more vowels of IPA or SAMPA, with their marks and perhaps a closing glide."""
    letters = unicodedata.normalize("NFD", label)
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Lm", "No"))
    bare = re.sub("[˥-˩˞‿]", "", bare)  # tone letters, the rhotic hook and the tie
    return bool(_NUCLEUS.fullmatch(bare)) and not _NON_SYLLABIC.fullmatch(letters)
