"""Leaves room for the other tasks while the rules are kept busy.

With the carrier's checks, a pass in which the rules judge outlasts the rules tick. While inputs
keep moving there would be no short pass, so the console and its garbage collection would end up on
top of a long one, and bring the main loop nearer to its stall limit.
"""

from time import ticks_diff, ticks_ms

from cellgate import protector
from cellgate.compat import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_PAUSE_MS = const(2)  # between two verdicts: the other tasks have had their turn
_MOST_BUSY_MS = const(15)  # enough for a release, and too soon for a task to force its way in


class Protector(protector.Protector):
    def __init__(self, *parts: "Any") -> None:
        super().__init__(*parts)
        self._busy_since_ms = self._judged_ms = ticks_ms()

    def _judge(self) -> None:
        now_ms = ticks_ms()
        if not 0 <= ticks_diff(now_ms, self._judged_ms) < _PAUSE_MS:
            self._busy_since_ms = now_ms
        elif ticks_diff(now_ms, self._busy_since_ms) > _MOST_BUSY_MS:
            self._busy_since_ms, self._awake = now_ms, self._awake or 1
            if self.sensing.th_phase:  # its sample is taken in a verdict, so it waits too
                self.sensing.th_phase += 1
            return
        super()._judge()
        self._judged_ms = ticks_ms()
