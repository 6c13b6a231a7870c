"""The carrier's main loop when a verdict takes as long as it does on an RP2040."""

import pytest

from cellgate_tools import targets

VERDICT_US, COLLECTION_US = 6000, 8500


@pytest.fixture
def slow_chip(start):
    chip = start("S-8245BAB", board="pico_carrier", options=targets.Options(skip=False))
    rules = chip.runtime.app().protector.rules
    step = rules.step
    rules.step = lambda now: (step(now), chip.runtime.wait_us(VERDICT_US))
    return chip


def keep_moving(chip, seconds):
    for step in range(round(seconds / 0.004)):
        chip.hold(0.004, v1=3.4 + 0.05 * (step % 2))


def test_a_collection_gets_a_pass_without_a_verdict_while_the_inputs_keep_moving(slow_chip):
    scheduler, collections = slow_chip.runtime.app().scheduler, []
    scheduler.tasks[1].steps = [
        lambda: collections.append(slow_chip.runtime.wait_us(COLLECTION_US))
    ]
    keep_moving(slow_chip, 0.72)
    assert scheduler.worst_pass_us == COLLECTION_US
    assert len(collections) >= 18  # the console is due every 36 ms
    assert slow_chip.edges == []


@pytest.mark.parametrize("after_ms", range(20, 48, 4))
def test_no_sample_of_the_thermistor_is_lost_in_a_pause(slow_chip, after_ms):
    sensing = slow_chip.runtime.app().protector.sensing
    slow_chip.hold(0.05, th_ratio=0.6)
    keep_moving(slow_chip, after_ms / 1000)
    sensing.power_thermistor()
    keep_moving(slow_chip, 0.08)
    assert sensing.readings.th_ratio == pytest.approx(6000, abs=50)
    assert slow_chip.edges == []


def test_a_release_on_its_own_waits_for_no_pause(slow_chip):
    assert slow_chip.hold(0.2, v1=2.0, vm=-0.1).startswith("overdischarge")
    # A scan, the wait for a rules tick, and two verdicts that agree.
    assert slow_chip.time_to_change(0.1, v1=3.4) <= 0.0021 + 0.003 + 2 * VERDICT_US / 1e6
