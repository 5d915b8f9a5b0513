import pytest
from wiring import PATIENCE, Sender, end, frame, free_port, in_background

import polezero
from polezero import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")


def receive(*messages):
    with Sender() as sender, polezero.subscribe(sender.endpoint, timeout=PATIENCE) as stream:
        sender.send_once_heard(*messages)
        return list(stream)


def test_messages_are_typed_and_stop_at_the_end():
    gap = {"v": 1, "type": "gap", "seq": 1, "stream": "a", "time": 0.1, "duration": 2}
    messages = receive(frame(0), gap, end(2), frame(3))
    assert [type(message) for message in messages] == [polezero.Frame, polezero.Gap, polezero.End]


def test_missed_messages_are_counted_but_not_those_before_joining():
    with pytest.warns(InputWarning, match="missed 3 messages") as caught:
        messages = receive(frame(40), frame(41), frame(45), end(46))
    assert [message.missed for message in messages] == [0, 0, 3, 0]
    assert caught[0].filename == __file__


def test_malformed_messages_are_skipped():
    with pytest.warns(InputWarning, match="malformed") as caught:
        messages = receive(frame(0), b"{", b"\xff", frame(1, sos=3), frame(1), end(2))
    assert [message.seq for message in messages] == [0, 1, 2]
    assert len(caught) == 3


def test_an_unknown_type_is_passed_over_and_not_missed():
    messages = receive(frame(0), {"v": 1, "type": "new", "seq": 1, "stream": "a"}, end(2))
    assert [(message.seq, message.missed) for message in messages] == [(0, 0), (2, 0)]


def test_iteration_goes_on_after_a_timeout():
    with Sender() as sender, polezero.subscribe(sender.endpoint, timeout=0.05) as stream:
        with pytest.raises(TimeoutError, match=r"0\.05 s"):
            next(stream)
        sender.send_once_heard(frame(0))
        for _ in range(20 * PATIENCE):
            try:
                assert next(stream).seq == 0
                return
            except TimeoutError:
                pass
    pytest.fail("no frame came")


def test_a_publisher_may_start_late_crash_and_restart():
    endpoint = f"tcp://127.0.0.1:{free_port()}"

    def run(*messages):
        with Sender(endpoint) as sender:
            sender.send_once_heard(*messages)

    def three_runs():
        run(frame(0), frame(1))
        run(frame(0, stream="b"), end(1, stream="b"))
        run(frame(0, stream="c"))

    with (
        polezero.subscribe(endpoint, timeout=PATIENCE, follow=True) as stream,
        in_background(three_runs),
        pytest.warns(InputWarning, match="restarted") as caught,
    ):
        messages = [next(stream) for _ in range(5)]
    assert [f"{m.stream}{m.seq}" for m in messages] == ["a0", "a1", "b0", "b1", "c0"]
    assert [message.missed for message in messages] == [0] * 5
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"endpoint": "127.0.0.1:5556"}, "looks like"),
        ({"endpoint": "tcp://*:5556"}, "own host"),
        ({"timeout": -1}, "timeout"),
        ({"timeout": float("nan")}, "timeout"),
        ({"topic": "two words"}, "one word"),
        ({"key": "me.key_secret"}, "both"),
    ],
)
def test_bad_arguments_fail_at_the_call(arguments, cause):
    with pytest.raises(InputError, match=cause):
        polezero.subscribe(**{"endpoint": f"tcp://127.0.0.1:{free_port()}"} | arguments)
