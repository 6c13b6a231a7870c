"""Lays out the scan of a flying capacitor, and puts its `Protector` together.

One capacitor carries each cell's voltage to the ADC's buffer. A *slot* is five ticks:

    tick 0    read the last slot's sample, then move the capacitor to this slot's source
    tick 1    read whatever else has this address
    tick 4    move it to the buffer

A frame has six slots: the five cells, and after one of them either zero or the reference. That slot
moves on with each frame. So in a *cycle* of ten frames every cell follows zero once and the
reference once, which tests its taps, and loads all cells alike. An unused cell leaves those two
slots idle as well as its own, or the top cell would have to recharge the capacitor after them. The
rest is as in `setup.scan`.
"""

from machine import PWM, Pin

from cellgate import status as st
from cellgate.carrier.capacitor import Capacitor, Cell
from cellgate.carrier.checks import Sensing
from cellgate.carrier.pacing import Protector
from cellgate.compat import const
from cellgate.interrupt import sampler
from cellgate.interrupt.exchange import Interrupt
from cellgate.interrupt.gates import Gates
from cellgate.interrupt.sampler import FRAME_TICKS
from cellgate.readings import ANALOG, MAX_CELLS, MV, REF, UNITS
from cellgate.rules.detection import Comparator
from cellgate.sensing.reader import output_pin
from cellgate.setup import scan
from cellgate.setup.board import channels_for

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from cellgate.app import App
    from cellgate.rules.common import Rules
    from cellgate.setup.board import Board

    Channels = dict[str, tuple[str, list[Comparator]]]
    Slot = tuple[list[int], list[int], list[int], list[int]]  # go, meanwhile, come back, read

_SLOT_TICKS = const(5)
_CYCLE_FRAMES = const(10)
_FEWEST_BY_SEL = const(3)  # cells
_READBACK = (("co", st.CO_OFF, 16), ("do", st.DO_OFF, 21))  # and a tick that has time for it
_BACKUP_OVER_PERCENT = const(120)  # of VSHORT
_BACKUP_OVER_UV = const(25_000)


class Scan(scan.Scan):
    def _add_analog(self, channels: "Channels", spans: "dict[str, list[int]]") -> None:
        analog = self._board["analog"]
        self._channels, self._spans = channels, spans
        direct = {name: each for name, each in channels.items() if "mux" not in analog[each[0]]}
        super()._add_analog(direct, spans)

    def _add_mux(self) -> None:
        board, flying = self._board, self._board["flying"]
        self._enable = Pin(flying["enable"], Pin.OUT, value=0)  # before the address can change
        self._address_pins = [Pin(pin, Pin.OUT, value=0) for pin in board["mux"]]
        self._off, self._on = self._enabling(0), self._enabling(1)
        self.cells: list[Cell] = []
        self._keeps: list[list[int]] = []  # of each cell: after zero, and after the reference
        self._slots = [self._cell_slot(cell) for cell in range(MAX_CELLS)]
        self._known = [self._known_slot(flying[name]) for name in ("zero", "ref")]
        self._known_reads: list[tuple[Cell, int, int]] = []  # the next cell, a tick and a sample
        for gate, bit, tick in _READBACK if "readback" in board else ():
            pin = self._port.pin_reader(board["readback"][gate], Pin.PULL_DOWN)
            read = self.program.read_pin(pin, Comparator(bit << st.IS_ON_SHIFT, gate))
            self._place(read, tick, FRAME_TICKS, [])

    def _enabling(self, level: int) -> int:
        register = self._port.pin_register(self._board["flying"]["enable"], level)
        return self.program.write_pin(register or (self._enable.on if level else self._enable.off))

    def _move(self, address: int, level: int, connect: int) -> list[int]:
        """From the buffer to this address, or back. It must not pass through others, connected."""
        bits = [bit for bit in range(3) if address >> bit & 1]
        writes: list[Any] = [
            self._port.pin_register(self._board["mux"][bit], level) for bit in bits
        ]
        if writes[0]:
            writes = [(writes[0][0], sum(mask for _, mask in writes))]
        else:
            writes = [getattr(self._address_pins[bit], "on" if level else "off") for bit in bits]
        return [self._off] + [self.program.write_pin(write) for write in writes] + [connect]

    def _slot(self, address: int, connect: int, meanwhile: list[int], read: list[int]) -> "Slot":
        return self._move(address, 1, connect), meanwhile, self._move(address, 0, self._on), read

    def _known_slot(self, address: int) -> "Slot":
        channel = self._board["analog"]["v1"]
        reader, jump = self._port.adc_reader(channel["pin"]), self._board.get("noise_codes", 0)
        sample = self.program.sample(reader, REF, channel["span"], MV, jump, [], True)
        return self._slot(address, self._on, [], [sample])

    def _cell_slot(self, cell: int) -> "Slot":
        analog, name = self._board["analog"], ANALOG[cell]
        address = analog[name]["mux"]
        # Only the top cell has the same slot in every frame.
        ticks = FRAME_TICKS + (_SLOT_TICKS if cell else 0)
        meanwhile = [
            self._sample(other, ticks)
            for other in ("vm_fine", "th")
            if other in self._channels and analog[other]["mux"] == address
        ]
        if name not in self._channels:
            return self._slot(address, self._off, meanwhile, [])
        sample, connect = self._sample(name, FRAME_TICKS), self._enabling(1)
        keeps = [self.program.keep(sampler.BIASED + cell) for _ in range(2)]
        self._keeps.append(keeps)
        self.cells.append(Cell(sample, connect, keeps[0], keeps[1]))
        return self._slot(address, connect, meanwhile, [sample])

    def _sample(self, name: str, every_ticks: int) -> int:
        comparators = self._channels[name][1]
        for comparator in comparators:
            self._every_ticks[comparator.signal] = every_ticks
        return self.program.sample(
            self._port.adc_reader(self._board["analog"][name]["pin"]),
            ANALOG.index(name),
            self._spans[name],
            UNITS.get(name, MV),
            0 if name == "th" else self._board.get("noise_codes", 0),
            comparators,
            name != "th",
        )

    def lay_out_cycle(self) -> None:
        """Makes ten frames of the one in `ticks`."""
        order: list[Slot] = []
        for frame in range(_CYCLE_FRAMES):
            before = frame % MAX_CELLS + 1
            order += self._slots[:before] + [self._known[frame % 2]] + self._slots[before:]
        for frame in range(_CYCLE_FRAMES):
            self._test_taps(order, frame)
        ticks = self.ticks = self.ticks * _CYCLE_FRAMES
        at, last_read = 0, order[-1][3]
        for go, meanwhile, back, read in order:
            ticks[at] = ticks[at] + last_read + go
            if meanwhile:
                ticks[at + 1] = ticks[at + 1] + meanwhile
            ticks[at + _SLOT_TICKS - 1] = ticks[at + _SLOT_TICKS - 1] + back
            at, last_read = at + _SLOT_TICKS, read

    def _test_taps(self, order: "list[Slot]", frame: int) -> None:
        """Ties this frame's zero or reference to the cell that follows it."""
        number = (frame + 1) % MAX_CELLS
        at = frame * (MAX_CELLS + 1) + (number or MAX_CELLS)
        if number < len(self.cells):
            go, _, back, read = order[at]
            connect = self._slots[number][0][-1]  # the cell's own, so that they are left together
            order[at] = go[:-1] + [connect], [], back, read
            if number >= _FEWEST_BY_SEL:
                self._known_reads.append((self.cells[number], (at + 1) * _SLOT_TICKS, read[0]))
            go, meanwhile, back, read = self._slots[number]
            keep = self._keeps[number][frame % 2]
            order[(at + 1) % len(order)] = go, meanwhile, back, read + [keep]
        elif len(self.cells) > 1:  # one cell has no balance to keep, and would calibrate slowly
            order[at] = [], [], [], []

    def capacitor(self, words: "array[int]") -> Capacitor:
        for cell, tick, sample in self._known_reads:
            cell.known_reads.append(self.program.entry(self.ticks, tick, sample))
        zero, ref = (slot[3][0] for slot in self._known)
        return Capacitor(self._board, words, self.cells, zero, ref, self._off, self._enable)


def _set_backup(backup: "Board", vshort_uv: "int | None") -> None:
    """Above the part's own level, so that it never acts on a current that the part allows."""
    low, high = backup["span"]
    level = high if vshort_uv is None else vshort_uv * _BACKUP_OVER_PERCENT // 100 + _BACKUP_OVER_UV
    duty = min(max((level - low) * 65535 // (high - low), 0), 65535)
    PWM(Pin(backup["pin"]), freq=backup["hz"], duty_u16=duty)


def assemble(
    board: "Board", family: "Rules", spans: "dict[str, list[int]]", app: "App"
) -> Protector:
    """An RP2040 has room for all the stages at once."""
    wanted = channels_for(board, family)
    if "readback" in board:
        wanted.setdefault("vm", ("vm", []))
    if "backup" in board:  # first, so that its filter has long settled when DO closes
        _set_backup(board["backup"], family.settings.values.get("vshort"))
    plan = Scan(board, app.port, family, wanted, spans)
    plan.lay_out_cycle()
    words = plan.words(family.latches)
    family.forget_declarations()

    gates = Gates(board, app.port)
    interrupt = Interrupt(words, gates)
    channels = {source: name for source, (name, _) in wanted.items()}
    sensing = Sensing(board, channels, interrupt, family, plan.capacitor(words[0]), gates)
    heartbeat = output_pin(board, "heartbeat")
    return Protector(family, sensing, interrupt, app.port.timer(board), heartbeat, app.events)
