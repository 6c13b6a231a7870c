"""Reads the nets back from the schematic's wires and labels, and holds them to circuit.toml."""

import tomllib
from collections import Counter
from xml.etree import ElementTree

import pytest

from cellgate_dev import board_pages
from cellgate_dev.carrier import design, schematic
from cellgate_dev.carrier.pen import Block, touches

PLAN = tomllib.loads((design.FOLDER / "schematic.toml").read_text(encoding="utf-8"))


def blocks():
    return {name: block for sheet in schematic.sheets().values() for name, block in sheet.items()}


def end(part, pin):
    """A resistor or a capacitor may be drawn either way round."""
    return part, "either" if part[0] in "rclf" and pin.isdigit() else pin


def joined(drawn):
    """Groups of pins and labels. Wires join where one ends on the other, and not by crossing."""
    leaders = {}

    def leader(node):
        while leaders.setdefault(node, node) != node:
            node = leaders[node]
        return node

    things = []
    for name, block in drawn.items():
        placed = [(end(part, pin), at) for part, pin, at in block.pins] + block.labels
        things += [(thing, (name, at)) for thing, at in placed]
        points = {at for _, at in placed} | {at for wire in block.wires for at in wire}
        links = [(net, at) for net, at in block.labels]
        links += [((name, w[0]), at) for w in block.wires for at in points if touches(at, w)]
        for node, at in links:
            leaders[leader(node)] = leader((name, at))
    groups = {}
    for thing, node in things:
        groups.setdefault(leader(node), set()).add(thing)
    return list(groups.values())


def faults(drawn):
    """The nets that the drawing gets wrong, or draws a part of twice."""
    described, labels = {}, {net for block in drawn.values() for net, _ in block.labels}
    for part in design.parts().values():
        for pin, net in part.nets.items():
            described.setdefault(net, {net} & labels).add(end(part.name, pin))
    groups = joined(drawn)
    return {
        net
        for net, members in described.items()
        if [group for group in groups if group <= members] != [members]
    }


def test_the_drawing_has_the_circuits_nets():
    assert faults(blocks()) == set()


@pytest.mark.parametrize(
    ("before", "after", "nets"),
    [
        ("( down r_do_down gnd )", "", {"do", "gnd"}),
        ("q_do_off.B @base", "", {"do_base"}),
        ("q_do_off.B @base", "q_do_off.B @source", {"do_base", "do_source"}),
        ("d_do_zener.K.A", "d_do_zener.A.K", {"do_gate", "do_source"}),
        ("1.5 tripped", "1.5 gnd", {"tripped", "gnd"}),
    ],
)
def test_a_wrong_drawing_is_seen(before, after, nets):
    wrong = Block(PLAN["schematic"]["do"].replace(before, after), PLAN["boxes"])
    assert faults(blocks() | {"do": wrong}) == nets


def test_a_name_that_the_circuit_lacks_is_refused():
    with pytest.raises(ValueError, match=r"cannot draw r_gone: .* has no such part"):
        Block("0,0 r_gone", {})


def test_each_part_is_drawn_once_and_in_its_own_block():
    assert blocks().keys() == design.titles().keys()
    drawn = Counter((name, *pin[:2]) for name, block in blocks().items() for pin in block.pins)
    for (name, part, pin), count in drawn.items():
        assert design.parts()[part].block == name
        shared = part[0] == "d" and len(design.parts()[part].nets) == 3  # by two diodes
        assert count <= 1 + shared, (part, pin)


@pytest.mark.parametrize(
    ("connector", "nets"),
    [
        ("j_battery", {"B+": "cells_p", "B-": "cells_n"}),
        ("j_pack", {"P+": "pack_p", "P-": "vm"}),
        ("j_rth", {"RTH": "th", "10k": "rth_10k", "100k": "rth_100k"}),
        ("j_rth_low", {"RTH": "gnd", "10k": "rth_10k_low", "100k": "rth_100k_low"}),
        ("j_outputs", {"GND": "gnd"}),
        ("j_taps", {}),
        ("j_control", {"THC/DX": "thc_dx"}),
    ],
)
def test_a_connectors_pins_are_rightly_named(connector, nets):
    for pin, name in (each.split("=") for each in PLAN["boxes"][connector].split() if "=" in each):
        assert design.parts()[connector].nets[pin] == nets.get(name, name.lower())


def test_the_files_are_current():
    words = set()
    for name, sheet in schematic.sheets().items():
        text = (design.FOLDER / name).read_text(encoding="utf-8")
        assert text.endswith(schematic.stamp(sheet)), "make boards"
        words |= set(" ".join(ElementTree.fromstring(text).itertext()).split())
    assert {part.ref for part in design.parts().values()} <= words
    page = (design.FOLDER / "README.md").read_text(encoding="utf-8")
    assert page == board_pages.page("pico_carrier")
    assert all(f"]({name})" in page for name in schematic.sheets())
