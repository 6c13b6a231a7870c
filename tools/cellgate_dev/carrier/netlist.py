"""Writes the SPICE netlist from the circuit's description, whole or with one fault."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise

from cellgate_dev.carrier import design
from cellgate_dev.carrier.design import Part

MODELS = design.FOLDER / "models.lib"
PATH = design.FOLDER / "circuit.cir"
JOINT_OHM = 0.01  # a 0 Ω link, or a solder bridge
# The inputs that can float to either level, by kind, and the supply that stands for high.
_FLOATING = {
    **dict.fromkeys(("power_fet", "bss138", "bss84", "2n7002"), ("v12", "G")),
    "opa197": ("v12", "IN+ IN-"),
    "opa4388": ("v33", "INA+ INA- INB+ INB- INC+ INC- IND+ IND-"),
    "mux36": ("v33", "A0 A1 A2 EN"),
    "hc4051": ("v33", "S0 S1 S2 E"),
    "spdt": ("v33", "S"),
    "monostable": ("v33", "A B CLR"),
    "flip_flop": ("v33", "PRE CLR"),
}
# How these fail when overloaded, though the pads are not neighbours.
_THROUGH = {"power_fet": [("S", "D")], "shunt": [("I1", "I2")]}
_HEADER = """* pico_carrier. `make boards` writes this file from circuit.toml.
* Node gnd is VSS, at the shunt. A test bench attaches the pack and the Pico to the connectors.
.include models.lib"""


@dataclass(frozen=True)
class Fault:
    """One pin of a part open, or two of its pins shorted. At a connector, open is a broken wire."""

    part: str  # its name: "q_do_fet"
    pins: tuple[str, ...]
    floats_high: bool = False  # an open input; it otherwise drifts to ground

    def __post_init__(self) -> None:
        if self.part not in design.parts():
            raise ValueError(f"the circuit has no part {self.part}")
        known = set(_pads(design.parts()[self.part]))
        if len(self.pins) not in (1, 2) or not known.issuperset(self.pins):
            raise ValueError(f"a fault of {self.part} takes one or two of {sorted(known)}")

    def __str__(self) -> str:
        how = "shorted" if self.pins[1:] else "open, floating high" if self.floats_high else "open"
        return f"{' to '.join(self.pins)} {how}"


def _pads(part: Part) -> list[str]:
    """The pin on each pad."""
    return part.spec.get("pins", "").split() or list(part.nets)


def faults(part: Part) -> Iterator[Fault]:
    """Each connected pin open, and each shorted to the next pad; to any other, of three."""
    pads = _pads(part)
    is_one_path = len(pads) == 2 and not part.ref.startswith("J")
    yield from (Fault(part.name, (pin,)) for pin in list(part.nets)[: 1 if is_one_path else None])
    if part.kind in _FLOATING:
        yield from (Fault(part.name, (pin,), True) for pin in _FLOATING[part.kind][1].split())
    neighbours = combinations(pads, 2) if len(pads) == 3 else pairwise(pads)
    for pair in dict.fromkeys([*neighbours, *_THROUGH.get(part.kind, [])]):
        nets = {part.nets.get(pin) for pin in pair}
        if len(nets) == 2 and None not in nets:
            yield Fault(part.name, pair)


def _port(pin: str) -> str:
    """The name that models.lib gives a pin."""
    name = pin.lower().replace("+", "p").replace("-", "n")
    return "ground" if name == "gnd" else f"p{name}" if name.isdigit() else name


def node(part: Part, pin: str, fault: Fault | None = None) -> str:
    """The pin's net, or a node of its own if it is open or has none."""
    is_open = fault is not None and (fault.part, fault.pins) == (part.name, (pin,))
    return part.nets[pin] if pin in part.nets and not is_open else f"{part.name}_{_port(pin)}"


@cache
def _ports() -> dict[str, list[str]]:
    headers = re.findall(r"(?m)^\.subckt (\S+) (.*)", MODELS.read_text(encoding="utf-8"))
    return {kind: [word for word in rest.split() if "=" not in word] for kind, rest in headers}


def _element(part: Part, fault: Fault | None) -> str:
    nodes = {_port(pin): node(part, pin, fault) for pin in part.nets}
    if part.ref.startswith("J"):
        return f"* {part.name} {' '.join(nodes.values())}"
    if part.kind in _ports():
        wired = " ".join(nodes.get(port, f"{part.name}_{port}") for port in _ports()[part.kind])
        return f"x{part.name} {wired} {part.kind}" + (f" value={part.value}" if part.value else "")
    if part.ref[0] not in "RC":
        raise ValueError(f"models.lib has no model of a {part.kind}, for {part.ref}")
    return f"{part.name} {' '.join(nodes.values())} {part.value if part.amount else JOINT_OHM}"


def elements(fault: Fault | None = None, blocks: Collection[str] = ()) -> str:
    """One line for each part, of every block unless some are named."""
    lines = []
    for block, title in design.titles().items():
        if block in blocks or not blocks:
            parts = [part for part in design.parts().values() if part.block == block]
            lines += ["", f"* {title}", *(f"{_element(p, fault)} ; {p.ref}" for p in parts)]
    if fault and fault.pins[1:]:
        ends = (node(design.parts()[fault.part], pin) for pin in fault.pins)
        lines.append(f"r_fault {' '.join(ends)} {JOINT_OHM}")
    elif fault and fault.floats_high:
        part = design.parts()[fault.part]
        lines.append(f"r_fault {node(part, fault.pins[0], fault)} {_FLOATING[part.kind][0]} 1meg")
    return "\n".join(lines)


def text() -> str:
    return f"{_HEADER}\n{elements()}\n"


def main() -> None:
    PATH.write_text(text(), encoding="utf-8")


if __name__ == "__main__":
    main()
