"""The main loop's side of the flying capacitor.

Zero and the reference take the cells' own path to the ADC, so they calibrate every channel.
"""

from time import ticks_diff, ticks_ms

from cellgate.compat import const
from cellgate.interrupt import sampler
from cellgate.interrupt.sampler import FILTERED

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence
    from typing import Any

    from cellgate.setup.board import Board

# Codes have 16 bits, so one step of the ADC is 16 of them.
_ADC_OFFSET_CODES = const(248)  # an RP2040 reads 12 to 19 steps high
_ZERO_WINDOW_UV = const(45_000)
_REF_WINDOW_SHARE = const(64)
_MOVED_CODES = const(96)  # eight standard deviations of the interrupt's average

_FRACTION_BITS = const(4)  # of the averages
_APART_MS = const(70)  # the interrupt's average has mostly forgotten its last value by then
_SETTLED = const(4)  # so many values are taken as soon as they can be; the slow task takes the rest
_MOST_WEIGHT = const(8)
_STRAY_ROOM_MV = const(64)  # moved from a cell's OFFSET to its ROUND, which cannot be negative


class Cell:
    """From its operations' handles, to where their words are."""

    def __init__(self, sample: int, connect: int, after_zero: int, after_ref: int) -> None:
        self.sample = sample // 4
        self.connect = connect // 4
        self.after_zero = after_zero // 4 + sampler.VALUE
        self.after_ref = after_ref // 4 + sampler.VALUE
        self.round = 0  # with no stray charge
        self.known_reads: list[int] = []  # where the scan reads the zero and reference before it


class Capacitor:
    """While `unsettled` is above 0, the calibration is still that of too few samples."""

    def __init__(
        self,
        board: "Board",
        words: "array[int]",
        cells: list[Cell],
        zero: int,
        ref: int,
        disconnect: int,
        enable: "Callable[[int], Any]",
    ) -> None:
        self.words = words
        self.cells = cells
        self.enable = enable
        self.unsettled = _SETTLED
        self._disconnect = disconnect
        self._zero_at, self._ref_at = zero // 4 + FILTERED, ref // 4 + FILTERED
        self._ways = [
            (words[at + sampler.ADDRESS], words[at + sampler.VALUE])
            for at in (disconnect // 4, cells[0].connect)
        ]
        self._zero = self._ref = self._zero_sum = self._ref_sum = self._weight = 0
        self._taken_ms: Any = 0

        flying = board["flying"]
        low, high = board["analog"]["v1"]["span"]
        self._true_zero, true_ref, self._zero_window = (
            (uv * 65536 + (high - low) // 2) // (high - low)
            for uv in (-low, flying["ref_uv"] - low, _ZERO_WINDOW_UV)
        )
        self._true_width = true_ref - self._true_zero
        self._ref_window = self._true_width // _REF_WINDOW_SHARE
        # With its four wide codes undone, the ADC's range is that much longer.
        self._usual_zero, self._usual_ref = (
            code + code * flying["wide_lsb"] // 1024 + _ADC_OFFSET_CODES
            for code in (self._true_zero, true_ref)
        )
        words[sampler.WIDE] = flying["wide_lsb"] * 8

        self._stray_ppm: int = flying["stray_ppm"]
        for cell in cells:
            words[cell.sample + sampler.OFFSET] -= _STRAY_ROOM_MV
            words[cell.sample + sampler.ROUND] += (
                _STRAY_ROOM_MV << words[cell.sample + sampler.SHIFT]
            )
            cell.round = words[cell.sample + sampler.ROUND]

    def visit(self, count: int) -> None:
        """Only the top `count` cells: unused taps that are tied together would empty it."""
        words = self.words
        for number in range(len(self.cells)):
            cell, is_used = self.cells[number], int(number < count)
            if not is_used:
                # For good: put back in the middle of an idle slot, one would read a cell as zero.
                for at in cell.known_reads:
                    words[at] = self._disconnect
            address, value = self._ways[is_used]  # only one of them differs
            words[cell.connect + sampler.ADDRESS] = address
            words[cell.connect + sampler.VALUE] = value
            words[cell.sample + sampler.WAKES] = is_used

    def correct_stray(self, cells_mv: "Sequence[int]") -> None:
        """Stray capacitance adds to a cell a share of the voltage that it stands on."""
        words, under_mv = self.words, 0
        for number in range(len(cells_mv) - 1, -1, -1):
            cell = self.cells[number]
            stray_uv = min(under_mv * self._stray_ppm // 1000, _STRAY_ROOM_MV * 1000)
            one_uv = (1 << words[cell.sample + sampler.SHIFT]) // 1000
            words[cell.sample + sampler.ROUND] = cell.round - stray_uv * one_uv
            under_mv += cells_mv[number]

    def is_sound(self) -> bool:
        """Whether zero and the reference read as they should. Follows them, if they have moved."""
        if (
            abs(self.words[self._zero_at] - self._zero) > _MOVED_CODES
            or abs(self.words[self._ref_at] - self._ref) > _MOVED_CODES
        ):
            is_sound = self._in_window(self.words[self._zero_at], self.words[self._ref_at])
            if not is_sound or not self.unsettled:
                # Begin again, but not from this value: it may be one stray sample.
                self.unsettled, self._weight, self._taken_ms = _SETTLED, 0, ticks_ms()
            if not is_sound:
                return False
        if self.unsettled and ticks_diff(ticks_ms(), self._taken_ms) >= _APART_MS:
            self.calibrate()
        return True

    def _in_window(self, zero: int, ref: int) -> bool:
        return bool(
            abs(zero - self._usual_zero) <= self._zero_window
            and abs(ref - self._usual_ref) <= self._ref_window
        )

    def calibrate(self) -> None:
        """Averages in the present zero and reference, and has them read true."""
        words = self.words
        zero, ref = words[self._zero_at], words[self._ref_at]
        self._taken_ms = ticks_ms()
        if not self._in_window(zero, ref):
            self._ref = 0  # so that `is_sound` looks at the window too
            return
        self._weight = weight = min(self._weight + 1, _MOST_WEIGHT)
        self.unsettled = max(_SETTLED - weight, 0)
        self._zero_sum += ((zero << _FRACTION_BITS) - self._zero_sum) // weight
        self._ref_sum += ((ref << _FRACTION_BITS) - self._ref_sum) // weight
        self._zero = zero = self._zero_sum >> _FRACTION_BITS
        self._ref = ref = self._ref_sum >> _FRACTION_BITS
        trim = (self._true_width * sampler.TRIM_ONE + (ref - zero >> 1)) // (ref - zero)
        words[sampler.TRIM] = trim
        words[sampler.LIFT] = sampler.BIAS + self._true_zero - zero * trim // sampler.TRIM_ONE
