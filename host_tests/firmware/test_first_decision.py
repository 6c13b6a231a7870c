"""The first decision has seen the thermistor, however long a rules tick takes."""

import pytest

from cellgate_tools import targets
from cellgate_tools.mock.modules import WDT
from helpers import needs_dfu, needs_image

TOO_HOT_C = 85


@pytest.mark.parametrize("board", ["pico", "pico_carrier", "pyboard"])
@pytest.mark.parametrize("part", ["S-8245BAB", "S-8255AAB", "S-82D1AAB"])
@pytest.mark.parametrize("tick_us", [0, 2000, 6000])
def test_a_reboot_closes_no_gate_on_a_hot_pack(start, monkeypatch, board, part, tick_us):
    chip = start(part, board=board, options=targets.Options(skip=False))
    feed = WDT.feed
    monkeypatch.setattr(WDT, "feed", lambda self: (feed(self), chip.runtime.wait_us(tick_us)))
    chip.hold(0.001, th_ratio=0.92)
    chip.unit.reset("power")
    chip.hold(0.001)
    chip.edges.clear()
    assert "high_temp_discharge" in chip.hold(0.2)
    assert not any(state.co or state.do for state in chip.edges)


def test_a_carrier_with_no_thermistor_to_wait_for_starts_at_once(start):
    chip = start("S-8205BAA", board="pico_carrier")
    for _ in range(5):
        chip.unit.reset("power")
        assert chip.hold(0.045) == "normal"  # a cycle of the scan, and five rules ticks


@pytest.mark.parametrize(
    ("board", "target"),
    [
        pytest.param("pico", "rp2040", marks=needs_image),
        pytest.param("pico_carrier", "rp2040", marks=needs_image),
        pytest.param("pyboard", "stm32", marks=needs_dfu),
    ],
)
def test_an_emulated_board_starts_in_its_temperature_status(run, tmp_path, board, target):
    path = tmp_path / "hot.csv"
    path.write_text(f"time_s,v1,temp_c\n0,3.7,{TOO_HOT_C}\n0.01,,\n")
    where = ("--board", board, "--target", target)
    result = run("sim", path, "--part", "S-82D1AAB", *where, "--format", "csv")
    [first] = result.out.splitlines()[1:]
    assert first.startswith("0.000000,0,0,0,")
    assert "high_temp_discharge" in first
