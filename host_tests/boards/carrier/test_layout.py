"""The routed board, read without KiCad: against the circuit, board.json and the placement rules."""

import json
import math
from itertools import pairwise

import pytest

from cellgate_dev.carrier import design
from cellgate_dev.carrier.pcb import board_file, physics, plan

PARTS = design.parts()
# The pin of each GPIO on a Pico, from its datasheet.
LEFT = (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20)
RIGHT = (21, 22, 24, 25, 26, 27, 29)
PIN_OF_GPIO = {**dict(enumerate(LEFT + RIGHT)), 26: 31, 27: 32, 28: 34}


@pytest.fixture
def board():
    return board_file.read()


def pico_pin(board, number):
    socket, pad = ("j_pico_left", number) if number <= 20 else ("j_pico_right", number - 20)
    return next(each for each in board.part(socket).pads if each.number == str(pad))


def apart_mm(board, one, other, net):
    return min(math.dist(a.at, b.at) for a in board.pads(one, net) for b in board.pads(other, net))


def tracks(board, net):
    return [track for track in board.tracks if track.net == net]


def length_mm(board, net):
    return sum(math.dist(*track.points) for track in tracks(board, net))


def along(track):
    (x0, y0), (x1, y1) = track.points
    count = math.ceil(math.dist(*track.points) * 5)
    return [(x0 + (x1 - x0) * i / count, y0 + (y1 - y0) * i / count) for i in range(count + 1)]


def test_the_board_has_the_circuit_and_nothing_else(board):
    placed = {
        ref: (each.name, each.value, {pad.number: pad.net for pad in each.pads if pad.net})
        for ref, each in board.footprints.items()
        if not each.name.startswith(("MountingHole:", "Fiducial:"))
    }
    assert placed == {
        part.ref: (part.spec["footprint"], part.value or part.spec["description"], part.pads)
        for part in PARTS.values()
    }, "make carrier-route"


def test_every_part_is_on_top_where_the_layout_says(board):
    assert {
        name: (*board.part(name).at, board.part(name).degrees) for name in PARTS
    } == plan.places()
    assert {each.layer for each in board.footprints.values()} == {"F.Cu"}
    libraries = [each.name.partition(":")[0] for each in board.footprints.values()]
    assert (libraries.count("MountingHole"), libraries.count("Fiducial")) == (4, 3)


def test_a_pico_fits_face_up_with_its_usb_at_the_edge(board):
    # With the USB on the left, a Pico's pins run anticlockwise from the lower left corner.
    x, y = pico_pin(board, 1).at
    for step in range(20):
        assert pico_pin(board, 1 + step).at == pytest.approx((x + 2.54 * step, y))
        assert pico_pin(board, 40 - step).at == pytest.approx((x + 2.54 * step, y - 17.78))
    assert x <= 1.37 + 1.3  # from pin 1 to the Pico's end, and on to the mouth of its USB socket


def test_the_picos_pins_carry_what_the_board_file_says(board):
    data = json.loads((design.FOLDER / "board.json").read_text(encoding="utf-8"))
    wanted = {(gpio, f"mux{bit}") for bit, gpio in enumerate(data["mux"])}
    wanted |= {(data["flying"]["enable"], "mux_enable"), (data["backup"]["pin"], "backup_pwm")}
    wanted |= {(gpio, name) for name, gpio in data["inputs"].items()}
    wanted |= {(gpio, f"{gate}_sense") for gate, gpio in data["readback"].items()}
    for name, output in data["outputs"].items():
        wanted.add((output["pin"], "pso_pin" if name == "pso" else name))
    for name, channel in data["analog"].items():
        net = "adc_slow" if "mux" in channel else f"adc_{name.removesuffix('_fine')}"
        wanted.add((channel["pin"], net))
    found = {(gpio, pico_pin(board, pin).net) for gpio, pin in PIN_OF_GPIO.items()}
    assert found == wanted | {(0, "spare")}
    supplies = {35: "adc_vref", 36: "v33", 40: "vbus", 30: "", 37: "", 39: ""}
    supplies |= dict.fromkeys((3, 8, 13, 18, 23, 28, 33, 38), "gnd")
    assert {pin: pico_pin(board, pin).net for pin in supplies} == supplies


@pytest.mark.parametrize("name", [name for name in PARTS if name.endswith("_supply")])
def test_decoupling_is_at_its_pin(board, name):
    chip = "u" + name[1:].removesuffix("_supply")
    assert apart_mm(board, name, chip, PARTS[name].nets["1"]) < 3.5


@pytest.mark.parametrize(
    ("one", "other", "net", "most_mm"),
    [
        ("c_boost_in", "u_boost", "vbus", 3.5),
        ("c_regulator_out", "u_regulator", "v12", 3.5),
        *[(f"c_{net}", "j_pico_right", net, 3.5) for net in ("adc_vini", "adc_vm", "adc_slow")],
        ("c_adc_reference", "j_pico_right", "adc_vref", 3.5),
        *[(f"r_tap{n}", "j_taps", net, 6) for n, net in PARTS["j_taps"].nets.items()],
        *[(f"r_{gate}_hold", f"q_{gate}_fet", f"{gate}_gate", 10) for gate in ("co", "do")],
        *[(f"d_{gate}_zener", f"q_{gate}_fet", f"{gate}_gate", 10) for gate in ("co", "do")],
        ("q_do_off", "q_do_fet", "do_source", 10),
        ("q_co_off", "q_co_fet", "vm", 10),
        ("d_pack_tvs", "j_pack", "vm", 16),
        ("d_pack_tvs", "j_pack", "pack_p", 16),
        ("d_battery_tvs", "f_fuse", "pack_p", 10),  # it must be behind the fuse
        ("r_star", "r_vini_ground", "gnd", 12),
        ("r_star", "r_vinif_ground", "gnd", 12),
    ],
)
def test_parts_that_belong_together_are_close(board, one, other, net, most_mm):
    assert apart_mm(board, one, other, net) < most_mm


def test_the_boosts_hot_loop_is_tight_and_far_from_what_measures(board):
    loop = [("u_boost", "gnd"), ("u_boost", "boost_switch"), ("d_boost", "boost_switch")]
    loop += [("d_boost", "v26"), ("c_boost_out", "v26"), ("c_boost_out", "gnd"), ("u_boost", "gnd")]
    assert sum(math.dist(*ends) for ends in pairwise(board.pads(*at)[0].at for at in loop)) < 16
    assert length_mm(board, "boost_switch") < 7
    quiet = [name for name, part in PARTS.items() if part.block in ("taps", "flying", "reference")]
    for name in (*quiet, "u_fast_amplifiers", "r_shunt"):
        assert math.dist(board.part(name).at, board.part("l_boost").at) > 25, name


def test_the_flying_capacitor_is_at_both_multiplexers(board):
    for net in ("fly_top", "fly_bottom"):
        assert length_mm(board, net) < 2
        assert not [via for via in board.vias if via.net == net]
    assert 0.5e-12 < physics.stray_f(board, "fly_top") < 2e-12


def test_the_kelvin_pair_runs_side_by_side_from_the_shunt_to_the_star(board):
    partner = [point for track in tracks(board, "vini") for point in along(track)]
    ends = [board.pads(name, "kelvin_n")[0].at for name in ("r_shunt", "r_star")]
    assert {track.layer for track in tracks(board, "kelvin_n")} == {"F.Cu"}
    for track in tracks(board, "kelvin_n"):
        for point in along(track):
            if math.dist(point, ends[0]) > 5.5 and math.dist(point, ends[1]) > 3:
                assert min(math.dist(point, other) for other in partner) < 0.6
    assert not [fill for fill in board.fills if fill.net in ("vini", "kelvin_n")]
    on_it = {name for name in PARTS if board.pads(name, "kelvin_n")}
    assert on_it == {"r_shunt", "r_star"}


def test_each_sense_pad_shares_an_end_of_the_shunt_with_its_current_pad(board):
    for sense, current in (("kelvin_n", "cells_n"), ("vini", "do_source")):
        (one,), (other,) = board.pads("r_shunt", sense), board.pads("r_shunt", current)
        assert one.at[0] == pytest.approx(other.at[0])  # the LVK25's ends are its long sides


@pytest.mark.parametrize("net", physics.PATH)
def test_the_power_path_is_on_both_outer_layers_and_stitched(board, net):
    assert {fill.layer for fill in board.fills if fill.net == net} == {"F.Cu", "B.Cu"}
    assert sum(via.net == net for via in board.vias) >= 12


def test_the_ground_plane_is_one_piece_that_no_track_cuts(board):
    assert [fill.net for fill in board.fills if fill.layer == "In1.Cu"] == ["gnd"]
    assert {track.layer for track in board.tracks} == {"F.Cu", "B.Cu"}


def test_the_terminals_take_their_wires_from_the_edges(board):
    # Unturned, KiCad draws a terminal with its wire entries downwards.
    battery, pack = board.part("j_battery"), board.part("j_pack")
    assert (battery.degrees, pack.degrees) == (270, 90)
    assert max(battery.at[0], plan.layout()["size"][0] - pack.at[0]) < 7


LABELS = {
    "j_battery": {"B+": "cells_p", "B-": "cells_n"},
    "j_pack": {"P+": "pack_p", "P-": "vm"},
    "j_taps": {net.upper(): net for net in ("vc1", "vc2", "vc3", "vc4", "vc5", "vss")},
    "j_thermistor": {"NTC": "ntc", "TH": "th"},
    "j_rth": {"10k": "rth_10k", "RTH": "th", "100k": "rth_100k"},
    "j_rth_low": {"10k": "rth_10k_low", "RTH": "gnd", "100k": "rth_100k_low"},
    "j_control": {net[:4].upper().strip("_"): net for net in PARTS["j_control"].nets.values()},
    "j_control_high": {"3V3": "v33"},
    "j_control_low": {"GND": "gnd"},
    "j_outputs": {"PSO": "pso", "GP0": "spare", "GND": "gnd"},
    "d_co_led": {"CO": "gnd"},
    "d_do_led": {"DO": "gnd"},
}


@pytest.mark.parametrize("name", LABELS)
def test_each_label_is_in_line_with_its_pin(board, name):
    for label, net in LABELS[name].items():
        offsets = [
            sorted((abs(x - pad.at[0]), abs(y - pad.at[1])))
            for text, (x, y) in board.labels
            for pad in board.pads(name, net)
            if text == label
        ]
        assert any(aside < 0.1 and away < 10 for aside, away in offsets), label


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"r_nothing": [1, 2, 0]}, "places what circuit.toml lacks: r_nothing"),
        ({"r_shunt": [1, 2, 0]}, "places r_shunt twice"),
        ({"r_new": [1, 2, 45]}, "r_new: give"),
        ({"r_new": "1, 2"}, "r_new: give"),
    ],
)
def test_a_wrong_place_is_named(monkeypatch, change, message):
    monkeypatch.setitem(plan.layout()["place"], "more", change)
    with pytest.raises(ValueError, match=message):
        plan.places()


def test_a_part_without_a_place_is_named(monkeypatch):
    monkeypatch.delitem(plan.layout()["place"]["power"], "r_shunt")
    with pytest.raises(ValueError, match="no place for r_shunt"):
        plan.places()
