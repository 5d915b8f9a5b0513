import json
import random
import re
import warnings

import pytest
from gasp_rig import run
from support import ROOT

from polezero import InputError
from polezero._gasp import isa, program
from polezero._gasp.assembler import assemble, load
from polezero._gasp.disassembler import disassemble, listing
from polezero._gasp.driver import firmware
from polezero._gasp.source import FIRMWARE


def test_bit_patterns_never_change():
    """Worked out from the manual's table. Saved programs depend on them."""
    expected = {
        "MOV MA -> MX, MB -> MADD": 0b00000111_000_100_000_101,
        "MOV SUM => NS": 0b00000111_010_011_010_011,
        "mov host->i": 0b00000110_110_001_000_000,
        "LOAD 5[XR] -> MY": 0b011_1100_0000000000101,
        "STORE CLOCK -> 8191": 0b100_1110_1111111111111,
        "LOOP C2, 9": 0b11111_10_0000000001001,
        "MODE SHIFT.R -2": 0b0000000_01101_11111110,
        "HALT": 0b0000000_00001_00000000,
    }
    assert assemble("\n".join(expected)).words == list(expected.values())


def test_no_word_has_two_meanings():
    for k, form in enumerate(isa.FORMS):
        assert len(form.bits) == 20
        for other in isa.FORMS[:k]:
            assert (form.match ^ other.match) & form.mask & other.mask, (form, other)


def test_any_word_disassembles_to_text_that_assembles_to_it():
    rng = random.Random(0)
    code = [form.match | rng.getrandbits(20) & ~form.mask for form in isa.FORMS * 40]
    code += [rng.getrandbits(rng.choice([13, 16, 20])) for _ in range(2000)]
    assert assemble("\n".join(map(disassemble, code))).words == code


def test_the_listing_of_the_firmware_assembles_to_it():
    assert assemble("\n".join(listing(firmware()))).words == firmware().words


def test_labels_macros_literals_and_tables():
    text = """
        .macro SAY count, word
                LOAD #{count} - 1 -> C1
        @a{#}:  LOAD {word} -> HOST
                LOOP C1, @a{#}
        .endm
        N = 2 ** 3 // 4
        ONE: SAY N, #coef(0.5)
        @x:  say 1, squares + 3   ; a comment
        TWO:
        @x:  SAY 1, #word(max(1, 2), 0b11)
             HALT
        squares: .table i, 4, i * i"""
    assert run(text).receive() == [0x82000, 0x82000, 9, 0x30002]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_includes_are_found_beside_their_parent_and_read_once(tmp_path, encoding):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/a.inc").write_text('.include "b.inc"\n.word 2')
    (tmp_path / "lib/b.inc").write_text('.word 1\n.include "a.inc"')
    text = '.include "lib/a.inc" ; é\r\n.include "macros.inc"\r\n.default N = 3\r\n.word N\r\n'
    (tmp_path / "main.asm").write_bytes(text.encode(encoding))
    assert load(tmp_path / "main.asm").words == [1, 2, 3]
    assert load(tmp_path / "main.asm", {"N": 7}).words == [1, 2, 7]
    with pytest.raises(InputError, match=r"has no \.default M"):
        load(tmp_path / "main.asm", {"M": 7})
    (tmp_path / "lib/b.inc").write_text("\nNOP")
    with pytest.raises(InputError, match=r"b\.inc:2: there is no instruction or macro NOP"):
        load(tmp_path / "main.asm")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("HALT\n\nJUMP nowhere", "program:3: nowhere is not defined"),
        ("a:\na:", "program:2: a is already defined"),
        ("MOV MA -> MY", "program:1: cannot read .*dstB: MB IL"),
        ("MOV MA -> I, MA -> JL", "cannot read"),
        ("MOV HOST => I", "=> joins two of"),
        ("JUMP 8192", "addr must be from 0 to 8191, not 8192"),
        ("MODE SHIFT 128", "n must be from -128 to 127"),
        (".word 65536", "does not fit in 16 bits"),
        (".word 0.5", r"use round\(\), coef\(\) or float\(\)"),
        (".word coef(2)", "a coefficient is from -2"),
        (".word 1 / 0", "division by zero"),
        (".word 9 ** 9 ** 9", "too large"),
        (".word open(1)", "there is no function open"),
        (".space 8193", "longer than 8192 words"),
        (".space 8191\nLOAD #1 -> I", "program:2: with its literals"),
        (".data A, 32769", "data memory has only"),
        (".org 5", "there is no directive"),
        (".table 3", "expected .table INDEX, LENGTH, VALUE"),
        (".macro M\nHALT", "has no .endm"),
        (".macro M a\nJUMP {a}\n.endm\nM x", r"program:4: x is not defined \(in M at program:2\)"),
        (".macro M a\n.endm\nM", "expected M a"),
        (".macro M\nM\n.endm\nM", "nest more than"),
        ('.include "none.inc"', "program:1: there is no file none.inc"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        assemble(text)


def test_damaged_source_assembles_or_is_refused_in_one_line():
    rng = random.Random(0)
    samples = [(ROOT / "examples/gasp/energy.asm").read_text()]
    samples.append((FIRMWARE / "macros.inc").read_text()[:800].rpartition(".endm")[0] + ".endm")
    samples[1] += "\nx: .table i, 3, float(sin(i) << 0)\nCOPY #1, x\nPLUS x, x+1[X]\n.space 2"
    pieces = [
        *re.findall(r"\w+|\S", "".join(samples)),
        *"\n\n\0\t\f\x1c\xa0é²{}\"'\\",
        "**",
        "1e999",
    ]
    accepted = 0
    for _ in range(3000):
        tokens = re.findall(r"\w+|\s+|.", re.sub(";.*", "", rng.choice(samples)))
        for _ in range(rng.choice([1, 1, 3])):
            at = rng.randrange(len(tokens))
            tokens[at : at + rng.randint(0, 2)] = rng.choices(pieces, k=rng.randint(0, 3))
        try:
            with warnings.catch_warnings(action="error"):
                result = assemble("".join(tokens))
        except InputError as error:
            assert re.fullmatch(r"program:\d+: .+", str(error)), tokens  # noqa: PT017
        else:
            accepted += 1
            assert assemble("\n".join(listing(result))).words == result.words
    assert 50 < accepted < 2000


def test_a_saved_program_comes_back_and_damage_is_refused():
    text = program.dumps(firmware()).decode()
    assert program.loads(text, "x") == firmware()
    changes = [({"version": 2}, "upgrade"), ({"words": [-1]}, "20 bits"), ({"labels": 3}, "not a")]
    for change, message in changes:
        with pytest.raises(InputError, match=message):
            program.loads(json.dumps(json.loads(text) | change), "x")
    with pytest.raises(InputError, match="x is not a GASP program"):
        program.loads(text[:-9], "x")
