"""The carrier's error budget: Monte Carlo over tolerances and drift, with no user's calibration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from cellgate_dev.carrier import design, equations
from cellgate_dev.circuit import FILTER, PEAK_SIGMAS, Value
from cellgate_tools.hardware import board_files
from cellgate_tools.hardware.adc import RP2040

BOARDS = 1000
TEMPERATURES_C = (0, 25, 50)
# Beside those in parts.toml. Each is drawn uniformly between its limits.
SOLDER_SHIFT = 0.0003  # of the 4.096 V reference
STRAY = 0.3
MUX_OHM = (125, 250)
INJECTED_C = 1e-12
LEAK_A = 10e-9  # from the flying capacitor: two multiplexers, the buffer and the board
BUFFER_V, AMPLIFIER_V = 150e-6, 10e-6  # offsets, with their drift
BIAS_A = 2e-9  # an amplifier's input and its clamp
ADC_LEAK_A = 1e-6
ADC_MUX_OHM = 200
ADC_GAIN = 0.002
WIDE_LSB = (6, 10)
CALIBRATION_NOISE = FILTER / 2  # at start, the firmware has averaged four filtered values
ROUNDING_V = {"cell": 0.0005, "vini": 0.0, "vm": 0.0005, "th": 0.0}
_NOISE_LSB = np.array([NormalDist(0, RP2040.noise_lsb).inv_cdf((n + 0.5) / 16) for n in range(16)])


@dataclass(frozen=True)
class Row:
    label: str
    limit: float  # the tightest datasheet's
    target: float | None
    errors: tuple[float, ...]  # at each temperature


class Batch:
    """Many boards, as arrays. One seed gives the same boards at any temperature."""

    def __init__(self, celsius: float, seed: int = 1) -> None:
        self._board = board_files.load("pico_carrier").description
        self._rng = np.random.default_rng(seed)
        self._r = r = equations.nominal()
        for name in r:
            spec = design.parts()[name].spec
            drift = self._draw(spec.get("ppm_per_c", 0) * 1e-6) * (celsius - 25)
            r[name] *= 1 + self._draw(spec.get("tolerance", 0)) + drift
        r["u_reference"] *= 1 + self._draw(SOLDER_SHIFT)
        self._flying = equations.Flying(
            r,
            mux_ohm=self._rng.uniform(*MUX_OHM, BOARDS),
            stray_f=equations.STRAY_F * (1 + self._draw(STRAY)),
            held_f=equations.HELD_F * (1 + STRAY),
            injected_c=self._draw(INJECTED_C) + self._draw(LEAK_A) * equations.TICK_S,
        )
        self._buffer_v = self._draw(BUFFER_V)
        self._slow_leak_v = self._draw(ADC_LEAK_A) * (r["r_adc_slow"] + ADC_MUX_OHM)
        self._lsb_per_v = 4096 / r["u_adc_reference"] * (1 + self._draw(ADC_GAIN))
        self._offset_lsb = self._rng.uniform(*RP2040.offset_lsb, BOARDS)
        self._bow_lsb = self._draw(RP2040.inl_lsb)
        self._wide_lsb = self._rng.uniform(*WIDE_LSB, BOARDS)
        self._calibration_lsb = self._rng.normal(
            0, RP2040.noise_lsb * CALIBRATION_NOISE, (2, BOARDS)
        )

    def _draw(self, limit: float) -> Value:
        return self._rng.uniform(-limit, limit, BOARDS)

    def _code(self, pin_v: Value) -> Value:
        """The mean over the noise, after the firmware's correction for the wide codes."""
        share = pin_v * self._lsb_per_v / 4096
        level = share * 4096 + self._offset_lsb + self._bow_lsb * 4 * share * (1 - share)
        level = level * (1 + len(RP2040.wide_codes) * self._wide_lsb / 4096) + _NOISE_LSB[:, None]
        code = level
        for below, wide in enumerate(RP2040.wide_codes):
            into = level - (wide + 1) - below * self._wide_lsb
            code = code - np.clip(into, 0, self._wide_lsb)
            halves = 1 * (into > -1) + (into > self._wide_lsb)  # one on the code, and two above it
            code = code + self._board["flying"]["wide_lsb"] * halves / 2
        return code.mean(0)

    def _cell_code(self, held_v: Value) -> Value:
        return self._code(equations.cell(self._r, held_v, self._buffer_v) + self._slow_leak_v)

    def _held(self, cells: Sequence[float]) -> Value:
        """The mean that zero, each cell and ref leave on the capacitor, in that order."""
        slots = equations.schedule()
        samples, sources = np.array(self._flying.samples(slots, cells)), np.array(slots, str)
        return np.array([samples[sources == at].mean(0) for at in ("zero", *"12345", "ref")])

    def _calibrated(self, code: Value, held_v: Value) -> Value:
        """As a share of the ADC's range, once zero and ref have been made to read true."""
        zero = self._cell_code(held_v[0]) + self._calibration_lsb[0]
        ref = self._cell_code(held_v[-1]) + self._calibration_lsb[1]
        low, high = self._board["analog"]["v1"]["span"]
        return ((code - zero) / (ref - zero) * self._board["flying"]["ref_uv"] - low) / (high - low)

    def _scaled(self, channel: str, share: Value) -> Value:
        low, high = self._board["analog"][channel]["span"]
        return (low + share * (high - low)) / 1e6

    def _beyond_mean(self, channel: str, kind: str) -> float:
        """How far noise and rounding move a threshold."""
        sigma = self._scaled(channel, RP2040.noise_lsb / 4096) - self._scaled(channel, 0)
        sigma *= 1 if kind == "th" else FILTER
        return float(PEAK_SIGMAS[kind] * sigma + ROUNDING_V[kind])

    def cell_error(self, levels: Value, others: Callable[[float], float]) -> float:
        """The worst, with each cell in turn at each level and the rest at `others` of that."""
        worst, stray = 0.0, self._board["flying"]["stray_ppm"] / 1e6
        for n in range(5):
            packs = [[v if m == n else others(v) for m in range(5)] for v in levels]
            first, last = self._held(packs[0]), self._held(packs[-1])  # it is linear in between
            for cells, held_v in zip(packs, np.linspace(first, last, len(packs)), strict=True):
                share = self._calibrated(self._cell_code(held_v[n + 1]), held_v)
                read_v = self._scaled("v1", share) - stray * sum(cells[n + 1 :])
                worst = max(worst, np.abs(read_v - cells[n]).max())
        return worst + self._beyond_mean("v1", "cell")

    def error(self, channel: str, levels: Value, source_ohm: float, **how: str) -> float:
        """`source_ohm` is the resistance at the amplifier's input."""
        offset_v = self._draw(AMPLIFIER_V) + self._draw(BIAS_A) * source_ohm
        is_slow = "mux" in self._board["analog"][channel]
        leak_v = self._slow_leak_v if is_slow else self._draw(ADC_LEAK_A) * self._r["r_adc_vini"]
        pins_v = (getattr(equations, channel)(self._r, level, offset_v, **how) for level in levels)
        codes = np.array([self._code(pin_v + leak_v) for pin_v in pins_v])
        read = self._scaled(channel, self._calibrated(codes, self._held((3.7,) * 5)))
        worst = float(np.abs(read - levels[:, None]).max())
        return worst + self._beyond_mean(channel, channel.removesuffix("_fine"))


@cache
def budget() -> list[Row]:
    batches = [Batch(celsius) for celsius in TEMPERATURES_C]
    vcu, vdl = np.linspace(3.55, 4.6, 4), np.linspace(2.0, 3.4, 71)
    rows = []
    for label, limit, target, levels, others in (
        ("cell at VCU, the others 50 mV lower (mV)", 0.015, 0.010, vcu, lambda v: v - 0.05),
        ("cell at VCU, the others at 2 V (mV)", 0.020, 0.010, vcu, lambda _: 2.0),
        ("cell at VCU, the others at 4.6 V (mV)", 0.020, 0.010, vcu, lambda _: 4.6),
        ("cell at VDL or VDU, the others at 3.5 V (mV)", 0.050, None, vdl, lambda _: 3.5),
    ):
        rows.append(Row(label, limit, target, tuple(b.cell_error(levels, others) for b in batches)))
    vini, fine = np.linspace(-0.3, 1, 300), np.linspace(-0.1, 0.1, 300)
    vm, ratio = np.linspace(-0.02, 0.003, 24), np.linspace(0.02, 0.92, 300)
    for label, limit, target, channel, levels, ohm in (
        ("VINI, -0.3 to 1 V (mV)", 0.010, 0.005, "vini", vini, 9e3),
        ("VINI for the S-82D1A, ±0.1 V (mV)", 0.0015, 0.0015, "vini_fine", fine, 1e3),
        ("VM at VCHG and near 0 V (mV)", 0.010, None, "vm_fine", vm, 500e3),
    ):
        errors = tuple(b.error(channel, levels, ohm) for b in batches)
        rows.append(Row(label, limit, target, errors))
    for kohm in (10, 100):
        rth, ohm = f"r_rth_{kohm}k", design.parts()["r_th_in"].amount + kohm * 1e3
        errors = tuple(b.error("th", ratio, ohm, rth=rth) for b in batches)
        rows.append(Row(f"temperature ratio, {kohm} kΩ (thousandths)", 0.005, 0.005, errors))
    return rows
