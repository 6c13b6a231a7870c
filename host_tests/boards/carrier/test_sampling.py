"""The flying capacitor under the firmware's sequence, and the error budget."""

import numpy as np
import pytest

from cellgate_dev.carrier import accuracy, equations, figures, sampling
from cellgate_dev.carrier.bench import Bench
from spice import needs_ngspice


def assert_documented(*tables):
    for name in tables:
        assert figures.table(name) in figures.PAGE.read_text(), "run `make circuit`"


@pytest.mark.parametrize("count", range(2, 6))
def test_each_cell_follows_zero_once_and_ref_once(count):
    slots = [each for each in equations.schedule(count) if each != "none"]
    pairs = [(slots[n - 1], at) for n, at in enumerate(slots) if isinstance(slots[n - 1], str)]
    assert sorted(pairs) == [(known, n) for known in ("ref", "zero") for n in range(1, count + 1)]


def test_every_error_is_within_its_target_with_no_calibration():
    for row in accuracy.budget():
        assert max(row.errors) < (row.target or row.limit), row.label
    assert_documented("accuracy")


@pytest.mark.parametrize("seed", range(2, 12))
def test_the_tightest_targets_do_not_rest_on_a_lucky_thousand(seed):
    boards = accuracy.Batch(50, seed)
    assert boards.error("vini", np.linspace(-0.3, 1, 100), 9e3) < 0.005
    assert boards.cell_error(np.linspace(3.55, 4.6, 4), lambda _: 4.6) < 0.010


# One test, because each of these transients takes seconds and several checks share it.
@needs_ngspice
def test_ten_frames():
    for cells, hot in ((figures.FULL, False), (sampling.UNBALANCED, True)):
        mux_ohm = sampling.HOT_MUX_OHM if hot else equations.MUX_OHM
        expected = equations.Flying(equations.nominal(), mux_ohm).samples(
            equations.schedule(), cells
        )
        found = sampling.period(cells, hot).samples
        assert found == pytest.approx(expected, abs=4e-4), "the budget's equations are wrong"
    for cells in (figures.FULL, figures.LOW, figures.THREE, (4.2,) * 4, (4.2,) * 2):
        amps = sampling.period(cells, False).tap_amps[: len(cells)]  # the next is their return
        assert max(amps) - min(amps) < 20e-6
    assert max(abs(worst) for _, worst in sampling.errors(figures.THREE)) < 0.005
    assert_documented("cells", "taps")


@needs_ngspice
def test_every_open_tap_shows_in_both_its_cells():
    after_zero, after_ref = sampling.signature(None, 1)
    assert abs(after_ref - after_zero) < 0.005
    for tap in sampling.TAPS:
        for cell in {max(tap - 1, 1), min(tap, 5)}:
            after_zero, after_ref = sampling.signature(tap, cell)
            assert after_ref - after_zero > 4
    assert_documented("open taps")


@needs_ngspice
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_unused_taps_may_be_open_or_tied(count, tied):
    bench = Bench((3.7,) * count, unused_taps_tied=tied)
    assert sampling.play(bench, (count, "zero")).samples[0] == pytest.approx(3.7, abs=0.002)
