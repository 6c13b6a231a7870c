"""An equivalent-circuit cell: open-circuit voltage, a resistor, one RC pair, and its own heat."""

from bisect import bisect
from dataclasses import dataclass
from math import exp, expm1
from typing import NamedTuple

# From 0 to 1 the curves are published fits, credited in docs/pack.md. The ends beyond are ours.
_CHARGES = (-0.04, 0, 0.01, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 0.97, 0.99, 1, 1.5)
_NMC_V = "0 2.499 2.711 2.971 3.109 3.296 3.485 3.581 3.751 3.948 4.042 4.097 4.149 4.182 4.2 5.1"
_LFP_V = "0 1.999 2.265 2.602 2.785 2.978 3.168 3.206 3.266 3.274 3.31 3.314 3.327 3.414 3.598 12.8"
LEAST_CHARGE = _CHARGES[0]
_SLOW_SHARE = 0.4  # of the resistance is in the RC pair
_SLOW_S = 30.0
_HEAT_CAPACITY_J_PER_K = 70.0
_COOLING_K_PER_W = 12.0


class Chemistry(NamedTuple):
    volts: tuple[float, ...]
    capacity_ah: float
    resistance_ohm: float

    def open_circuit(self, charge: float) -> tuple[float, float]:
        """Volts, and their slope against charge."""
        i = min(max(bisect(_CHARGES, charge), 1), len(_CHARGES) - 1)
        slope = (self.volts[i] - self.volts[i - 1]) / (_CHARGES[i] - _CHARGES[i - 1])
        return max(self.volts[i - 1] + slope * (charge - _CHARGES[i - 1]), 0), slope

    def charge_at(self, volts: float) -> float:
        i = min(max(bisect(self.volts, volts), 1), len(_CHARGES) - 1)
        return _CHARGES[i - 1] + (volts - self.volts[i - 1]) / self.open_circuit(_CHARGES[i - 1])[1]


CHEMISTRIES = {
    "nmc": Chemistry(tuple(map(float, _NMC_V.split())), 5.0, 0.03),
    "lfp": Chemistry(tuple(map(float, _LFP_V.split())), 2.3, 0.015),
}


@dataclass(frozen=True, slots=True)
class Cell:
    """Current is positive when charging."""

    chemistry: Chemistry
    capacity_ah: float
    resistance_ohm: float
    charge: float
    temp_c: float
    slow_v: float = 0.0

    def source(self, step_s: float = 0) -> tuple[float, float]:
        """The volts and ohms that it will look like after a steady current for that long."""
        volts, slope = self.chemistry.open_circuit(self.charge)
        kept = exp(-step_s / _SLOW_S)
        ohm = self.resistance_ohm * (1 - _SLOW_SHARE * kept)
        return volts + self.slow_v * kept, ohm + slope * step_s / (3600 * self.capacity_ah)

    def volts(self, current_a: float) -> float:
        volts, ohm = self.source()
        return volts + current_a * ohm

    def after(self, step_s: float, current_a: float, ambient_c: float) -> "Cell":
        slow_v = current_a * self.resistance_ohm * _SLOW_SHARE
        slow_v += (self.slow_v - slow_v) * exp(-step_s / _SLOW_S)
        watts = current_a * (current_a * self.resistance_ohm * (1 - _SLOW_SHARE) + slow_v)
        settled = -expm1(-step_s / (_HEAT_CAPACITY_J_PER_K * _COOLING_K_PER_W))
        return Cell(
            self.chemistry,
            self.capacity_ah,
            self.resistance_ohm,
            max(self.charge + current_a * step_s / (3600 * self.capacity_ah), LEAST_CHARGE),
            self.temp_c + (ambient_c + watts * _COOLING_K_PER_W - self.temp_c) * settled,
            slow_v,
        )
