"""Runs the rules tick beside the interrupt, and logs what they decide."""

from cellgate import status as st
from cellgate.compat import const
from cellgate.errors import CellgateError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from cellgate.interrupt.exchange import Interrupt
    from cellgate.rules.common import Rules
    from cellgate.sensing.reader import Sensing
    from cellgate.storage.events import EventLog

_START_PASSES = const(5)  # a thermistor sample, and two verdicts that agree on it
# While no input moves by more than its noise and no status changes, the rules judge on one pass in
# so many.
_RESTING_PASSES = const(32)
_PINS = st.BOTH_OFF | st.PSO_HIGH

# A verdict's words.
_HELD = const(0)
_DETAIL = const(1)
_EFFECTS = const(2)
_RELEASE = const(3)


def _add_faults(verdict: list[int], faults: int) -> None:
    verdict[_HELD] |= st.SENSOR_FAULT
    verdict[_DETAIL] |= faults
    verdict[_EFFECTS] |= st.BOTH_OFF
    if faults & st.OPEN_TOP_TAP:  # this disconnects RVMD, through which a load would feed the tap
        verdict[_EFFECTS] |= st.RVMS_ON


def _add_holds(verdict: list[int], held: int) -> None:
    verdict[_DETAIL] |= held << st.HELD_SHIFT
    verdict[_EFFECTS] |= held
    if held & st.DO_OFF:
        verdict[_HELD] |= st.OVERRULED


class Protector:
    def __init__(
        self,
        rules: "Rules",
        sensing: "Sensing",
        interrupt: "Interrupt",
        start_timer: "Callable[[int, Callable[[object], int]], Any]",
        heartbeat: "Callable[[int], Any] | None",
        log: "EventLog",
    ) -> None:
        self.rules = rules
        self.sensing = sensing
        self.interrupt = interrupt
        self._start_timer = start_timer
        self._heartbeat = heartbeat
        self._beat, self._awake = 0, 1
        self._log = log
        self._logged = st.STARTING
        self._logged_detail = self._logged_pins = self._held = 0
        self._starting = _START_PASSES
        self._verdict = [0, 0, 0, 0]
        self._last = [0, 0, 0, 0]
        self._agreed = [0, 0, 0, 0]

    def start(self) -> None:
        self.interrupt.start(self._start_timer)
        self.sensing.trim()
        if self.rules.thermometer:  # its task may be put off until after the first decision
            self.sensing.power_thermistor()
        self.interrupt.wait_for_scan()

    def stop(self) -> None:
        self.interrupt.stop()
        self.sensing.stop()

    def hold(self, effects: int) -> None:
        """Keeps these gates off, whatever the rules say."""
        if effects != self._held:
            self._held, self._awake = effects & st.BOTH_OFF, 2

    def tick(self) -> None:
        """One protection pass."""
        if self.interrupt.check_in():
            self._awake = 2  # a step may be half scanned now
        if self.sensing.th_phase and self.sensing.wait_for_thermistor():
            self._awake = self._awake or 1
        self._beat = beat = (self._beat + 1) % _RESTING_PASSES
        if self._awake or not beat:
            self._judge()
        if self._heartbeat:
            self._heartbeat(beat & 1)

    def _judge(self) -> None:
        rules, now = self.rules, self.sensing.readings
        faults = self.sensing.read()
        if now.trip:
            self._record(now.trip, now.trip_effects, self.interrupt.at_trip)
        self._record(now.status, now.effects, self.interrupt.levels)
        rules.step(now)

        verdict = self._verdict
        verdict[_HELD] = rules.held
        verdict[_DETAIL] = rules.detail
        verdict[_EFFECTS] = rules.effects
        verdict[_RELEASE] = rules.release
        if faults:  # these need no second opinion
            _add_faults(verdict, faults)
            _add_faults(self._last, faults)
        if self._held:
            _add_holds(verdict, self._held)
            _add_holds(self._last, self._held)
        if verdict != self._agreed or verdict != self._last or rules.release or self._starting:
            self._post(verdict)
            self._awake = 1
        elif faults or self.sensing.is_counting():
            self._awake = 1
        elif self._awake:
            self._awake -= 1

    def _post(self, verdict: list[int]) -> None:
        """Passes on what two verdicts in a row agree about.

        Channels are sampled one after another, so one verdict may mix readings from before and
        after a change, such as a cell's new voltage with the old VM. Two cannot.
        """
        last, agreed = self._last, self._agreed
        for i in range(_RELEASE):
            agreed[i] = verdict[i] & last[i] | agreed[i] & (verdict[i] | last[i])
        # A release waits while a new reason to keep a gate off is still to be agreed on.
        waits = verdict[_EFFECTS] & ~agreed[_EFFECTS] & st.BOTH_OFF
        agreed[_RELEASE] = 0 if waits else verdict[_RELEASE] & last[_RELEASE]
        self._verdict, self._last = last, verdict
        if self._starting:
            self._starting -= 1
        if not self._starting:
            self.interrupt.post(agreed[_HELD], agreed[_DETAIL], agreed[_EFFECTS], agreed[_RELEASE])

    def _record(self, status: int, effects: int, levels: "Sequence[int]") -> None:
        if status & st.STOPPED:
            raise CellgateError("the main loop stalled")
        now, pins = self.sensing.readings, effects & _PINS
        if status & st.STARTING or (
            status == self._logged
            and now.detail == self._logged_detail
            and pins == self._logged_pins
        ):
            return
        self._log.record(status, effects, levels, now)
        if status & ~self._logged:
            self._log.retain_last()
        self._logged, self._logged_detail, self._logged_pins = status, now.detail, pins
