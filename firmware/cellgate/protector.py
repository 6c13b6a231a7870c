"""Joins the stages: sampler -> delays -> gates in the interrupt, and the rules tick beside it."""

from time import sleep_ms, ticks_us

from cellgate import board as boards
from cellgate import delays, rules, sampler
from cellgate import status as st
from cellgate.compat import const
from cellgate.gates import Gates
from cellgate.rules.detection import Latch
from cellgate.scan import TICK_US, Scan
from cellgate.sensing import Sensing, output_pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellgate.board import Board
    from cellgate.settings import Settings

RULES_TICK_MS = const(3)
_SCAN_MS = const(3)  # at least one whole frame
_START_PASSES = const(5)  # a full scan, a thermistor sample, and two verdicts that agree on them
_STALL_TICKS = const(375)  # 30 ms: longer than a garbage collection


class Protector:
    def __init__(
        self, board: "Board", settings: "Settings", spans: "dict[str, list[int]]", port: "Any"
    ) -> None:
        self._board = board
        self._port = port
        self._timer: Any = None
        self.gates = Gates(board, port.carrier)
        self.rules = rules.for_part(settings)
        channels = boards.channels_for(board, self.rules)
        self.channels = {source: name for source, (name, _) in channels.items()}

        scan = Scan(board, port, channels, self.rules.comparators, spans)
        stall = Latch(st.STOPPED, st.BOTH_OFF, 0, at_start=True)
        latches = self.rules.latches + [stall]
        self.delays = delays.Delays(latches, scan.seen_every_us, TICK_US, self.gates.write)
        self.state, self._interrupt = scan.program.build(
            scan.ticks, TICK_US, port.CLOCK_ADDRESS, ticks_us, self.delays.run
        )
        self.sensing = Sensing(board, self.channels, self.state, self.rules)
        self._heartbeat = output_pin(board, "heartbeat")
        self._beat = 0
        self._starting = _START_PASSES
        self._last = [0, 0, 0, 0]  # the previous verdict: held, detail, effects, release
        self._agreed = [0, 0, 0, 0]

    def start(self) -> None:
        now_us: Any = ticks_us()
        self.state[sampler.TICKS_TO_LIVE] = _STALL_TICKS
        self.state[sampler.LAST_TICK_US] = self.state[sampler.WAKE_US] = now_us
        self._timer = self._port.start_timer(self._board, TICK_US, self._interrupt)
        sleep_ms(_SCAN_MS)
        self.sensing.trim()
        sleep_ms(_SCAN_MS)

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()  # first, or it could close a gate again
        self.gates.off()

    def tick(self) -> None:
        """One protection pass."""
        family, now, published = self.rules, self.sensing.readings, self.delays.state
        now.status = published[delays.STATUS]
        now.effects = published[delays.EFFECTS]
        if self.sensing.read() and family.thermometer:
            family.thermometer.sample(now)
        family.step(now)
        self._post(family.held, family.detail, family.effects, family.release)
        self.state[sampler.TICKS_TO_LIVE] = _STALL_TICKS
        if self._heartbeat:
            self._beat ^= 1
            self._heartbeat(self._beat)

    def _post(self, held: int, detail: int, effects: int, release: int) -> None:
        """Passes on what two verdicts in a row agree about.

        Channels are sampled one after another, so one verdict may mix readings from before and
        after a change, such as a cell's new voltage with the old VM. Two cannot.
        """
        last, agreed = self._last, self._agreed
        changed = release & last[3] or self._starting
        if held != agreed[0] or detail != agreed[1] or effects != agreed[2]:
            agreed[0] = held & last[0] | agreed[0] & (held | last[0])
            agreed[1] = detail & last[1] | agreed[1] & (detail | last[1])
            agreed[2] = effects & last[2] | agreed[2] & (effects | last[2])
            changed = True
        agreed[3] = release & last[3]
        last[0] = held
        last[1] = detail
        last[2] = effects
        last[3] = release
        if self._starting:
            self._starting -= 1
        if changed and not self._starting:
            self.delays.post(agreed[0], agreed[1], agreed[2], agreed[3])
            self.state[sampler.LOOK] = 1
