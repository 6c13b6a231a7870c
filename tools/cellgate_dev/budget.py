"""The error budget: Monte Carlo over component tolerances. `make budget` prints it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellgate_dev import circuit
from cellgate_dev.circuit import Value
from cellgate_tools import boards
from cellgate_tools.frontend import CALIBRATION_POINTS
from cellgate_tools.mock.wiring import LSB, convert
from cellgate_tools.remote.calibration import READINGS

BOARDS = 1000
RESISTOR = 0.001  # every tolerance is drawn uniformly between its limits
REFERENCE = 0.002
SUPPLY = 0.02  # the STM32's ADC reference, drawn anew after calibration
AMPLIFIER_V = 40e-6  # offset, with bias current through the source resistance
ADC_GAIN = 0.002
METER = 0.0003
SWITCH_OHM = 10
FILTER = (1 / 15) ** 0.5  # what the firmware's filter leaves of the noise
# A delay needs its condition without a break, so a threshold moves by about the noise's peak.
PEAK_SIGMAS = {"cell": 2.5, "vini": 3.5, "vm": 2.5, "th": 1.0}


@dataclass(frozen=True)
class Row:
    label: str
    limit: float  # the tightest datasheet's
    target: float | None
    before: float
    after: float


class Batch:
    """Many boards of one design, as arrays."""

    def __init__(self, name: str, seed: int = 1) -> None:
        board = boards.load(name)
        self._analog = board.description["analog"]
        self._adc = board.require_chip().adc
        self._rng = np.random.default_rng(seed)
        self.ref_v = circuit.REFERENCE_V * self.spread(REFERENCE)
        self._check_v = circuit.check(self.resistors(), self.ref_v)
        self._offset_lsb = self._rng.uniform(*self._adc.offset_lsb, size=BOARDS)
        self._gain = self.spread(ADC_GAIN)
        self._bow_lsb = (self.spread(1) - 1) * self._adc.inl_lsb
        self._meter = self.spread(METER)
        # The mean code for each input level, noise smoothing the steps and the wide codes.
        model = self._adc.for_wiring(0)
        model["offset"] = 0
        codes: Value = np.array([convert(level, model) for level in range(65536)])
        noise = model["noise"][16::32]
        self._mean = np.mean([codes.take(np.arange(65536) + n, mode="clip") for n in noise], 0)

    def spread(self, tolerance: float) -> Value:
        return 1 + self._rng.uniform(-tolerance, tolerance, BOARDS)

    def resistors(self) -> dict[str, Value]:
        return {name: ohm * self.spread(RESISTOR) for name, ohm in circuit.components().items()}

    def offset_v(self) -> Value:
        return (self.spread(1) - 1) * AMPLIFIER_V

    def _code(self, volts: Value, full_v: Value) -> Value:
        share = volts / full_v * self._gain
        lsb = share * 4096 + self._offset_lsb + self._bow_lsb * 4 * share * (1 - share)
        return np.interp(lsb * LSB, np.arange(65536), self._mean) * (LSB + 1 / 256)

    def read(self, channel: str, volts: Value) -> Value:
        """What the firmware makes of a voltage at the ADC pin, with no calibration."""
        ref = self._analog["ref"]
        if ref.get("trim"):
            full_v = ref["span"][1] / 1e6 * self.spread(SUPPLY)
            trim = ref["expect"] / ref["span"][1] * 65536 / self._code(self._check_v, full_v)
            code = self._code(volts, full_v) * trim
        else:
            code = self._code(volts, self.ref_v)
        low, high = self._analog[channel]["span"]
        return (low + code / 65536 * (high - low)) / 1e6

    def worst(
        self, channel: str, kind: str, pin_v: Callable[..., Value], cases: list[Value]
    ) -> tuple[float, float]:
        """The largest error before and after calibration. A case is the arguments of `pin_v`."""
        low, high = self._analog[channel]["span"]
        sigma = self._adc.noise_lsb / 4096 * (high - low) / 1e6
        sigma *= 1 if kind == "th" else FILTER
        truths = CALIBRATION_POINTS[channel]
        seen = [
            self.read(channel, pin_v(truth)) + self._rng.normal(0, sigma / READINGS**0.5, BOARDS)
            for truth in truths
        ]
        before = after = 0.0
        for case in cases:
            raw = self.read(channel, pin_v(*case))
            calibrated = truths[0] + (raw - seen[0]) * (truths[1] - truths[0]) / (seen[1] - seen[0])
            before = max(before, np.abs(raw - case[0]).max())
            after = max(after, np.abs(calibrated * self._meter - case[0]).max())
        return before + PEAK_SIGMAS[kind] * sigma, after + PEAK_SIGMAS[kind] * sigma


def _cell_rows(batch: Batch) -> list[Row]:
    def pin_v(cell: int, parts: tuple[Value, ...], volts: float, others_v: float = 0) -> Value:
        bottom_v = (5 - cell) * (others_v or volts)  # calibration moves all the cells together
        return circuit.cell(parts[0], parts[1], bottom_v + volts, bottom_v, parts[2])

    amplifiers = {
        cell: partial(pin_v, cell, (batch.resistors(), batch.resistors(), batch.offset_v()))
        for cell in range(1, 6)
    }
    vcu, vdl = np.linspace(3.55, 4.6, 22), np.linspace(2.0, 3.4, 57)
    rows = []
    for label, limit, target, cases in (
        ("cell at VCU, the others 50 mV lower (mV)", 0.015, 0.010, [(v, v - 0.05) for v in vcu]),
        ("cell at VCU, the others at 3.5 V (mV)", 0.020, None, [(v, 3.5) for v in vcu]),
        ("cell at VDL or VDU, the others at 3.5 V (mV)", 0.050, None, [(v, 3.5) for v in vdl]),
    ):
        errors = [batch.worst(f"v{n}", "cell", pin, cases) for n, pin in amplifiers.items()]
        rows.append(Row(label, limit, target, *np.max(errors, 0)))
    return rows


def _thermistor_v(batch: Batch, rth_ohm: Value, offset_v: Value, ratio: float) -> Value:
    ntc_ohm = 10e3 * (1 / ratio - 1)
    return batch.ref_v * rth_ohm / (rth_ohm + ntc_ohm + SWITCH_OHM) + offset_v


def budget(name: str) -> list[Row]:
    batch = Batch(name)
    r, ref_v = batch.resistors(), batch.ref_v
    wide = partial(circuit.vini, r, "vini", ref_v=ref_v, offset_v=batch.offset_v())
    fine = partial(circuit.vini, r, "vinif", ref_v=ref_v, offset_v=batch.offset_v())
    vm = partial(circuit.vm_fine, r, ref_v=ref_v, offset_v=batch.offset_v())
    th = partial(_thermistor_v, batch, 10e3 * batch.spread(RESISTOR), batch.offset_v())
    rows = _cell_rows(batch)
    for label, limit, target, channel, kind, pin_v, low, high in (
        ("VINI, -0.3 to 1 V (mV)", 0.010, 0.005, "vini", "vini", wide, -0.3, 1.0),
        ("VINI for the S-82D1A, ±0.1 V (mV)", 0.0015, 0.0015, "vini_fine", "vini", fine, -0.1, 0.1),
        ("VM at VCHG and near 0 V (mV)", 0.010, None, "vm_fine", "vm", vm, -0.02, 0.003),
        ("temperature ratio (thousandths)", 0.005, 0.005, "th", "th", th, 0.02, 0.92),
    ):
        cases = [(value,) for value in np.linspace(low, high, 1500)]
        rows.append(Row(label, limit, target, *batch.worst(channel, kind, pin_v, cases)))
    return rows


def table() -> str:
    """In Markdown. The pyboard and the Nucleo share a front end and an ADC model."""
    lines = [
        "| Worst of 1,000 boards, ± | Datasheet | Target | `pico` raw | `pico` calibrated "
        "| STM32 raw | STM32 calibrated |",
        "|---|---|---|---|---|---|---|",
    ]
    for pico, stm32 in zip(budget("pico"), budget("pyboard"), strict=True):
        limits = [f"{1000 * value:g}" if value else "" for value in (pico.limit, pico.target)]
        errors = [f"{1000 * e:.1f}" for row in (pico, stm32) for e in (row.before, row.after)]
        lines.append("| " + " | ".join([pico.label, *limits, *errors]) + " |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(table())
