"""First half of the interrupt: sample, filter, scale and compare.

Each tick runs the next few *operations* of a fixed program, which `program` builds. Everything
lives in one array, because viper pays microseconds for each object it touches. It reaches a word in
one instruction only at a small constant index, so each operation gets a pointer of its own. Words
that viper loads are never negative: a 64-bit port would not sign-extend.

An operation reaches the hardware through a register where the port offers one, which is several
times faster and never waits for flash, and otherwise through a call into `machine`.
"""

from cellgate.compat import const, micropython, ptr32, uint

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

# A short circuit's delay varies by one tick and some jitter, which together must be under 70 µs.
TICK_US = const(60)
FRAME_TICKS = const(30)  # the length of the program

# The interrupt writes these.
SIGNALS = const(0)
LAST_TICK_US = const(1)
WAKE_US = const(2)  # when the delays next need a look, if no signal changes
LATE_TICKS = const(3)
WORST_TICK_US = const(4)
REF_CODE = const(5)
VDS_MV = const(6)
LOWEST_MV = const(7)
MOVED = const(8)  # for the main loop to clear: the rules should look
NEXT = const(9)  # where the next tick's list of operations starts
_RAW_SIGNALS = const(10)
_SUPPLY_MV = const(11)  # VDS as the comparators take it: not under the chip's least supply
# The main loop writes these.
CELLS = const(12)
WATCHED = const(13)  # the signals that count
WAKING = const(14)  # those that the rules read
TRIM = const(15)  # corrects the ADC's reference; TRIM_ONE leaves it
LIFT = const(16)  # added after that, to correct the ADC's offset; BIAS leaves it
WIDE = const(17)  # half the extra width of an RP2040's wide codes, or 0 to leave them
TICKS_TO_LIVE = const(18)  # counts down to STOPPED unless the main loop tops it up
LOOK = const(19)  # set to have the delays run on the next tick
CLOCK = const(20)  # the address of a µs counter, or 0 for the first of the calls
# The ADC's registers, if it is reached by them.
ADC_START = const(21)
_ADC_START_VALUE = const(22)
_ADC_STATUS = const(23)
_ADC_READY = const(24)  # the bit in the status
_ADC_RESULT = const(25)
# Three copies of the levels, each in the order of `readings.ANALOG`.
LEVEL_COUNT = const(11)
LEVELS = const(26)
AT_TRIP = const(37)  # as they were at the last trip
BIASED = const(48)  # plus BIAS

TRIM_ONE = const(1 << 14)
BIAS = const(1 << 20)  # keeps offsets and levels positive

# An operation's words. The first is its kind.
SAMPLE = const(0)
DECIDE = const(1)
READ_PIN = const(2)
WRITE_PIN = const(3)
SUM_CELLS = const(4)
KEEP = const(5)  # copies the word whose index is its ADDRESS into its VALUE

ADDRESS = const(1)
VALUE = const(2)  # to write, or a mask; with no address, the index of the call
OWN = const(3)  # its signals
INVERT = const(4)  # those of them that mean "below"
JUMP = const(5)  # a step of so many codes is not noise
GAIN = const(6)
ROUND = const(7)
SHIFT = const(8)
OFFSET = const(9)
LEVEL_AT = const(10)
WAKES = const(11)  # whether the rules read it
THEN = const(12)  # the VALUE of a sample that always follows this one
STARTED = const(13)  # in that sample
FILTERED = const(14)
_REPORTED = const(15)  # the rules look once the filtered code is half a JUMP from this
# No comparator changes while the level stays in this band and the supply stays the same.
_BAND_LOW = const(16)
_BAND_HIGH = const(17)
_BAND_SUPPLY_MV = const(18)
COMPARATORS = const(19)  # (signal, level, share of VDS) for each, then a 0

_REF = const(10)  # as in `readings`
_STOPPED = const(1 << 29)  # as in `status`
_ALL = const(0x3FFFFFFF)
_TICKS_HALF = const(0x20000000)


def make_tick(
    state: "array[int]", calls: "list[Any]", run_delays: "Callable[[int, int], int]"
) -> "Callable[[object], int]":
    # One long function, because a call costs as much as a channel. It closes over four names at
    # most: with a fifth, MicroPython allocates on every call. It names no global: one would cost
    # every call a microsecond, to switch to this module's.
    @micropython.viper
    def tick(_timer: object) -> int:
        s = ptr32(state)
        base = uint(s)
        now_us = ptr32(s[CLOCK])[0] & _ALL if s[CLOCK] else int(calls[0]())
        step = (now_us - s[LAST_TICK_US]) & _ALL
        s[LAST_TICK_US] = now_us
        if step >= 2 * TICK_US:
            s[LATE_TICKS] = (s[LATE_TICKS] + 1) & _ALL
        else:
            # A change came at some time since the last tick. Timed from the middle of that gap, a
            # delay is out by only half of this tick's lateness, either way.
            now_us = (now_us + TICK_US // 2 - (step >> 1)) & _ALL

        signals = s[_RAW_SIGNALS]
        ran_delays = 0
        at = s[NEXT]
        while s[at]:
            op = ptr32(base + s[at])
            at += 1
            kind = op[0]
            if kind == SAMPLE:
                if op[ADDRESS]:
                    if not op[STARTED]:
                        ptr32(op[ADDRESS])[0] = op[VALUE]  # chooses the channel
                        ptr32(s[ADC_START])[0] = s[_ADC_START_VALUE]
                    while not ptr32(s[_ADC_STATUS])[0] & s[_ADC_READY]:
                        pass
                    code = ptr32(s[_ADC_RESULT])[0]
                    if op[THEN]:  # the next channel converts while this one is worked on
                        ptr32(op[ADDRESS])[0] = op[THEN]
                        ptr32(s[ADC_START])[0] = s[_ADC_START_VALUE]
                    code = code << 4 | code >> 8  # as read_u16 scales it
                else:
                    code = int(calls[op[VALUE]]())
                if s[WIDE]:
                    # 12-bit codes 512, 1536...: two halves for each one below, one if on it.
                    code += s[WIDE] * (((code + 8192) >> 14) + ((code + 8176) >> 14))

                # Noise is averaged, but a real step passes at once and so adds no delay.
                step = code - op[FILTERED]
                if step < op[JUMP] and step + op[JUMP] > 0:
                    code += ((step + 4) >> 3) - step
                op[FILTERED] = code
                step = 2 * (code - op[_REPORTED])
                if step > op[JUMP] or step + op[JUMP] < 0:
                    op[_REPORTED] = code
                    s[MOVED] = s[MOVED] | op[WAKES]
                if op[LEVEL_AT] == _REF:
                    s[REF_CODE] = code
                else:
                    code = ((code * s[TRIM]) >> 14) + s[LIFT] - BIAS
                level = ((code * op[GAIN] + op[ROUND]) >> op[SHIFT]) + op[OFFSET]
                s[LEVELS + op[LEVEL_AT]] = level - BIAS
                s[BIASED + op[LEVEL_AT]] = level

                if (
                    level < op[_BAND_LOW]
                    or level >= op[_BAND_HIGH]
                    or op[_BAND_SUPPLY_MV] != s[_SUPPLY_MV]
                ):
                    raised = op[INVERT]
                    low = 0
                    high = 2 * BIAS
                    step = COMPARATORS
                    while op[step]:
                        edge = op[step + 1] + ((op[step + 2] * s[_SUPPLY_MV]) >> 15)
                        if level >= edge:
                            raised ^= op[step]
                            low = edge if edge > low else low
                        elif edge < high:
                            high = edge
                        step += 3
                    op[_BAND_LOW] = low
                    op[_BAND_HIGH] = high
                    op[_BAND_SUPPLY_MV] = s[_SUPPLY_MV]
                    signals = signals & ~op[OWN] | raised

            elif kind == DECIDE:
                raised = signals & s[WATCHED]
                if s[TICKS_TO_LIVE]:
                    s[TICKS_TO_LIVE] = s[TICKS_TO_LIVE] - 1
                else:
                    raised |= _STOPPED
                changed = raised ^ s[SIGNALS]
                if changed or s[LOOK] or (now_us - s[WAKE_US]) & _ALL < _TICKS_HALF:
                    s[SIGNALS] = raised
                    s[LOOK] = 0
                    ran_delays = 1
                    wait_us = int(run_delays(raised, now_us))
                    s[WAKE_US] = (now_us + wait_us) & _ALL
                    if wait_us <= 1 or changed & s[WAKING]:
                        s[MOVED] = 1
                    if wait_us == 0:
                        step = 0
                        while step < LEVEL_COUNT:
                            s[AT_TRIP + step] = s[LEVELS + step]
                            step += 1

            elif kind == READ_PIN:
                code = ptr32(op[ADDRESS])[0] & op[VALUE] if op[ADDRESS] else int(calls[op[VALUE]]())
                signals = signals & ~op[OWN] | (op[OWN] if code else 0) ^ op[INVERT]

            elif kind == WRITE_PIN:
                if op[ADDRESS]:
                    ptr32(op[ADDRESS])[0] = op[VALUE]
                else:
                    calls[op[VALUE]]()

            elif kind == KEEP:
                op[VALUE] = s[op[ADDRESS]]

            else:  # SUM_CELLS, whose value is the chip's least supply
                low = s[BIASED] - BIAS
                total = 0
                step = 0
                while step < s[CELLS]:
                    level = s[BIASED + step] - BIAS
                    total += level
                    low = level if level < low else low
                    step += 1
                s[VDS_MV] = total
                s[LOWEST_MV] = low
                s[_SUPPLY_MV] = total if total > op[VALUE] else op[VALUE]
        s[NEXT] = s[at + 1]
        s[_RAW_SIGNALS] = signals

        if ran_delays:  # only such a tick can be the longest
            end_us = ptr32(s[CLOCK])[0] if s[CLOCK] else int(calls[0]())
            step = (end_us - s[LAST_TICK_US]) & _ALL
            if step > s[WORST_TICK_US]:
                s[WORST_TICK_US] = step
        return 0

    return tick
