"""The flying capacitor's scan, its calibration and its test of the taps, on the host's model."""

from collections import Counter
from unittest.mock import patch

import pytest

from cellgate.interrupt import sampler
from cellgate_tools import targets
from cellgate_tools.hardware import adc, board_files
from helpers import needs_micropython

BOARD = "pico_carrier"
DESCRIPTION = board_files.load(BOARD).description
ZERO, REF = (f"source{DESCRIPTION['flying'][name]}" for name in ("zero", "ref"))
CELL_3 = f"source{DESCRIPTION['analog']['v3']['mux']}"
UNBALANCED = {"v1": 4.2, "v2": 2.7, "v3": 3.9, "v4": 3.0, "v5": 4.2}


def code(volts):
    low, high = DESCRIPTION["analog"]["v1"]["span"]
    return round((volts * 1e6 - low) * 65536 / (high - low))


def levels(chip):
    return chip.runtime.app().protector.interrupt.levels


def mean_mv(chip):
    seen = [chip.hold(0.009) and list(levels(chip)[:5]) for _ in range(16)]
    return [sum(cell) / len(cell) for cell in zip(*seen, strict=True)]


@pytest.mark.parametrize(("offset_lsb", "seed"), [(12, 1), (19, 2)])
def test_cells_and_vini_read_true_with_no_stored_calibration(start, monkeypatch, offset_lsb, seed):
    for_wiring = adc.Adc.for_wiring
    monkeypatch.setattr(adc.Adc, "for_wiring", lambda *a: for_wiring(*a) | {"offset": offset_lsb})
    chip = start("S-8245BAB", board=BOARD, options=targets.Options(seed=seed), **UNBALANCED)
    assert chip.unit.target.file("calibration.dat") is None
    chip.hold(3600, vini=0.05)
    assert mean_mv(chip) == pytest.approx([1000 * v for v in UNBALANCED.values()], abs=3)
    assert levels(chip)[5] / 10 == pytest.approx(50, abs=1.5)


def test_the_stray_charge_is_taken_off_the_upper_cells(start, monkeypatch):
    monkeypatch.setattr("cellgate_tools.mock.carrier._STRAY_PERCENT", 100)
    chip = start("S-8245BAB", board=BOARD, options=targets.Options(skip=False), v1=4.2)
    chip.hold(0.05, **chip.all_cells(4.2))
    top_mv, *_, bottom_mv = mean_mv(chip)
    assert top_mv - bottom_mv == pytest.approx(0, abs=1.5)  # the stray charge is 3.9 mV


@pytest.mark.parametrize("seed", range(4))
def test_the_first_decision_is_already_calibrated(start, seed):
    options = targets.Options(seed=seed)
    assert start("S-8245BAB", board=BOARD, options=options, v1=4.235).status == "normal"
    assert start("S-8245BAB", board=BOARD, options=options, v1=4.265).status == "overcharge:cell1"


def test_only_stopping_takes_the_multiplexers_from_the_interrupt(start):
    chip = start("S-8245BAB", board=BOARD)
    capacitor = chip.runtime.app().protector.sensing.capacitor
    with patch.object(capacitor, "enable", wraps=capacitor.enable) as enable:
        chip.hold(1.1, th_ratio=0.6)  # two samples of the thermistor
        enable.assert_not_called()
        chip.ask("stop")
        enable.assert_called_with(0)


def test_a_users_calibration_applies_on_top(start):
    chip = start("S-8245BAB", board=BOARD)
    low, high = DESCRIPTION["analog"]["v2"]["span"]
    for command in ("stop", f"cal v2={low + 50_000},{high + 50_000}", "start"):
        assert chip.ask(command)[-1] == "ok"
    chip.hold(1)
    assert mean_mv(chip)[:3] == pytest.approx([3400, 3450, 3400], abs=4)


@pytest.mark.parametrize("skip", [True, False])
def test_the_calibration_follows_the_reference_whether_or_not_time_is_skipped(start, skip):
    chip = start("S-8245BAB", board=BOARD, options=targets.Options(skip=skip))
    chip.unit.inject([[{}, {REF: [code(4.096 * 1.01), 0]}]])
    assert chip.hold(0.8) == "normal"
    assert mean_mv(chip)[4] == pytest.approx(3400 / 1.01, abs=3)


@pytest.mark.parametrize(
    "forced",
    [
        {REF: [code(4.096 * 1.02), 0]},
        {REF: [code(4.096 * 0.98), 0]},
        {ZERO: [code(0.06), 0]},
        {ZERO: [code(-0.06), 0]},
        {"held": code(3.4)},
        *({line: level} for line in ("mux0", "mux1", "mux2") for level in (0, 1)),
        {"enable": 0},
    ],
    ids=str,
)
def test_a_wrong_zero_or_reference_is_a_fault_and_is_not_calibrated_from(start, forced):
    chip = start("S-8245BAB", board=BOARD)
    words = chip.runtime.app().protector.sensing.capacitor.words
    chip.unit.inject([[{}, forced]])
    chip.hold(0.008)
    assert ("adc_fault" in chip.status, chip.gates) == (True, "")
    before = words[sampler.TRIM], words[sampler.LIFT]
    chip.hold(0.1)
    assert (words[sampler.TRIM], words[sampler.LIFT]) == before
    chip.unit.inject([])
    assert chip.hold(0.3, vm=-0.1) == "normal"
    assert mean_mv(chip) == pytest.approx([3400] * 5, abs=6)


@pytest.mark.parametrize(
    ("part", "wire", "named"),
    [
        *(("S-8245BAB", wire, wire) for wire in ("vc1", "vc2", "vc3", "vc4", "vc5", "vss")),
        ("S-8203AAA", "vss", "vc4"),
        ("S-82D1AAB", "vc1", "vc1:vc2"),
    ],
)
def test_an_open_tap_is_named_and_ends_when_mended(start, part, wire, named):
    chip = start(part, board=BOARD)
    chip.hold(0.02)
    chip.unit.set_broken(frozenset([wire]))
    chip.hold(0.045)
    assert (f"open_tap:{named}" in chip.status.split("+"), chip.gates) == (True, "")
    chip.unit.set_broken(frozenset())
    assert chip.hold(0.3, vm=-0.1) == "normal"
    seen = {each for state in chip.edges for each in state.status.split("+") if "tap" in each}
    assert seen == {f"open_tap:{named}"}


@pytest.mark.parametrize("volts", [0.0, 4.096])
@pytest.mark.parametrize("cell", ["v1", "v5"])
def test_no_gate_closes_on_a_tap_that_is_open_from_the_start(start, cell, volts):
    chip = start("S-8205BAA", board=BOARD, **{cell: volts})
    assert "open_tap" not in chip.hold(0.03)  # a dead top cell is just a dead cell
    chip.unit.set_broken(frozenset(["vc1" if cell == "v1" else "vss"]))
    chip.unit.reset("power")
    chip.hold(0.001)
    chip.edges.clear()
    assert "open_tap" in chip.hold(0.1)
    assert not any(state.co or state.do for state in chip.edges)


def test_a_tap_of_high_resistance_is_found_before_it_can_hide_an_overcharge(start):
    chip = start("S-8245BAB", board=BOARD)
    chip.unit.inject([[{}, {CELL_3: [code(4.3), 30_000]}]])  # it dips under VCU after zero
    chip.hold(1.1)
    assert (chip.status, chip.gates) == ("open_tap:vc3:vc4", "")


def test_steps_of_volts_are_no_open_tap(start):
    chip = start("S-8245BAB", board=BOARD)
    for step in range(40):
        chip.hold(0.0197, **chip.all_cells(4.2 if step % 2 else 2.6))
    assert chip.edges == []


def test_a_day_with_an_open_tap_is_skipped(start):
    chip = start("S-8245BAB", board=BOARD)
    chip.unit.set_broken(frozenset(["vc3"]))
    assert chip.hold(86_400) == "open_tap:vc3"
    assert len(chip.edges) == 1


@pytest.mark.parametrize(
    ("part", "pins", "cells"),
    [
        ("S-8245BAB", {}, 5),
        ("S-8245BAB", {"sel2": 1, "v5": 0}, 4),
        ("S-8245BAB", {"sel1": 1, "v4": 0, "v5": 0}, 3),
        ("S-8205AAA", {}, 4),
        ("S-8203AAA", {}, 3),
        ("S-8203AAA", {}, 2),
    ],
)
def test_the_taps_are_loaded_alike_and_unused_ones_left_alone(start, part, pins, cells):
    custom = {"cells": "2"} if cells == 2 else {}
    chip = start(part, custom, BOARD, options=targets.Options(skip=False), **pins)
    wiring, taken = chip.runtime.wiring, Counter()
    charge = wiring._charge

    def counted(address, for_us):
        before = wiring._held
        charge(address, for_us)
        taken[address] += wiring._held - before

    wiring._charge = counted
    assert chip.hold(0.018) == "normal"
    addresses = [DESCRIPTION["analog"][f"v{cell}"]["mux"] for cell in range(1, 6)]
    assert [each in taken for each in addresses] == [cell < cells for cell in range(5)]
    amps = [47e-9 * taken[each] / (code(1) - code(0)) / 0.018 for each in addresses[:cells]]
    # Each charges 47 nF from zero to 3.4 V, and empties it from 4.096 V, once in 18 ms.
    assert amps == pytest.approx([47e-9 * (3.4 + 3.4 - 4.096) / 0.018] * cells, abs=0.5e-6)


@pytest.mark.parametrize("phase", range(6))
def test_cells_that_sel_takes_away_and_gives_back_are_tested_again(start, phase):
    chip = start("S-8245BAB", board=BOARD, options=targets.Options(skip=False))
    chip.hold(0.003 * phase + 0.001)
    chip.hold(0.05, sel1=1)
    chip.hold(0.05, sel1=0)
    assert chip.edges == []
    assert mean_mv(chip) == pytest.approx([3400] * 5, abs=5)
    chip.unit.set_broken(frozenset(["vc5"]))
    assert (chip.hold(0.045), chip.gates) == ("open_tap:vc5", "")


@pytest.mark.parametrize("forced", [{REF: [code(4.096 * 1.03), 0]}, {ZERO: [code(0.06), 0]}])
@pytest.mark.parametrize(("part", "pins"), [("S-8245BAB", {"sel1": 1}), ("S-82D1AAB", {})])
def test_a_short_pack_still_checks_zero_and_the_reference(start, part, pins, forced):
    chip = start(part, board=BOARD, **pins)
    chip.unit.inject([[{}, forced]])
    assert ("adc_fault" in chip.hold(0.012), chip.gates) == (True, "")


@needs_micropython
def test_its_faults_allocate_nothing_on_real_micropython(start):
    chip = start("S-8245BAB", board=BOARD, options=targets.Options("micropython", lock_heap=True))
    assert chip.hold(0.6, sel2=1) == "normal"
    chip.unit.set_broken(frozenset(["vc2"]))
    assert chip.hold(0.1) == "open_tap:vc2"
    chip.unit.inject([[{}, {"do_sense": 1, "mux0": 1}]])
    assert "gate_fault:do+adc_fault" in chip.hold(0.1)
