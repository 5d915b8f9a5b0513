"""The clock, against simulated devices whose true losses are known."""

import numpy as np
import pytest

from polezero._streams.live.clock import Block, Clock, Lost

RATE, LENGTH, START = 16_000, 160, 1000.0


def arrivals(seconds, seed=0, speed=1.0, jitter=0.002):
    """When each block of a healthy device arrives."""
    ends = np.arange(1, round(seconds * RATE / LENGTH) + 1) * LENGTH / RATE / speed
    late = np.random.default_rng(seed).exponential(jitter, len(ends))
    return np.maximum.accumulate(START + ends + late)


def run(times, skip=(), overflow_at=None):
    """The clock, and each loss as (time, duration). `skip` is dropped by our own buffer."""
    clock, released = Clock(RATE), []
    blocks = [
        Block(arrival, index * LENGTH, LENGTH, index == overflow_at, b"")
        for index, arrival in enumerate(times)
        if index not in skip
    ]
    for block in blocks:
        released += clock.add(block)
    released += clock.finish()
    assert [item for item in released if isinstance(item, Block)] == blocks
    position, losses = 0, []
    for item in released:
        if isinstance(item, Lost):
            losses.append((position / RATE, item.samples / RATE))
        position += item.samples if isinstance(item, Lost) else item.length
    return clock, losses


@pytest.mark.parametrize("speed", [0.9995, 1, 1.0005])
@pytest.mark.parametrize("jitter", [0.002, 0.02])
def test_jitter_and_a_drifting_crystal_are_no_loss(speed, jitter):
    clock, losses = run(arrivals(200, speed=speed, jitter=jitter))
    assert losses == []
    assert clock.origin + 200 == pytest.approx(START + 200 / speed, abs=0.004 + jitter)


@pytest.mark.parametrize("burst", [0.05, 0.128, 0.5])
def test_a_device_that_delivers_in_bursts_loses_nothing(burst):
    assert run(np.ceil(arrivals(10) / burst) * burst)[1] == []


@pytest.mark.parametrize("catch_up", [1.5, 1000])
@pytest.mark.parametrize("stall", [0.05, 0.4, 1.0])
def test_a_delay_that_is_made_up_is_no_loss(stall, catch_up):
    times = arrivals(8)
    backlog = times[200] + stall + np.arange(len(times) - 200) * LENGTH / RATE / catch_up
    times[200:] = np.maximum(times[200:], backlog)
    assert run(times)[1] == []


@pytest.mark.parametrize("lost", [5, 30, 400])
def test_a_loss_that_the_driver_hides_is_found_and_measured(lost):
    clock, losses = run(np.delete(arrivals(10), range(200, 200 + lost)))
    assert losses == [pytest.approx((2.0, lost / 100), abs=0.003)]
    assert clock.origin == pytest.approx(START, abs=0.003)


def test_a_short_loss_is_found_if_the_driver_admits_it():
    assert run(np.delete(arrivals(4), [200]), overflow_at=200)[1] == [
        pytest.approx((2.0, 0.01), abs=0.011)
    ]


def test_a_loss_just_before_stopping_is_found():
    assert run(np.delete(arrivals(3.2), range(200, 300)))[1] == [pytest.approx((2, 1), abs=0.003)]


def test_a_loss_in_our_own_buffer_is_exact():
    assert run(arrivals(4), skip=range(100, 150))[1] == [(1.0, 0.5)]


def test_a_timely_block_is_not_held():
    clock = Clock(RATE)
    for index, arrival in enumerate(arrivals(2)):
        block = Block(arrival, index * LENGTH, LENGTH, False, b"")
        assert clock.add(block) == [block]
