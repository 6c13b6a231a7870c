"""Turns the interrupt's levels into `Readings`, and powers the thermistor for its samples."""

from machine import Pin

from cellgate import sampler
from cellgate import status as st
from cellgate.board import MV
from cellgate.compat import const
from cellgate.readings import MAX_CELLS, TH, VCO, VM, VM_FINE, Readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from cellgate.board import Board
    from cellgate.rules.common import Rules

_ALL_SIGNALS = st.STOPPED - 1
_SETTLE_PASSES = const(2)  # rules ticks from powering the divider to a settled sample of it


def output_pin(board: "Board", name: str, level: int = 0) -> "Pin | None":
    output = board["outputs"].get(name)
    return Pin(output["pin"], Pin.OUT, value=level) if output else None


def _noise_mv(board: "Board", channel: str) -> int:
    """About four standard deviations of a filtered reading."""
    low, high = board["analog"][channel]["span"]
    return int((board.get("noise_codes", 0) * (high - low) // 4 // 65536 + MV // 2) // MV)


class Sensing:
    def __init__(
        self, board: "Board", channels: "dict[str, str]", state: "array[int]", rules: "Rules"
    ) -> None:
        self.readings = Readings()
        self.readings.noise_mv = _noise_mv(board, "v1")
        self.settling = 0  # rules ticks until the thermistor can be read; 0 while it is unpowered
        self._state = state
        self._rules = rules
        self._cells = 0
        self._views = [memoryview(state)[:count] for count in range(MAX_CELLS + 1)]
        self._senses_vco = "vco" in channels
        self._th_drive = output_pin(board, "th_drive")
        output_pin(board, "vini_range", int(channels.get("vini") == "vini_fine"))
        self._ref_code = 0  # what `ref` reads when the ADC's own reference is true
        ref = board["analog"].get("ref")
        if ref and ref.get("trim"):
            low, high = ref["span"]
            self._ref_code = (ref["expect"] - low) * 65536 // (high - low)
        state[sampler.WATCHED] = _ALL_SIGNALS ^ st.OVERCHARGE ^ st.OVERDISCHARGE
        self._fine_low_mv = self._fine_high_mv = self._vm_zero_mv = 0
        if "vm_fine" in channels:
            low, high = (end // MV for end in board["analog"]["vm_fine"]["span"])
            margin_mv = (high - low) // 20
            self._fine_low_mv, self._fine_high_mv = low + margin_mv, high - margin_mv
            self._vm_zero_mv = _noise_mv(board, "vm_fine")
        elif "vm" in channels:
            self._vm_zero_mv = _noise_mv(board, "vm")

    def power_thermistor(self) -> None:
        self.settling = _SETTLE_PASSES
        if self._th_drive:
            self._th_drive(1)

    def trim(self) -> None:
        """Where the ADC's reference is just the supply, scales everything to the board's own."""
        if self._ref_code:
            code = self._state[sampler.REF_CODE]
            if abs(code - self._ref_code) < self._ref_code >> 4:
                self._state[sampler.TRIM] = self._ref_code * sampler.TRIM_ONE // code

    def read(self) -> bool:
        """Refreshes the readings. True if they include a new thermistor sample."""
        state, now = self._state, self.readings
        if self._ref_code:
            self.trim()
        now.signals = state[sampler.SIGNALS]
        cells = self._rules.cells(now.signals)
        if cells != self._cells:
            self._watch(cells)
        now.vds_mv = vds_mv = sum(now.cells_mv)
        state[sampler.VDS_MV] = max(vds_mv, self._rules.least_supply_mv)
        now.vm_mv = self._vm_mv()
        if self._senses_vco:
            now.vco_mv = state[VCO]
        if not self.settling:
            return False
        self.settling -= 1
        if self.settling:
            return False
        now.th_ratio = state[TH]
        if self._th_drive:
            self._th_drive(0)
        return True

    def _watch(self, cells: int) -> None:
        self._cells = cells
        self.readings.cells_mv = self._views[cells]
        unwatched = st.OVERCHARGE >> cells << cells
        unwatched |= unwatched << st.OVERDISCHARGE_SHIFT
        self._state[sampler.WATCHED] = _ALL_SIGNALS ^ unwatched

    def _vm_mv(self) -> int:
        vm_mv = self._state[VM]
        if self._fine_high_mv:
            # Past its ends the fine channel is still a bound on a coarse one that is stale.
            fine_mv = self._state[VM_FINE]
            if fine_mv >= self._fine_high_mv:
                return max(vm_mv, self._fine_high_mv)
            if fine_mv <= self._fine_low_mv:
                return min(vm_mv, self._fine_low_mv)
            vm_mv = fine_mv
        # Exactly 0 V means "no charger"; noise must not make one appear.
        return 0 if abs(vm_mv) <= self._vm_zero_mv else vm_mv
