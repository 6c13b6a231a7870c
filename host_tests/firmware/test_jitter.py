"""A tick that starts late, as one does that has to wait for the flash."""

import pytest

from cellgate_tools import targets

TICK_US = 60


def short_us(chip, late_us):
    """The short comes just after one tick, and the next one is late."""
    mcu = chip.runtime.mcu
    chip.hold((mcu.timer_due_us - mcu.now_us + 1) / 1e6)
    mcu.timer_due_us += late_us
    began_us = mcu.now_us
    chip.hold((TICK_US + late_us) / 1e6, vini=1.0)
    mcu.timer_due_us -= late_us
    waited_us = mcu.now_us - began_us
    return waited_us + round(chip.time_to_change(0.001) * 1e6)


@pytest.mark.parametrize("late_us", [0, 15, 40, 55])
def test_a_late_first_sample_does_not_cost_a_short_a_whole_tick(start, late_us):
    chip = start("S-82D1AAB", options=targets.Options(skip=False))
    assert short_us(chip, late_us) == pytest.approx(280, abs=TICK_US / 2)
