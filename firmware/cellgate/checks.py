"""Whether the board's sensing can be believed. Any fault found here opens both gates."""

from cellgate import status as st
from cellgate.compat import const
from cellgate.readings import MV, Readings
from cellgate.rules.detection import Comparator

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from cellgate.board import Board
    from cellgate.rules.temperature import InARow

_TAP_MV = const(400)  # how far both cells at a broken tap stand from all the others
_TH_OPEN = const(80)  # colder than -50 °C
_TH_SHORT = const(9850)
_TH_UNPOWERED = const(500)
_HOLD_PASSES = const(70)  # a fault outlasts its last sign by 0.2 s, so that noise cannot chatter

_REF_OFF = st.REF_HIGH | st.REF_LOW


def comparators(board: "Board") -> list[Comparator]:
    """Two known levels, so that an ADC stuck at either one still shows."""
    analog, found = board["analog"], []
    if "ref" in analog:
        ref_mv = analog["ref"]["expect"] // MV
        found.append(Comparator(st.REF_HIGH, "ref", ref_mv + ref_mv // 16))
        found.append(Comparator(st.REF_LOW, "ref", ref_mv - ref_mv // 16, below=True))
    if "th" in analog and "th_drive" in board["outputs"]:
        found.append(Comparator(st.TH_HIGH, "th", _TH_UNPOWERED))
    return found


class SensorChecks:
    def __init__(self, board: "Board", shorted: "InARow") -> None:
        self.shorted = shorted
        self.holding = 0
        self._rail_mv: int = board["analog"]["v1"]["span"][1] // MV * 97 // 100
        self._thermistor = 0
        self._faults = 0

    def thermistor(self, now: Readings) -> None:
        """Judges a new sample. A short is the datasheets' test of tTH, so it waits as long."""
        self._thermistor = st.THERMISTOR_OPEN if now.th_ratio <= _TH_OPEN else 0
        if self.shorted.sample(now.th_ratio >= _TH_SHORT, now):
            self._thermistor = st.THERMISTOR_SHORT

    def faults(self, now: Readings, th_is_idle: bool) -> int:
        """The bits for the detail word."""
        signals = now.signals
        if signals & _REF_OFF or (signals & st.TH_HIGH and th_is_idle):
            found = st.ADC_FAULT
        else:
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
        # Not the interrupt's lowest cell and sum, which may be 0.8 ms older.
        cells_mv = now.cells_mv
        high_mv, low_mv = max(cells_mv), min(cells_mv)
        in_range = high_mv < self._rail_mv
        if in_range and high_mv - low_mv <= 2 * _TAP_MV:
            return 0
        # One weak cell is the usual reason to be here, and is quick to rule out.
        vds_mv, pair_mv = sum(cells_mv), high_mv + low_mv
        if in_range and abs(pair_mv - 2 * vds_mv // len(cells_mv)) >= _TAP_MV:
            return 0
        high = low = railed = between = 0
        bit = 1
        for cell_mv in cells_mv:
            if low_mv + _TAP_MV < cell_mv < high_mv - _TAP_MV:
                between += 1
            elif cell_mv > low_mv + _TAP_MV:
                high |= bit
                if cell_mv >= self._rail_mv:
                    railed |= bit
            else:
                low |= bit
            bit <<= 1
        is_pair = 0 < between == len(cells_mv) - 2 and (high == low << 1 or low == high << 1)
        if is_pair and (railed or abs(pair_mv - 2 * (vds_mv - pair_mv) // between) < _TAP_MV):
            return min(high, low) << st.OPEN_TAP_SHIFT
        return railed << st.RAILED_SHIFT
