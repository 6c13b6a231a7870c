"""Rewrites the tables of docs/carrier-circuit.md."""

from collections.abc import Callable
from itertools import accumulate

from cellgate_dev.carrier import accuracy, levels, sampling, switching, tables
from cellgate_dev.carrier.tables import Rows

PAGE = tables.DOCS / "carrier-circuit.md"
FULL, LOW, THREE = (4.2,) * 5, (3.0,) * 5, (4.2,) * 3
THRESHOLDS_V = {"vini": 0.5, "vini_fine": 0.03, "vm": 2.6}
GATE_CASES = (
    ("do", "a load"),
    ("do", "a 21 V charger"),
    ("co", "a load"),
    ("co", "a 28 V charger"),
)
SHORTS = ((1e-6, False), (10e-6, False), (1e-6, True), (10e-6, True))
READ_BACK_VM = (-28, 0, 6, 9, 24)
VSHORTS_V = (0.03, 0.1, 0.5, 1.0)


def _fixed(value: float, digits: int = 1) -> str:
    return f"{round(value, digits) + 0:.{digits}f}"  # adding 0 drops the sign of -0.0


def _accuracy() -> Rows:
    yield ["Worst of 1,000 boards, ±", "Datasheet", "Target"] + [
        f"{celsius} °C" for celsius in accuracy.TEMPERATURES_C
    ]
    for row in accuracy.budget():
        limits = [f"{1000 * value:g}" if value else "" for value in (row.limit, row.target)]
        yield [row.label, *limits, *(_fixed(1000 * error) for error in row.errors)]


def _cells() -> Rows:
    yield ["Before any correction (mV)", *(f"cell {n}" for n in range(1, 6))]
    for label, cells, hot in (("balanced", FULL, False), ("unbalanced", sampling.UNBALANCED, True)):
        means, worst = zip(*sampling.errors(cells, hot), strict=True)
        yield [f"{label}: mean", *(_fixed(1000 * volts) for volts in means)]
        yield [f"{label}: worst sample", *(_fixed(1000 * volts) for volts in worst)]


def _open_taps() -> Rows:
    yield ["Open tap", "Cell", "After zero (V)", "After ref (V)"]
    for tap, cell in ((None, 1), *((tap, min(tap, 5)) for tap in sampling.TAPS)):
        name = {None: "none", 6: "VSS"}.get(tap, f"VC{tap}")
        yield [name, str(cell), *(_fixed(volts, 2) for volts in sampling.signature(tap, cell))]


def _taps() -> Rows:
    yield ["Mean current (µA)", "VC1", "VC2", "VC3", "VC4", "VC5", "VSS", "From each cell"]
    for label, count, amps in (
        ("five cells at 4.2 V", 5, sampling.period(FULL, False).tap_amps),
        ("five cells at 3.0 V", 5, sampling.period(LOW, False).tap_amps),
        ("unbalanced", 5, sampling.period(sampling.UNBALANCED, True).tap_amps),
        ("three cells at 4.2 V", 3, sampling.period(THREE, False).tap_amps),
        ("one cell at 4.2 V", 1, sampling.period((4.2,), False).tap_amps),
        ("USB absent", 5, sampling.idle_amps(FULL)),
    ):
        taps = [_fixed(1e6 * each) for each in amps] + [""] * (5 - count)
        yield [label, *taps, ", ".join(_fixed(1e6 * each, 0) for each in accumulate(amps[:count]))]


def _delays() -> Rows:
    yield ["Stage", "Delay (µs)"]
    for channel, volts in THRESHOLDS_V.items():
        yield [
            f"`{channel}` to its ADC pin",
            _fixed(1e6 * switching.input_delay_s(channel, volts), 0),
        ]
    for gate, outside in GATE_CASES:
        off, on = (_fixed(1e6 * each, 0) for each in switching.gate_delays_s(gate, outside))
        yield [f"{gate.upper()}'s pin to its gate, with {outside}", f"{off} off, {on} on"]


def _shorts() -> Rows:
    yield ["Inductance", "Across DO's FET", "Multiplexers' supply", "VSS tap", "Battery's TVS"]
    for henries, at_battery in SHORTS:
        found = switching.short(henries, at_battery)
        yield [
            f"{1e6 * henries:g} µH in the {'battery' if at_battery else 'load'}'s leads",
            *(f"{found[name]:.0f} V" for name in ("fet_v", "mux_v")),
            f"{found['tap_amps']:.2f} A",
            f"{_fixed(found['tvs_joules'], 2)} J",
        ]


def _interlocks() -> Rows:
    yield ["Event", "Result"]
    on_v, off_v = (switching.lockout()[name] for name in ("on_v", "off_v"))
    yield ["the 12 V supply rises and falls", f"gates on at {on_v:.1f} V, and off at {off_v:.2f} V"]
    for level, name in enumerate(("low", "high")):
        off_ms = 1000 * switching.heartbeat_timeout_s(level)
        yield [f"the heartbeat sticks {name}", f"gates off {off_ms:.0f} ms after its last rise"]
    for gate, what in (("do", "a short"), ("co", "a 28 V charger, on a dead pack")):
        lift = f"{gate.upper()}'s gate lifts to {switching.plugged_gate_v(gate):.1f} V"
        yield [f"plugging in {what}, with no USB", lift]


def _backup() -> Rows:
    yield ["VSHORT (mV)", "The backup's level (mV)", "DO's gate is off after (ms)"]
    for volts in VSHORTS_V:
        low, high = (1000 * each for each in levels.backup_range_v(volts))
        delay_ms = 1000 * switching.backup_delay_s(volts)
        yield [f"{1000 * volts:g}", f"{low:.0f} to {high:.0f}", f"{delay_ms:.2f}"]


def _read_backs() -> Rows:
    yield ["VM (V), with both pins high", *map(str, READ_BACK_VM)]
    for label, name in (
        ("CO's gate to source", "co_vgs"),
        ("`co_sense`", "co"),
        ("`do_sense`", "do"),
    ):
        yield [label, *(_fixed(levels.read_backs(True, vm)[name]) for vm in READ_BACK_VM)]


def _pulls() -> Rows:
    yield ["VM (V), with DO off", "RVMS, CO on", "RVMD, CO on", "RVMD, CO off"]
    for count in (1, 3, 5):
        found = (levels.pulled_vm(count, *how) for how in (("rvms", 1), ("rvmd", 1), ("rvmd", 0)))
        yield [f"a pack of {count * levels.EMPTY_CELL_V:g} V", *(_fixed(vm, 2) for vm in found)]


def _heat() -> Rows:
    yield ["At 10 A", *levels.at_10_amps()]
    yield ["watts", *(_fixed(watts, 2) for watts in levels.at_10_amps().values())]


TABLES: dict[str, Callable[[], Rows]] = {
    "accuracy": _accuracy,
    "cells": _cells,
    "open taps": _open_taps,
    "taps": _taps,
    "delays": _delays,
    "shorts": _shorts,
    "interlocks": _interlocks,
    "backup": _backup,
    "read-backs": _read_backs,
    "pulls": _pulls,
    "heat": _heat,
}


def table(name: str) -> str:
    return tables.markdown(TABLES[name]())


if __name__ == "__main__":
    tables.rewrite(PAGE, TABLES)
