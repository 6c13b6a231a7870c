"""Whether the board's sensing can be believed. Any fault found here opens both gates."""

from cellgate import status as st
from cellgate.compat import const
from cellgate.readings import MV, REF, TH, Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cellgate.board import Board
    from cellgate.rules.temperature import InARow

_TAP_MV = const(400)  # how far both cells at a broken tap stand from all the others
_TH_OPEN = const(80)  # colder than -50 °C
_TH_SHORT = const(9850)
_TH_UNPOWERED = const(500)
_HOLD_PASSES = const(70)  # a fault outlasts its last sign by 0.2 s, so that noise cannot chatter


class SensorChecks:
    def __init__(self, board: "Board", state: "array[int]", shorted: "InARow") -> None:
        analog = board["analog"]
        self.shorted = shorted
        self.holding = 0
        self._state = state
        self._rail_mv = analog["v1"]["span"][1] // MV * 97 // 100
        self._ref_mv = analog["ref"]["expect"] // MV if "ref" in analog else 0
        self._switches_th = "th" in analog and "th_drive" in board["outputs"]
        self._thermistor = 0
        self._faults = 0

    def thermistor(self, now: Readings) -> None:
        """Judges a new sample. A short is the datasheets' test of tTH, so it waits as long."""
        self._thermistor = st.THERMISTOR_OPEN if now.th_ratio <= _TH_OPEN else 0
        if self.shorted.sample(now.th_ratio >= _TH_SHORT, now):
            self._thermistor = st.THERMISTOR_SHORT

    def faults(self, now: Readings, th_is_idle: bool) -> int:
        """The bits for the detail word."""
        state = self._state
        found = 0
        # Two known levels, so that an ADC stuck at either one still shows.
        if abs(state[REF] - self._ref_mv) > self._ref_mv >> 4 or (
            th_is_idle and self._switches_th and state[TH] > _TH_UNPOWERED
        ):
            found = st.ADC_FAULT
        elif now.highest_mv >= self._rail_mv or now.highest_mv - now.lowest_mv > 2 * _TAP_MV:
            found = self._cells(now)
        if found:
            self._faults = found
            self.holding = _HOLD_PASSES
        elif self.holding:
            self.holding -= 1
        else:
            return self._thermistor
        return self._faults | self._thermistor

    def _cells(self, now: Readings) -> int:
        """A broken tap moves its two cells apart and leaves their sum, or rails one of them."""
        high_mv, low_mv = now.highest_mv, now.lowest_mv
        high = low = railed = between = 0
        bit = 1
        for cell_mv in now.cells_mv:
            if low_mv + _TAP_MV < cell_mv < high_mv - _TAP_MV:
                between += 1
            elif cell_mv > low_mv + _TAP_MV:
                high |= bit
                if cell_mv >= self._rail_mv:
                    railed |= bit
            else:
                low |= bit
            bit <<= 1
        if between and between == len(now.cells_mv) - 2 and (high == low << 1 or low == high << 1):
            pair_mv = high_mv + low_mv
            if railed or abs(pair_mv - 2 * (now.vds_mv - pair_mv) // between) < _TAP_MV:
                return min(high, low) << st.OPEN_TAP_SHIFT
        return railed << st.RAILED_SHIFT
