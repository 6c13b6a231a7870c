"""The carrier's equations, for one board or an array of boards. Tests hold them to ngspice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellgate_dev.carrier import design
from cellgate_dev.circuit import Value, Values, junction

REFERENCE_V = 4.096
ADC_V = 3.0
SUPPLY_V = 3.3
TICK_S = 60e-6
SOURCE_S = 4 * TICK_S
MUX_OHM = 150.0
STRAY_F = 11e-12  # from the flying capacitor's top to ground
HELD_F = 8.8e-12  # the buffer's input, which still has the previous sample
INJECTED_C = 0.3e-12
TH_SWITCH_OHM = 10.0

Source = int | str  # a cell, from 1 at the top; "zero"; "ref"; or "none" for an idle slot


def nominal() -> dict[str, Value]:
    """Each part's ohms, farads or volts, by name."""
    values = {name: part.amount for name, part in design.parts().items() if part.value}
    return values | {"u_reference": REFERENCE_V, "u_adc_reference": ADC_V}


def _divided(r: Values, name: str, volts: Value) -> Value:
    return junction((volts, r[f"r_{name}_top"]), (0, r[f"r_{name}_bottom"]))


def bias(r: Values) -> Value:
    return _divided(r, "bias", r["u_reference"])


def pedestal(r: Values) -> Value:
    return _divided(r, "pedestal", r["u_reference"])


def cell(r: Values, held_v: Value, offset_v: Value = 0) -> Value:
    """The ADC's pin, with the flying capacitor on the buffer."""
    return _divided(r, "cell", pedestal(r) + held_v + offset_v)


def _lifted(r: Values, stage: str, input_v: Value, lift_v: Value, offset_v: Value) -> Value:
    node = junction((input_v, r[f"r_{stage}_in"]), (lift_v, r[f"r_{stage}_bias"]))
    return (node + offset_v) * (1 + r[f"r_{stage}_gain"] / r[f"r_{stage}_ground"])


def vini(r: Values, input_v: Value, offset_v: Value = 0) -> Value:
    return _lifted(r, "vini", input_v, bias(r), offset_v)


def vini_fine(r: Values, input_v: Value, offset_v: Value = 0) -> Value:
    return _lifted(r, "vinif", input_v, bias(r), offset_v)


def vm_fine(r: Values, input_v: Value, offset_v: Value = 0) -> Value:
    return _lifted(r, "vmf", input_v, pedestal(r), offset_v)


def vm(r: Values, input_v: Value, offset_v: Value = 0) -> Value:
    branches = (input_v, r["r_vm_in"]), (bias(r), r["r_vm_bias"]), (0, r["r_vm_ground"])
    return junction(*branches) + offset_v


def th(r: Values, ratio: Value, offset_v: Value = 0, rth: str = "r_rth_10k") -> Value:
    ntc_ohm = design.parts()[rth].amount * (1 / ratio - 1)
    return junction((bias(r), ntc_ohm + TH_SWITCH_OHM), (0, r[rth])) + offset_v


def backup_duty(r: Values, level_v: float) -> Value:
    """The PWM's duty that puts the backup's threshold at this VINI."""
    sense_v = junction((level_v, r["r_backup_in"]), (SUPPLY_V, r["r_backup_lift"]))
    return sense_v / junction((SUPPLY_V, r["r_backup_filter"]), (0, r["r_backup_down"]))


def schedule(count: int = 5) -> list[Source]:
    """The firmware's slots, until they repeat. Each cell follows zero once, and ref once."""
    slots: list[Source] = []
    for frame in range(10):
        cells: list[Source] = [n if n <= count else "none" for n in range(1, 6)]
        is_idle = count > 1 and cells[(frame + 1) % 5] == "none"
        cells.insert(frame % 5 + 1, "none" if is_idle else "ref" if frame % 2 else "zero")
        slots += cells
    return slots


@dataclass(frozen=True)
class Flying:
    """What the flying capacitor holds when it reaches the buffer."""

    r: Values
    mux_ohm: Value = MUX_OHM
    stray_f: Value = STRAY_F
    held_f: Value = HELD_F
    injected_c: Value = INJECTED_C
    source_s: float = SOURCE_S

    def _source(self, source: Source, cells: Sequence[float]) -> tuple[Value, Value, Value]:
        """Its volts, the volts under it, and its resistance."""
        if isinstance(source, int):
            ohm = self.r[f"r_tap{source}"] + self.r[f"r_tap{source + 1}"]
            return cells[source - 1], sum(cells[source:]), ohm
        return (self.r["u_reference"], 0, self.r["r_ref_tap"]) if source == "ref" else (0, 0, 0)

    def samples(self, slots: Sequence[Source], cells: Sequence[float]) -> list[Value]:
        """One for each slot. The capacitor starts settled on the last slot's source."""
        farads, found = self.r["c_flying"], []
        held_v = self._source(slots[-1], cells)[0]
        for source in slots:
            volts, under_v, ohm = self._source(source, cells)
            left = np.exp(-self.source_s / ((ohm + 2 * self.mux_ohm) * farads))
            volts = volts + (held_v - volts) * left
            coulombs = self.stray_f * (under_v - pedestal(self.r)) + self.held_f * (held_v - volts)
            held_v = volts + (coulombs + self.injected_c) / farads
            found.append(held_v)
        return found
