"""The table of single faults. `make faults` tries them all; this tries one of each kind again."""

import pytest

from cellgate_dev.carrier import design, tables
from cellgate_dev.carrier.faults import hazards, table, trial
from cellgate_dev.carrier.faults.broken import Outputs, sound
from cellgate_dev.carrier.faults.hazards import BUILDS
from cellgate_dev.carrier.netlist import Fault
from spice import needs_ngspice

FIVE_CELLS, ONE_CELL = BUILDS


def test_the_table_has_every_fault_of_every_part():
    headings = [table.heading(*case) for case in table.cases()]
    assert [{key: row[key] for key in headings[0]} for row in table.read()] == headings
    assert {row["Part"] for row in headings} == {part.ref for part in design.parts().values()}


def test_every_fault_is_solved_and_only_shorts_at_the_shunt_or_the_battery_go_unreported():
    rows = [row for row in table.read() if row["Result"] in (trial.MOVED, trial.UNSEEN)]
    assert {row["Role"] for row in rows} <= {"shunt", "battery"}
    assert all(row["Fault"].endswith("shorted") for row in rows)
    assert all(row["Result"] != trial.UNSOLVED for row in table.read())


@pytest.mark.parametrize("name", table.TABLES)
def test_the_page_is_that_of_the_table(name):
    assert tables.markdown(table.TABLES[name]()) in table.PAGE.read_text(encoding="utf-8")


@needs_ngspice
@pytest.mark.parametrize("build", BUILDS, ids=lambda build: build.part)
def test_a_sound_board_passes_each_hazards_current_and_is_protected_from_it(build):
    for hazard in hazards.hazards(build, [1]):
        amps = sound(build).cell_amps(hazard.pack, Outputs())[0]
        assert amps == pytest.approx(hazard.pack.amps, rel=0.01), hazard.name
    assert trial.judge(build, None) == (trial.PROTECTED, [], [], 0)


@needs_ngspice
@pytest.mark.parametrize(
    ("build", "part", "pins", "result", "shown"),
    [
        (FIVE_CELLS, "r_co_led", "1", "protected", ""),
        (FIVE_CELLS, "j_taps", "3", "off", "open_tap:vc3"),
        (ONE_CELL, "c_flying", "1 2", "lost, reported", "adc_fault"),
        (ONE_CELL, "d_battery_tvs", "K A", "off", "the fuse blows"),
        (ONE_CELL, "c_v33", "1 2", "off", "the Pico has no supply"),
        (FIVE_CELLS, "r_bias_bottom", "1", "off", "open_vm; vini_fault"),
        (FIVE_CELLS, "q_do_high", "S D", "late, reported", "gate_fault:do"),
        (ONE_CELL, "q_co_fet", "S D", "lost, reported", "vini_fault"),
        (FIVE_CELLS, "j_rth", "2 3", "protected", ""),
        (ONE_CELL, "u_rvms_relay", "K L1", "protected", ""),
        (ONE_CELL, "r_co_up", "1 2", "off", "gate_fault:co"),
        (FIVE_CELLS, "r_shunt", "I1 I2", "moved, unreported", ""),
        (ONE_CELL, "j_battery", "1 2", "lost, unreported", ""),
    ],
)
def test_a_fault_of_each_kind(build, part, pins, result, shown):
    row = table.row(build, Fault(part, tuple(pins.split())))
    assert (row["Result"], row["Shown"]) == (result, shown)
    assert row in table.read(), "run `make faults`"
