"""Where the 0 V rules begin, and the margins that keep them from chattering in noise."""

import pytest

from cellgate import status as st
from cellgate.readings import Readings
from helpers import MV, SOON_S, rules_of

NOISE_MV = 5


def held_after_each(part, steps):
    """Runs the rules alone, on one noisy cell. Each step is (cell, VM) in mV."""
    rules, now, held = rules_of(part), Readings(), []
    now.noise_mv = NOISE_MV
    for cell_mv, now.vm_mv in steps:
        now.cells_mv, now.lowest_mv, now.vds_mv = [cell_mv], cell_mv, cell_mv
        rules.step(now)
        now.status = rules.held
        held.append(rules.held)
    return held


def test_an_inhibited_cell_must_clear_the_noise_too():
    cells_mv = [1201, 1200, 1200 + NOISE_MV, 1201 + NOISE_MV, 1201]  # V0INH is 1.2 V
    held = held_after_each("S-82D1AAA", [(mv, -2000) for mv in cells_mv])
    assert held == [0, st.ZERO_VOLT_INHIBIT, st.ZERO_VOLT_INHIBIT, 0, 0]


def test_a_charger_that_was_too_weak_must_clear_the_noise_on_vm():
    chargers_mv = [1100, 1099, 1099 + 8 * NOISE_MV, 1100 + 8 * NOISE_MV, 1100]  # V0CHA is 1.1 V
    held = held_after_each("S-82D1AAB", [(0, -mv) for mv in chargers_mv])
    assert held == [0, st.ZERO_VOLT_WAIT, st.ZERO_VOLT_WAIT, 0, 0]


@pytest.mark.parametrize(
    ("part", "vdsop"), [("S-8245BAB", 5.0), ("S-8205BAA", 2.0), ("S-82D1AAB", 1.5)]
)
def test_a_pack_waits_for_a_charger_only_under_the_least_supply(start, part, vdsop):
    chip = start(part, {"zero_volt_charge": "yes"})
    cells = chip.all_cells(vdsop / chip.cells)
    assert "zero_volt_wait" not in chip.hold(0.3, **cells, vm=vdsop)
    assert "zero_volt_wait" in chip.hold(3 * SOON_S, v1=cells["v1"] - MV)


def test_only_the_empty_cells_are_named(start):
    chip = start("S-8255AAB", {"zero_volt_detect": "yes"})
    chip.hold(0.3, v2=chip["v0inh"], v3=chip["v0inh"] + MV, v4=0)
    assert chip.status.endswith("+zero_volt_inhibit:cell2:cell4")
    assert chip.hold(SOON_S, v2=3.4, v3=3.4, v4=3.4) == "normal"
