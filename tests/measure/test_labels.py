import math

import pytest
from grids import make_grid, short_text
from parselmouth.praat import call as praat

from polezero import InputError
from polezero._streams.measure.labels import matching, stress_of, vowels_among
from polezero._streams.measure.request import label_patterns
from polezero._streams.measure.textgrid import parse_textgrid
from polezero._streams.measure.tiers import attribute, choose

CMU_VOWELS = "AA AE AH AO AW AY EH ER EY IH IY OW OY UH UW"
CMU_CONSONANTS = "B CH D DH F G HH JH K L M N NG P R S SH T TH V W Y Z ZH"


@pytest.mark.parametrize(
    ("vowels", "others"),
    [
        (CMU_VOWELS, f"{CMU_CONSONANTS} sp sil spn SIL {{NS}} {{LG}}"),
        (" ".join(f"{v}{n}" for v in CMU_VOWELS.split() for n in "012"), CMU_CONSONANTS),
        ("UW1", "Y"),
        ("AY1_B", "M_E V_I"),
        ("iy ux ax-h axr ix ao", "y v m q h# pau epi bcl el hv"),
        (
            "i y ɨ ɯ ɪ ʏ ø ə ɚ ɝ œ ɐ aː ẽ ɔ̃ ˈɛ aɪ a͡ʊ aj ow ɔj é a˥˩ a⁵⁵",
            "j w ɥ ɹ m v tʃ ç ʔ n̩ i̯ spn",
        ),
        (
            'I e { Q V U @ i: eI OI u: @U aU 3: I@ "A: y Y 2: 9 6 a~ M } 1 @` 3\\',
            "p S Z tS dZ N T D j w r l= ? <p:> <usb>",
        ),
        ("V", "k p"),
        ("OY Y a", "S n t"),
        ("", "M"),
    ],
)
def test_vowels_are_known(vowels, others):
    assert vowels_among([*vowels.split(), *others.split(), "", " "]) == set(vowels.split())


def test_praats_own_spelling_of_ipa_is_known():
    vowels = [*"ɑæɒɔɛɜʊɪɨɯœøɵɤəɚʉʌʏɐ", "aː", "ˈɛ"]
    grid = make_grid([*vowels, "ʃ", "ŋ", "θ"])
    praat(grid, "Convert to backslash trigraphs")
    spelt = [praat(grid, "Get label of interval", 1, n + 1) for n in range(len(vowels) + 3)]
    assert "".join(spelt).isascii()
    assert vowels_among(spelt) == set(spelt[:-3])


def test_stress_is_read_where_the_label_gives_it():
    labels = ["AA1", "AH0", "ow2", "ˈa", "ˌe", '"i:', "%@U"]
    assert list(map(stress_of, labels)) == [1, 0, 2, 1, 2, 1, 2]
    assert all(math.isnan(stress_of(label)) for label in ["AA", "a", "2:", "1", "a1", "T"])


def test_a_pattern_matches_the_whole_label():
    labels = {"a", "aa", "i ", "AA1", "AA0", "{", "e\u0301", "r\\"}
    for patterns, found in [
        ("a", {"a"}),
        ("a,i", {"a", "i "}),
        (["a{1,2}", "{"], {"a", "aa", "{"}),
        ("i,{,a{1,2},[,r]\\\\", {"i ", "{", "a", "aa", "r\\"}),
        (".*1|é", {"AA1", "e\u0301"}),
    ]:
        assert matching(labels, label_patterns(patterns)) == found
    with pytest.raises(InputError, match="not a regular expression"):
        label_patterns("[a")


def chosen(names, *wanted):
    tiers = attribute(parse_textgrid(short_text({name: [] for name in names})).tiers)
    return [(each.speaker, each.tier.name) for each in choose(tiers, wanted)]


def test_tiers_are_chosen_and_name_their_speakers():
    interview = ["Ann - words", "Ann - phones", "B - 2 - words", "B - 2 - phones", "F1 - checked"]
    phones = [("Ann", "Ann - phones"), ("B - 2", "B - 2 - phones")]
    assert chosen(interview) == chosen(interview, "phones") == phones
    assert chosen(interview, "2", "4", "Ann - phones") == phones
    assert chosen(interview, "5") == [("", "F1 - checked")]
    assert chosen(["ORT-MAU", "KAN-MAU", "MAU"]) == [("", "MAU")]
    assert chosen(["Phone@Ann", "Word@Ann"]) == [("Ann", "Phone@Ann")]
    assert chosen(["anything"]) == [("", "anything")]
    assert chosen(["A - v", "B - v"], "v") == [("A", "A - v"), ("B", "B - v")]
    for names, wanted, cause in [
        (["a", "b"], [], "choose a tier with --tier: 1 'a', 2 'b'"),
        (["phones", "segments"], [], "choose a tier"),
        (interview, ["tones"], "no tier 'tones'"),
        (["a", "a "], ["a"], "several tiers are named"),
    ]:
        with pytest.raises(InputError, match=cause):
            chosen(names, *wanted)
