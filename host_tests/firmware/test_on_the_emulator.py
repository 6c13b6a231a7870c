"""The built files on both emulators. Their time is deterministic; `make bench` goes further."""

import pytest

from cellgate_dev.bench_timing import PARTS, Trials, edit_beside_user_data
from cellgate_dev.loaded_board import BUSY, BUSY_AND_COLLECTING, LoadedBoard
from helpers import needs_dfu, needs_image

BOTH = [pytest.param("pico", marks=needs_image), pytest.param("pyboard", marks=needs_dfu)]
on_both = pytest.mark.parametrize("name", BOTH)


def do_off(state):
    return not state.do


@pytest.mark.parametrize("name", [*BOTH, pytest.param("pico_carrier", marks=needs_image)])
def test_a_short_is_caught_well_inside_its_window_under_load(name):
    board = LoadedBoard(name, "S-82D1AAB", PARTS["S-82D1AAB"])
    assert board.boot_us < 1_000_000
    board.keep_busy(BUSY_AND_COLLECTING)
    trials = Trials(board, "S-82D1AAB")
    for _ in range(20):
        trials.shorts()
    for where in ("tshort", "tshort on VM"):
        times_s = trials.measured.times_s[where]
        assert 221e-6 <= min(times_s) <= max(times_s) <= 339e-6
        assert max(times_s) - min(times_s) <= 70e-6
    assert trials.measured.figures["pulse_trips"] == 0


@on_both
def test_ctrl_c_opens_the_gates_and_gives_a_repl_that_the_watchdog_leaves_alone(name):
    board = LoadedBoard(name, "S-8245BAB", {})
    received = bytearray()
    board.mcu.usb.on_data = received.extend
    board.mcu.usb.send(b"\3")
    took_s = board.tester.wait_for(lambda state: not (state.co or state.do), {}, 0.005)
    print(f"Ctrl-C: {took_s * 1e3:.1f} ms")
    board.tester.hold({}, 8)
    board.mcu.usb.send(b"6 * 7\r")
    board.tester.hold({}, 0.1)
    assert received.endswith(b"42\r\n>>> ")
    assert (board.unit.state.co, board.unit.state.do, board.mcu.resets) == (False, False, 0)


@on_both
def test_a_host_that_stops_reading_or_is_unplugged_leaves_protection_alone(name):
    board = LoadedBoard(name, "S-8245BAB", {})
    board.mcu.usb.set_reading(False)
    board.mcu.usb.send(b"help\r" * 15)
    assert board.tester.wait_for(do_off, {}, 0.7) is None
    board.mcu.usb.set_plugged(False)
    assert board.tester.wait_for(do_off, {}, 0.3) is None
    assert 100e-6 <= board.tester.wait_for(do_off, {"vini": 0.7}, 0.01) <= 600e-6


@on_both
def test_the_last_trip_outlasts_the_watchdogs_reset(name):
    board = LoadedBoard(name, "S-8245BAB", {})
    board.tester.hold({"vini": 0.7, "vm": 17}, 0.02)
    board.unit.reset("watchdog")
    board.tester.hold({"vini": 0, "vm": 0}, 0.7)
    events = board.ask("events")
    assert "status=load_short" in events[0]
    assert events[1].endswith("note=reset: watchdog")


@needs_image
def test_the_carrier_finds_no_false_fault_under_load_and_does_find_true_ones():
    board = LoadedBoard("pico_carrier", "S-82D1AAB", PARTS["S-82D1AAB"])
    unit = board.unit
    board.keep_busy(BUSY)
    board.tester.hold({"v1": 2.2}, 0.05)
    assert unit.state.status == "overdischarge:cell1"
    assert list(unit.changes(unit.now_us + 1_600_000)) == []  # three samples of the thermistor
    unit.set_broken(frozenset(["vc1"]))
    unit.inject([[{}, {"do_sense": 1}]])
    board.tester.hold({}, 0.1)
    assert {"open_tap:vc1:vc2", "gate_fault:do"} <= set(unit.state.status.split("+"))


@needs_image
def test_the_carrier_follows_sel_to_three_cells_and_back():
    board = LoadedBoard("pico_carrier", "S-8245BAB", PARTS["S-8245BAB"])
    unit = board.unit
    for sel1 in (1, 0):
        unit.set({"sel1": sel1})
        assert list(unit.changes(unit.now_us + 100_000)) == []
    unit.set_broken(frozenset(["vc5"]))
    board.tester.hold({}, 0.1)
    assert unit.state.status == "open_tap:vc5"


@needs_dfu
def test_the_stm32s_tick_outranks_usb_and_its_adc_is_within_its_rating():
    preamble = b"""
from machine import mem8, mem32
from cellgate.console import commands
def peek(self):
    yield b"tick=%d usb=%d" % (mem8[0xE000E400 + 55], mem8[0xE000E400 + 67])
    yield b"divider=%d" % (2 * (mem32[0x40012304] >> 16 & 3) + 2)
commands.Commands.peek = peek
commands.NAMES += b" peek"
"""
    found = LoadedBoard("pyboard", "S-8245BAB", {}, preamble=preamble).numbers("peek")
    assert found["tick"] < found["usb"]
    assert 84e6 / found["divider"] <= 36e6


@needs_dfu
def test_a_pyboard_is_edited_beside_a_users_data():
    assert edit_beside_user_data(2) == 2
