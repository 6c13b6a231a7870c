"""The most recent trips, releases and stops, with the readings at the time."""

from array import array
from time import ticks_diff, ticks_ms

from cellgate.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

KEPT = const(24)
# An event's words; as stored, its note follows them. See docs/storage.md.
BOOT = const(0)
SECONDS = const(1)
MILLISECONDS = const(2)
STATUS = const(3)
DETAIL = const(4)
EFFECTS = const(5)
CELLS = const(6)
READINGS = const(7)  # five cells, VINI, VM and TH
WORDS = const(15)

_NOTE_CHARS = const(120)


class EventLog:
    """A ring. `begin` does not allocate."""

    def __init__(self, saved: "list[list[Any]]") -> None:
        self.words = array("i", bytes(4 * WORDS * KEPT))
        self.notes = [""] * KEPT
        self.count = 0
        self._seconds = self._milliseconds = 0
        self._last_ms: Any = 0
        self._boot = 0
        for event in saved[-KEPT:]:
            at = self.begin(event[WORDS])
            self.words[at : at + WORDS] = array("i", event[:WORDS])
        self._boot = saved[-1][BOOT] + 1 if saved else 1

    def keep_time(self) -> None:
        """Call at least once a day: the tick counter wraps."""
        now_ms = ticks_ms()
        elapsed_ms = self._milliseconds + ticks_diff(now_ms, self._last_ms)
        self._last_ms = now_ms
        self._seconds += elapsed_ms // 1000
        self._milliseconds = elapsed_ms % 1000

    def begin(self, note: str = "") -> int:
        """Stamps a new event, and returns where its words start."""
        self.keep_time()
        slot = self.count % KEPT
        self.count += 1
        self.notes[slot] = note
        words, at = self.words, slot * WORDS
        words[at + BOOT] = self._boot
        words[at + SECONDS] = self._seconds
        words[at + MILLISECONDS] = self._milliseconds
        return at

    def note(self, text: str) -> None:
        at = self.begin(text[:_NOTE_CHARS])
        for word in range(STATUS, WORDS):
            self.words[at + word] = 0

    def numbers(self) -> range:
        return range(max(0, self.count - KEPT), self.count)

    def event(self, number: int) -> "list[Any]":
        slot = number % KEPT
        return list(self.words[slot * WORDS : (slot + 1) * WORDS]) + [self.notes[slot]]
