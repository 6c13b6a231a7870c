"""What the chips' ADCs do to a signal. These are models, built on the vendors' figures."""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Any

from cellgate_tools.mock.wiring import LSB

_NOISE_STEPS = 4096  # `Wiring.read` draws 12 random bits


@cache
def _noise_table(sigma_lsb: float) -> list[int]:
    normal = NormalDist(0, sigma_lsb * LSB)
    return [round(normal.inv_cdf((i + 0.5) / _NOISE_STEPS)) for i in range(_NOISE_STEPS)]


@dataclass(frozen=True)
class Adc:
    noise_lsb: float  # one standard deviation
    offset_lsb: tuple[int, int]  # the range over many chips
    wide_codes: tuple[int, ...] = ()
    wide_by_lsb: int = 0
    inl_lsb: float = 0.0  # a smooth bow, at worst; only the error budget uses it

    def for_wiring(self, seed: int) -> dict[str, Any]:
        return {
            "seed": seed & 0x7FFFFFFF,
            "noise": _noise_table(self.noise_lsb),
            "offset": sum(self.offset_lsb) // 2,
            "wide": list(self.wide_codes),
            "wide_by": self.wide_by_lsb,
            "settle_half_us": 2,  # the multiplexer's resistance into the ADC pin's capacitor
        }


# 8.7 effective bits, all taken as noise, and erratum RP2040-E11 on top.
RP2040 = Adc(2.8, (12, 19), (512, 1536, 2560, 3584), 8, inl_lsb=1.0)
STM32 = Adc(1.0, (-3, 3), inl_lsb=3.0)
