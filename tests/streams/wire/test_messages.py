import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from wiring import FRAME, end

from polezero._streams.track import FRAME_FIELDS
from polezero._streams.wire.messages import Envelope, Frame, MalformedMessage, decode

GAP = {"v": 1, "type": "gap", "seq": 4, "stream": "a", "time": 1.5, "duration": 0.25}
MESSAGES = st.sampled_from([FRAME, GAP, end(9, "why")])
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=5)
    | st.just(10**400),
    lambda inner: st.lists(inner, max_size=7) | st.dictionaries(st.sampled_from("ab"), inner),
    max_leaves=12,
)


def parse(message):
    return decode(json.dumps(message).encode())


def test_a_frame_has_every_field_of_a_track_with_null_as_nan():
    frame = parse(FRAME)
    assert all(hasattr(frame, name) for name in FRAME_FIELDS)
    np.testing.assert_array_equal(frame.formants, [500, 1500, 2500, np.nan])
    np.testing.assert_array_equal(frame.poles, [0.9 + 0.3j, 0.9 - 0.3j])
    assert np.isnan(frame.zeros).tolist() == [True, True]
    assert frame.sos.shape == (1, 6)
    assert np.isnan(frame.machine_time)
    assert (frame.type, frame.captured, frame.voiced) == ("frame", 1.7e9, True)


def test_gap_and_end():
    gap = parse(GAP)
    assert (gap.type, gap.seq, gap.time, gap.duration) == ("gap", 4, 1.5, 0.25)
    assert (parse(end(1)).error, parse(end(1, "why")).error) == (None, "why")


def test_what_a_later_release_may_add_is_no_fault():
    assert parse(FRAME | {"nasality": [1, 2]}).f0 == 220
    assert type(parse({"v": 1, "type": "note", "seq": 7})) is Envelope


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 2}, "version 2"),
        ({"seq": -1}, "`seq`"),
        ({"seq": True}, "`seq`"),
        ({"time": None}, "`time`"),
        ({"f0": "220"}, "`f0`"),
        ({"f0": float("nan")}, "not a JSON object"),
        ({"poles": [[1, 2, 3]]}, "`poles`"),
        ({"sos": [[1, 0, 0]]}, "`sos`"),
        ({"formants": [500]}, "differ in number"),
        ({"status": "=cmd()"}, "`status`"),
        ({"padding": "x" * 100_000}, "bytes"),
    ],
)
def test_a_fault_is_named(change, cause):
    with pytest.raises(MalformedMessage, match=cause):
        parse(FRAME | change)


@pytest.mark.parametrize("body", [b"", b"[]", b"{}", b'{"\xff":1}', b'{"v":' + b"[" * 50_000])
def test_what_is_no_message_is_refused(body):
    with pytest.raises(MalformedMessage):
        decode(body)


def check_is_usable(message):
    assert type(message.seq) is int
    assert message.seq >= 0
    if isinstance(message, Frame):
        assert np.isfinite([message.time, message.captured]).all()
        assert all(type(getattr(message, name)) is float for name in ("f0", "gain", "error"))
        assert message.formants.shape == message.bandwidths.shape == (len(message.formants),)
        assert (message.poles.dtype, message.poles.ndim) == (complex, 1)
        assert (message.sos.dtype, message.sos.shape[1:]) == (float, (6,))


@settings(max_examples=300)
@given(MESSAGES, st.data())
def test_any_value_in_any_field_is_usable_or_refused(message, data):
    name = data.draw(st.sampled_from(sorted(message)))
    changed = message | {name: data.draw(JSON)}
    if data.draw(st.integers(0, 9)) == 9:
        del changed[name]
    with suppress(MalformedMessage):
        check_is_usable(parse(changed))


@settings(max_examples=300)
@given(MESSAGES, st.data())
def test_any_damage_to_the_bytes_is_usable_or_refused(message, data):
    body = bytearray(json.dumps(message).encode())
    pieces = st.binary(max_size=3) | st.sampled_from([b"e999", b"-", b"null", b"[", b"\\ud800"])
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(body)))
        body[at : at + data.draw(st.integers(0, 4))] = data.draw(pieces)
    with suppress(MalformedMessage):
        check_is_usable(decode(bytes(body)))
