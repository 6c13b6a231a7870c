"""A test bench in ngspice: the board, with a Pico, a pack, and a charger or a load.

    Bench(cells=(4.2, 4.1, 4.0), gpio=RUNNING, load_ohm=2, fault=Fault("d_do_zener", ("A", "K")))

`solve()` gives every net's voltage, and `run()` any other analysis.
"""

import re
import subprocess
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

from cellgate_dev.carrier import design, netlist
from cellgate_dev.carrier.netlist import Fault

Level = float | str  # a number, or a SPICE waveform
RUNNING: dict[str, Level] = {"co": 1, "do": 1, "heartbeat": 1, "backup_pwm": 0.5, "th_drive": 1}
PULL_OHM = 50e3
# The shunt to ground defines the nodes that a fault leaves floating.
_OPTIONS = (
    "gmin=1e-13 rshunt=1e12 reltol=1e-4 abstol=1e-8 vntol=1e-4 chgtol=1e-7 itl4=100 method=gear"
)
# Where the search for an operating point starts, tried in turn: both gates on, no guess at them, DO
# off, CO off, and no supply. From a good guess it is fifty times as fast as by stepping.
_UP = "v(v33)=3.3 v(v26)=26 v(v12)=12 v(boost_switch)=26.3 v(boost_demand)=0.4 v(xu_boost.duty)=0.4"
_GUESSES = (
    f"{_UP} v(do_gate)=10 v(co_gate)=10 v(vm)=0 v(drains)=0",
    _UP,
    f"{_UP} v(do_gate)=0 v(co_gate)=18 v(vm)=18",
    f"{_UP} v(do_gate)=10 v(co_gate)=0.6 v(vm)=0.6 v(drains)=0",
    "v(vini)=0",
)
_NEWTON, _STEPPING = "optran 1 0 0 0 0 0", "optran 1 1 1 0 0 0"
# For a fault. Left to itself, ngspice would wait 10 µs and take that for settled.
_WAITING = "optran 0 0 0 1m 0.5 0"
_OSCILLATES_S = 30  # of the computer's time; a circuit that settles takes about one


def without(*blocks: str) -> tuple[str, ...]:
    return tuple(block for block in design.titles() if block not in blocks)


class SpiceError(Exception):
    pass


def address(number: int) -> dict[str, Level]:
    """The GPIO levels that close the multiplexers on one position."""
    return {"mux_enable": 1} | {f"mux{bit}": number >> bit & 1 for bit in range(3)}


def step(before: float, after: float, at_s: float) -> str:
    return f"pwl(0 {before} {at_s} {before} {at_s + 10e-9} {after})"


@dataclass(frozen=True)
class Bench:
    cells: tuple[Level, ...] = (3.7,) * 5  # the top one first
    unused_taps_tied: bool = True  # to the pack's negative end; otherwise they are open
    tap_ohm: float = 0.05  # each wire to the tap connector
    lead_ohm: float = 0.005  # each of the battery's two leads
    lead_henry: float = 0
    load_ohm: float | None = None
    charger_v: Level | None = None
    charger_ohm: float = 1
    vm: Level | None = None  # forces VM
    vini: Level | None = None  # forces a current through the shunt alone
    ntc_ohm: float = 10e3
    rth: str = "rth_10k"  # where the two jumpers are
    jumpers: Mapping[str, int] = field(default_factory=dict)  # control pins, to 3.3 V or ground
    usb_v: Level = 5
    pico: bool = True
    gpio: Mapping[str, Level] = field(default_factory=dict)  # by net, 0 to 1; the rest are inputs
    in_reset: bool = False  # every input has its pull-down, and not only those that are read
    beating: bool = True  # a high `heartbeat` stands for one that toggles
    latched: bool = False  # the backup has tripped, and DO has not gone low since
    # The flying capacitor's charge in an operating point. It yields to a source that is connected.
    held_v: float | None = None
    fault: Fault | None = None
    blocks: Collection[str] = ()  # only these, for speed; without "supply", its rails are ideal
    v12: Level = 12  # without "supply"
    parameters: Mapping[str, float] = field(default_factory=dict)  # see models.lib
    extra: str = ""  # more elements

    def pin(self, part: str, net: str) -> str:
        """The part's own side of its pin on a net. For a connector, that is the plug's side."""
        found = design.parts()[part]
        pin = next(pin for pin, each in found.nets.items() if each == net)
        return netlist.node(found, pin, self.fault)

    def _pack(self) -> Iterator[str]:
        count = len(self.cells)
        ends = [f"cell{n}" for n in range(1, count + 1)] + ["cell_end"] * (6 - count)
        for n, volts in enumerate(self.cells):
            yield f"v_cell{n + 1} {ends[n]} {ends[n + 1]} {volts}"
        for n, end in enumerate(ends if self.unused_taps_tied else ends[: count + 1], 1):
            yield f"v_tap{n} {end} wire{n} 0"
            contact = self.pin("j_taps", f"vc{n}" if n < 6 else "vss")
            yield f"r_wire{n} wire{n} {contact} {self.tap_ohm}"
        for side, end in (("p", ends[0]), ("n", ends[-1])):
            yield f"l_lead_{side} {end} lead_{side} {self.lead_henry}"
            terminal = self.pin("j_battery", f"cells_{side}")
            yield f"r_lead_{side} lead_{side} {terminal} {self.lead_ohm}"
        wires = " ".join(self.pin("j_thermistor", net) for net in ("ntc", "th"))
        yield f"r_ntc {wires} {self.ntc_ohm}"
        for header, *nets in (("j_rth", self.rth, "th"), ("j_rth_low", f"{self.rth}_low", "gnd")):
            yield f"r_{header} {' '.join(self.pin(header, net) for net in nets)} 0.01"
        for net, level in self.jumpers.items():
            rail = self.pin("j_control_high", "v33") if level else self.pin("j_control_low", "gnd")
            yield f"r_jumper_{net} {self.pin('j_control', net)} {rail} 0.01"

    def _outside(self) -> Iterator[str]:
        plus, minus = self.pin("j_pack", "pack_p"), self.pin("j_pack", "vm")
        if self.load_ohm is not None:
            yield f"r_load {plus} {minus} {self.load_ohm}"
        if self.charger_v is not None:
            yield f"v_charger {plus} charger {self.charger_v}"
            yield f"r_charger charger {minus} {self.charger_ohm}"
        if self.vm is not None:
            yield f"v_vm vm 0 {self.vm}"
        if self.vini is not None:
            yield f"v_vini wanted_vini 0 {self.vini}"
            yield f"g_vini cells_n do_source wanted_vini 0 {1 / design.parts()['r_shunt'].amount}"

    def _pico(self) -> Iterator[str]:
        vbus, v33, vref = (self.pin("j_pico_right", net) for net in ("vbus", "v33", "adc_vref"))
        yield f"v_usb usb pico_ground {self.usb_v}\nr_usb usb {vbus} 0.5"
        yield f"x_pico {vbus} {v33} {vref} pico_ground pico_supply"
        for socket in ("j_pico_left", "j_pico_right"):
            for pin, net in design.parts()[socket].nets.items():
                node = netlist.node(design.parts()[socket], pin, self.fault)
                if net == "gnd":
                    yield f"r_{socket}_{pin} {node} pico_ground 1m"
                elif net in self.gpio:
                    yield f"v_{pin} level_{pin} 0 {self.gpio[net]}"
                    yield f"x_{pin} level_{pin} {node} {v33} pico_ground pico_output"
                elif pin.startswith("GP"):
                    is_read = net in self.jumpers or net.endswith("_sense")
                    pull = f" pull={PULL_OHM}" if self.in_reset or is_read else ""
                    yield f"x_{pin} {node} {v33} pico_ground pico_input{pull}"

    def _stand_ins(self) -> Iterator[str]:
        """For the blocks that are left out."""
        lines = {
            "power": "r_star cells_n 0 1m\nr_shunt cells_n do_source 10m\nr_s2 do_source vini 1m",
            "supply": f"v_26 v26 0 26\nv_12 v12 0 {self.v12}",
            "reference": "v_ref vref 0 4.096",
        }
        return (line for block, line in lines.items() if self.blocks and block not in self.blocks)

    def deck(self) -> str:
        state = {"beating": int(self.beating), "latched": int(self.latched), **self.parameters}
        lines = [f'.include "{netlist.MODELS}"', netlist.elements(self.fault, self.blocks)]
        lines += [f".param {name}={value}" for name, value in state.items()]
        lines += [*self._pack(), *self._outside(), *self._stand_ins(), self.extra]
        lines += self._pico() if self.pico else ()
        if self.held_v is not None:
            lines.append(f"v_held charge {self.pin('c_flying', 'fly_bottom')} {self.held_v}")
            lines.append(f"r_held charge {self.pin('c_flying', 'fly_top')} 1meg")
        return "\n".join(lines)

    def _ngspice(self, commands: tuple[str, ...]) -> str:
        deck = f"pico_carrier\n{self.deck()}\n.options {_OPTIONS}"
        slow = product([_WAITING, _STEPPING] if self.fault else [_STEPPING], _GUESSES[::-1])
        for search, guess in (*product([_NEWTON], _GUESSES), *slow):
            lines = [deck, f".nodeset {guess}", ".control", "set num_threads=1", "set numdgt=8"]
            script = "\n".join([*lines, search, *commands, ".endc", ".end\n"])
            patience_s = _OSCILLATES_S if search == _WAITING else None
            try:
                done = subprocess.run(
                    ["ngspice", "-b"],
                    input=script,
                    capture_output=True,
                    text=True,
                    timeout=patience_s,
                )
            except subprocess.TimeoutExpired:
                raise SpiceError("ngspice: the circuit does not settle") from None
            output = f"{done.stderr}\n{done.stdout}"
            if not re.search("solution failed|initial timepoint", output):
                break
        return output

    def run(self, *commands: str) -> dict[str, float]:
        """The `name = value` lines that ngspice's commands print. An error in any one raises."""
        output = self._ngspice(commands)
        values = re.findall(r"(?m)^(\S+)\s*=\s*([-+.\de]+)", output)
        errors = re.findall(r"(?m)^.*(?:Error|aborted|too small|failed!).*", output)
        if errors or not values:
            raise SpiceError(f"ngspice: {(errors or ['no result'])[0].strip()}")
        return {name: float(value) for name, value in values}

    def solve(self) -> dict[str, float]:
        """The operating point: volts by net, and amps by source, such as "v_tap1#branch"."""
        found = self.run("op", "print all")
        volts = {name.removeprefix("v(").removesuffix(")"): v for name, v in found.items()}
        return volts | {"gnd": 0.0}
