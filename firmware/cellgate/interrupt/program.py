"""Builds the interrupt's two arrays, from operations and latches. Only setting up needs this."""

from array import array
from time import ticks_us

from cellgate import status as st
from cellgate.compat import const
from cellgate.interrupt import latches, sampler

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from cellgate.interrupt.exchange import Words
    from cellgate.rules.detection import Comparator, Latch

    # Something to call, or a register's address and the value or mask that goes with it.
    Tap = Callable[..., Any] | tuple[int, int]

# A change of one of these has the rules look at once.
_WAKING = st.SEL1_HIGH | st.SEL2_HIGH | st.THC_DX_HIGH | st.POWER_SAVING | st.REF_HIGH | st.REF_LOW


def _scaling(span: "list[int]", unit: int) -> dict[int, int]:
    """`span` is the input at codes 0 and 65536; `unit` of those make one of the level's."""
    width = span[1] - span[0]
    shift = 1
    while (width << shift) // unit < 1 << 29:  # a gain of 14 bits cannot overflow
        shift += 1
    offset, fraction = divmod(span[0] + unit // 2, unit)
    return {
        sampler.GAIN: ((width << shift) // unit + (1 << 15)) >> 16,
        sampler.ROUND: (fraction << shift) // unit,
        sampler.SHIFT: shift,
        sampler.OFFSET: offset + sampler.BIAS,
    }


class Program:
    """Each method adds an operation and returns its handle, to go in the ticks that run it."""

    def __init__(self) -> None:
        self._words = array("i", [0] * sampler.BIASED + [sampler.BIAS] * sampler.LEVEL_COUNT)
        self._calls: list[Any] = [ticks_us]

    def _add(self, kind: int, tap: "Tap", fields: dict[int, int], size: int = 0) -> int:
        if not isinstance(tap, tuple):
            self._calls.append(tap)
            tap = (0, len(self._calls) - 1)
        fields[sampler.ADDRESS], fields[sampler.VALUE] = tap
        return 4 * self._append(
            [kind] + [fields.get(i, 0) for i in range(1, size or max(fields) + 1)]
        )

    def _append(self, words: list[int]) -> int:
        """Returns where they start."""
        self._words.extend(array("i", words))
        return len(self._words) - len(words)

    def decide(self) -> int:
        """Runs the delays, if a signal has changed or one of them is due."""
        return self._add(sampler.DECIDE, (0, 0), {})

    def write_pin(self, tap: "Tap") -> int:
        return self._add(sampler.WRITE_PIN, tap, {})

    def read_pin(self, tap: "Tap", comparator: "Comparator") -> int:
        signal = comparator.signal
        fields = {sampler.OWN: signal, sampler.INVERT: signal * comparator.below}
        return self._add(sampler.READ_PIN, tap, fields)

    def keep(self, word: int) -> int:
        return self._add(sampler.KEEP, (word, 0), {})

    def sum_cells(self, least_mv: int) -> int:
        """Also finds the lowest."""
        return self._add(sampler.SUM_CELLS, (0, least_mv), {})

    def sample(
        self,
        read_u16: "Tap",
        level_at: int,
        span: "list[int]",
        unit: int,
        jump_codes: int,
        comparators: "list[Comparator]",
        wakes: bool,
    ) -> int:
        fields = _scaling(span, unit)
        fields[sampler.OWN] = sum(each.signal for each in comparators)
        fields[sampler.INVERT] = sum(each.signal for each in comparators if each.below)
        fields[sampler.JUMP] = jump_codes
        fields[sampler.LEVEL_AT] = level_at
        fields[sampler.WAKES] = int(wakes)
        handle = self._add(sampler.SAMPLE, read_u16, fields, sampler.COMPARATORS)
        for each in comparators:
            share = ((each.vds_ppm << 15) + 500_000) // 10**6
            self._append([each.signal, each.level + sampler.BIAS, share])
        self._append([0])
        return handle

    def overlap(self, first: int, second: int) -> None:
        """Where registers allow, has a sample start converting the one that always follows it."""
        words, first, second = self._words, first // 4, second // 4
        if words[first + sampler.ADDRESS] and words[second + sampler.ADDRESS]:
            words[first + sampler.THEN] = words[second + sampler.VALUE]
            words[second + sampler.STARTED] = int(words[second + sampler.VALUE] != 0)

    def entry(self, ticks: "list[list[int]]", tick: int, operation: int) -> int:
        """The word in which `build` lists this operation for that tick."""
        start = len(self._words) + sum(map(len, ticks[:tick])) + 2 * tick
        return start + ticks[tick].index(operation)

    def build(
        self,
        ticks: "list[list[int]]",
        timed: "list[Latch]",
        sampling: "Callable[[int], tuple[int, int]]",
        port: "Any",
    ) -> "Words":
        """`ticks` lists each tick's operations. `sampling` is as for `latches.table`."""
        at = first = len(self._words)
        # At its full size at once: a long program, grown, would need several large blocks of heap.
        words = array("i", range(first + sum(map(len, ticks)) + 2 * len(ticks)))
        words[:first] = self._words
        for operations in ticks:
            for operation in operations:
                words[at] = operation
                at += 1
            words[at] = 0  # each list ends so, and with where the next one starts
            at += 2
            words[at - 1] = at
        words[-1] = words[sampler.NEXT] = first
        words[sampler.CLOCK] = port.CLOCK_ADDRESS
        words[sampler.ADC_START : sampler.LEVELS] = array("i", port.ADC_REGISTERS)
        words[sampler.TRIM] = sampler.TRIM_ONE
        words[sampler.LIFT] = sampler.BIAS
        words[sampler.WAKING] = _WAKING
        return words, self._calls, latches.table(timed, sampling, port.CLOCK_ADDRESS)
