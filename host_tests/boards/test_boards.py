"""The firmware on each board's pins, front end and ADC."""

import csv
import json
import os
import re
from pathlib import Path

import pytest

from cellgate_dev import board_pages, budget
from cellgate_tools import paths, targets
from cellgate_tools.hardware import board_files, mcus
from cellgate_tools.mock import modules
from cellgate_tools.mock.mcu import MockMcu
from cellgate_tools.mock.wiring import CARRIER, FLOATING, HIGH, LOW, LSB, Wiring, convert
from cellgate_tools.parts import catalog
from helpers import ONE_OF_EACH, PARTS, ROOT, SOON_S, needs_micropython

WIRED = ["pico", "pyboard", "nucleo"]
CARRIER_BOARD = "pico_carrier"


def app_of(chip):
    return chip.unit.target.runtime.app()


@pytest.fixture
def variant(write):
    """A user's board file: one of ours, changed."""

    def variant(name, change):
        board = json.loads((paths.BOARDS / name / "board.json").read_text())
        change(board)
        return str(write(json.dumps(board), "mine.json"))

    return variant


@pytest.mark.parametrize("board", board_files.names())
def test_every_part_is_served(board):
    loaded = board_files.load(board)
    for part in PARTS:
        vini = loaded.channels(catalog.choose(part)).get("vini")
        assert vini == "vini_fine" or not part.startswith("S-82D1A")


@pytest.mark.parametrize("board", board_files.names())
@pytest.mark.parametrize("part", ONE_OF_EACH)
def test_it_boots_trips_and_releases(start, board, part):
    chip = start(part, board=board)
    assert chip.hold(2, v1=chip["vcu"] - 0.01) == "normal"
    assert chip.hold(2, v1=chip["vcu"] + 0.01).startswith("overcharge:cell1")
    assert chip.hold(SOON_S, v1=3.4) == "normal"
    if "vshort" in chip.sheet:
        assert 0.000196 < chip.time_to_change(0.01, vini=1.2 * chip["vshort"]) < 0.000364


@needs_micropython
@pytest.mark.parametrize("board", ["pyboard", "nucleo", "pico_demo"])
def test_it_runs_on_real_micropython_with_the_heap_locked(start, board):
    chip = start("S-82D1AAA", board=board, options=targets.Options("micropython", lock_heap=True))
    assert chip.hold(2, v1=4.6) == "overcharge:cell1"


@pytest.mark.parametrize("board", WIRED)
def test_each_cell_is_read_on_its_own_channel(start, board):
    volts = {"v1": 3.6, "v2": 3.75, "v3": 3.9, "v4": 4.05, "v5": 4.2}
    chip = start("S-8245BAB", board=board, **volts)
    chip.hold(0.1)
    read_mv = list(app_of(chip).protector.sensing.readings.cells_mv)
    assert read_mv == pytest.approx([1000 * each for each in volts.values()], abs=4)


def test_calibration_corrects_zero_and_gain_at_a_third_point(start, monkeypatch):
    def vini_mv():
        chip = start("S-8245BAB", board="pico", vini=0.05)
        chip.hold(0.05)
        return app_of(chip).protector.interrupt.levels[5] / 10

    assert vini_mv() == pytest.approx(50, abs=1.5)
    monkeypatch.setattr("cellgate_tools.hardware.frontend.calibration", lambda board: None)
    assert vini_mv() > 53  # the ADC's offset


@pytest.mark.parametrize("board", ["pyboard", "nucleo"])
@pytest.mark.parametrize("supply", [0.97, 1.03])
def test_stm32_readings_do_not_follow_the_supply(start, monkeypatch, board, supply):
    level = Wiring._level
    monkeypatch.setattr(Wiring, "_level", lambda self, name: round(level(self, name) / supply))
    chip = start("S-8245BAB", board=board, v1=4.235)
    assert chip.status == "normal"  # from the first decision on
    assert chip.hold(2) == "normal"
    assert chip.hold(2, v1=4.265) == "overcharge:cell1"


def test_the_adc_model_has_wide_codes_noise_and_settling():
    board = board_files.load("pico")
    model = board.adc.for_wiring(1)
    codes = [convert(level, model) for level in range(65536)]
    assert [code for code in range(20, 4095) if codes.count(code) > 4 * LSB] == [
        512,
        1536,
        2560,
        3584,
    ]

    def reads(seed, after_us):
        wiring = Wiring(board.description, board.adc.for_wiring(seed))
        wiring.levels["v2"] = 32768
        wiring.drive(10, HIGH, 1000)
        return [wiring.read(28, 1000 + after_us) // LSB for _ in range(200)]

    assert reads(1, 80) == reads(1, 80) != reads(2, 80)
    assert 8 < max(reads(1, 80)) - min(reads(1, 80)) < 24
    assert max(reads(1, 1)) < 1100 < 2000 < min(reads(1, 80))


@pytest.mark.parametrize("code", [512, 1536, 2560, 3584])
def test_a_threshold_on_a_wide_code_stays_in_tolerance(start, code):
    low, high = board_files.load("pico").description["analog"]["vini"]["span"]
    volts = round((low + (code - 15) / 4096 * (high - low)) / 1e6, 4)
    others = {"vdiov1": "0.01", "vdiov2": "0.02"}
    chip = start("S-8245BAB", others | {"vciov" if volts < 0 else "vshort": str(volts)}, "pico")
    inward = 0.005 if volts < 0 else -0.005
    status = "charge_overcurrent" if volts < 0 else "load_short"
    assert status not in chip.hold(0.03 if volts < 0 else 0.015, vini=volts + inward)
    chip.hold(0.01, vini=0)
    assert chip.hold(0.03, vini=volts - inward) == status


@pytest.mark.parametrize(
    ("board", "extra"), [("pico", {}), ("pyboard", {"timer": 8, "channel": 2})]
)
@pytest.mark.parametrize(
    ("drive", "on", "off"),
    [("high", HIGH, LOW), ("low", LOW, HIGH), ("open_drain", LOW, FLOATING), ("pwm", CARRIER, LOW)],
)
def test_gate_drives(start, variant, board, extra, drive, on, off):
    more = {"hz": 100_000} | extra if drive == "pwm" else {}
    path = variant(board, lambda b: b["outputs"]["do"].update(drive=drive, **more))
    chip = start("S-8203AAA", board=path)
    pins, pin = (
        chip.unit.target.runtime.mcu.outputs,
        board_files.load(path).description["outputs"]["do"]["pin"],
    )
    assert pins[pin] == on
    chip.hold(0.001, vini=1)
    assert pins[pin] == off
    chip.hold(0.01, vini=0)
    assert pins[pin] == on
    chip.runtime.loader.modules.pop("cellgate.ports.stm32", None)  # as a soft reset does
    chip.runtime.run_script("boot.py")
    assert pins[pin] == off


def test_the_heartbeat_toggles_once_per_completed_pass(start):
    chip = start("S-8203AAA", board="pico", options=targets.Options(skip=False))
    pins = chip.unit.target.runtime.mcu.outputs
    levels = [chip.hold(0.003) and pins[15] for _ in range(6)]
    assert levels in ([0, 1] * 3, [1, 0] * 3)
    protector = app_of(chip).protector
    protector.rules.step = lambda now: 1 / 0
    protector.hold(1)  # so that the rules are not resting
    with pytest.raises(ZeroDivisionError):
        protector.tick()
    assert pins[15] == levels[-1]
    assert protector.interrupt.timing()[1] == 0


def test_the_fake_stm32_refuses_what_the_port_refuses():
    board = board_files.load("nucleo")
    fakes = modules.for_mcu(MockMcu(Wiring(board.description, None), board.port, 0), None, None)
    machine, pyb = fakes["machine"], fakes["pyb"]
    assert not hasattr(machine, "Timer")
    for refused in (
        lambda: machine.Pin("X1"),
        lambda: machine.Pin(3),
        lambda: machine.ADC(machine.Pin("D9")),
        lambda: pyb.Timer(9, freq=1000),
        lambda: pyb.Timer(8, freq=1000).channel(1, 0, pin=machine.Pin("D9"), pulse_width=0),
    ):
        with pytest.raises(ValueError, match=r"doesn't"):
            refused()


@pytest.mark.parametrize(
    ("board", "change", "named"),
    [
        ("pico", lambda b: b["outputs"]["co"].update(pin=3), "pin 3 is used twice, by co and do"),
        ("pico", lambda b: b["analog"]["v2"].update(mux=0), "pin 28 is used twice, by v1 and v2"),
        ("pico", lambda b: b["outputs"].pop("vini_range"), "twice, by vini and vini_fine"),
        ("pico", lambda b: b["analog"]["vm"].update(pin=5), "vm: pin 5 is not an ADC pin"),
        ("pico", lambda b: b["inputs"].update(psi=24), "psi: RPI_PICO has no free pin 24"),
        ("pico", lambda b: b["analog"]["vm"].update(mux=1), "vm has no use for 'mux'"),
        ("pico", lambda b: b["analog"]["v1"].update(span=[0, 5.3]), "end of v1's span"),
        ("pico", lambda b: b["outputs"]["co"].update(drive="pwm"), "co needs 'hz'"),
        ("pico", lambda b: b["outputs"]["co"].update(drive="on"), "co's drive must be one of"),
        ("pico", lambda b: b.update(ouputs=b.pop("outputs")), "did you mean outputs?"),
        ("pico", lambda b: b.update(format=2), "format 2"),
        ("pico", lambda b: b.update(name="my\nboard"), "has a line break"),
        ("nucleo", lambda b: b["inputs"].update(ctl="CN7_28"), "twice, by v1 and ctl"),
        ("nucleo", lambda b: b["analog"]["th"].update(pin="D3"), "th: pin 'D3' is not an ADC pin"),
        ("nucleo", lambda b: b.update(timer=9), "timer must be one of"),
        *(
            (CARRIER_BOARD, change, named)
            for change, named in [
                (lambda b: b["flying"].pop("zero"), "flying needs 'zero'"),
                (lambda b: b["flying"].update(enable=10), "used twice, by mux bit 0 and flying's"),
                (lambda b: b["flying"].update(buffer=7, zero=0), "buffer must be at address 0"),
                (lambda b: b["flying"].update(ref=5), "each need their own address"),
                (lambda b: b["flying"].update(ref_uv=4096), "flying's ref_uv must be"),
                (lambda b: b["analog"].pop("v5"), "flying needs v5"),
                (lambda b: b["analog"]["v2"].update(span=[0, 5_000_000]), "give v2 v1's pin and"),
                (lambda b: b["analog"]["th"].update(mux=7), "th needs the mux address of a cell"),
                (lambda b: b["analog"]["th"].update(mux=5), "used twice, by vm_fine and th"),
                (lambda b: b.update(sensor_checks=False), "flying needs the sensor checks"),
                (lambda b: b["readback"].update(do=3), "used twice, by do and do's readback"),
                (lambda b: b["backup"].update(span=[1, 0]), "end of backup's span"),
                (lambda b: b["outputs"]["pso"].update(drive="pwm", hz=50_000), "needs the same hz"),
            ]
        ),
        ("pico", lambda b: b.update(readback={"co": 0, "do": 1}), "only for a board with flying"),
        # Sound boards that cannot serve the part.
        ("pico", lambda b: b["analog"].pop("v5"), "has no v5 input"),
        ("pico", lambda b: b["inputs"].pop("psi"), "has no psi pin"),
        ("pico", lambda b: b["outputs"].pop("rvms"), "has no rvms output"),
        (
            "pico",
            lambda b: b["analog"]["vini"].update(span=[0, 400_000]),
            "measures vini from 0 to 400 mV",
        ),
    ],
)
def test_a_board_file_is_refused_with_the_reason(refused, variant, tmp_path, board, change, named):
    out = tmp_path / "out"
    path = variant(board, change)
    assert named in refused("build", "--board", path, "--part", "S-8245BAB", "--out", out)
    assert not out.exists()


@pytest.mark.parametrize(
    ("text", "named"),
    [('{"a": 1,\n}', "line 2: not JSON"), ('{"a": 1, "a": 2}', "twice"), ("[]", "object")],
)
def test_a_file_that_is_no_board(refused, write, text, named):
    assert named in refused("build", "--board", write(text), "--part", "S-8245BAB", "--out", "x")


@pytest.mark.parametrize(
    ("board", "port", "core"), [("pico", "rp2", 4), ("pyboard", "stm32", 7), ("nucleo", "stm32", 7)]
)
def test_build_writes_the_boards_files(run, tmp_path, board, port, core):
    assert run("build", "--board", "pico_demo", "--part", "S-8203AAA", "--out", tmp_path).code == 0
    assert run("build", "--board", board, "--part", "S-8245BAB", "--out", tmp_path).code == 0
    top = {path.name for path in tmp_path.iterdir()}
    assert top == {"boot.py", "main.py", "board.json", "settings.dat", "cellgate"}
    assert {path.stem for path in tmp_path.rglob("ports/*")} & {"rp2", "stm32"} == {port}
    assert (tmp_path / "cellgate/interrupt/sampler.mpy").read_bytes()[
        2
    ] >> 2 == core  # the .mpy's arch
    assert b"S-8245BAB" in (tmp_path / "settings.dat").read_bytes()


def test_only_a_board_with_a_flying_capacitor_is_given_its_modules(run, tmp_path):
    for board, count in ((CARRIER_BOARD, 4), ("pico", 0)):
        assert run("build", "--board", board, "--part", "S-8245BAB", "--out", tmp_path).code == 0
        assert len(list(tmp_path.glob("cellgate/carrier/*.mpy"))) == count


def test_build_leaves_other_files_alone(refused, write, tmp_path):
    mine = write("print(1)", "main.py")
    assert "main.py" in refused(
        "build", "--board", "pico", "--part", "S-8245BAB", "--out", tmp_path
    )
    assert mine.read_text() == "print(1)"


def test_build_fails_if_the_files_do_not_fit(refused, variant, tmp_path):
    def on_the_f446(board):
        board.update(target="NUCLEO_F446RE", inputs={"ctl": "D3"})
        board["analog"] = {name: board["analog"][name] for name in ("v1", "vini", "vm", "th")}
        board["analog"]["th"]["pin"] = "A1"
        board["outputs"]["do"]["pin"] = "D4"

    path = variant("nucleo", on_the_f446)
    line = refused("build", "--board", path, "--part", "S-82D1AAA", "--out", tmp_path / "out")
    assert "this board has 47 KiB" in line


@pytest.mark.parametrize("board", ["pico", "pyboard"])
def test_the_calibrated_error_budget_is_met(board):
    for row in budget.budget(board):
        assert row.after <= (row.target or row.limit), row
        assert row.after < row.before


def test_the_budget_counts_a_references_drift(monkeypatch):
    for name in ("RESISTOR_PER_C", "SERIES_REFERENCE_PER_C", "AMPLIFIER_V_PER_C"):
        monkeypatch.setattr(budget, name, 0)
    here, away = (budget.Batch("pico", away_c).read("v5", 4.2) for away_c in (0, 20))
    assert abs(away - here).max() == pytest.approx(4.2 * 50e-6 * 20, rel=0.05)


def test_the_docs_are_those_of_the_board_files():
    assert budget.table() in (ROOT / "docs" / "boards.md").read_text()
    for name in [*WIRED, "pico_demo"]:
        assert board_pages.page(name) == (paths.BOARDS / name / "README.md").read_text()
    diagram = json.loads((paths.BOARDS / "pico_demo" / "diagram.json").read_text())
    assert diagram == board_pages.wokwi(board_files.load("pico_demo").description)


@pytest.mark.skipif(
    not os.environ.get("MICROPY_DIR"), reason="no MicroPython source tree: set MICROPY_DIR"
)
@pytest.mark.parametrize("target", ["PYBV11", "NUCLEO_G474RE", "NUCLEO_F446RE"])
def test_stm32_pins_are_those_in_micropythons_source(target):
    folder, chip = Path(os.environ["MICROPY_DIR"]) / "ports/stm32/boards", mcus.MCUS[target]
    names = list(csv.reader((folder / target / "pins.csv").read_text().splitlines()))
    rows = csv.reader((folder / f"{chip.machine.lower()}_af.csv").read_text().splitlines())
    functions = {row[1].strip(): [cell.strip() for cell in row] for row in rows if len(row) > 2}
    for name, own in chip.pins.items():
        assert [name, own] in names
    for own in chip.adc_pins:
        assert re.match(r"ADC[12]", re.sub(r"ADC[45]_\w+/", "", functions[own][-1])), own
    for own, uses in chip.pwm.items():
        for timer, channel in uses if own in chip.pins.values() else ():
            assert re.search(rf"TIM{timer}_CH{channel}\b", ",".join(functions[own])), own
