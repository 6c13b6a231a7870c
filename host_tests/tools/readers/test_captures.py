"""Exports of scopes, logic analysers and SPICE, as pin stimuli."""

import pytest

from helpers import LOGS, needs_logs

PART = ("--part", "S-8203AAA", "--map", "cells=3.7V", "--format", "csv")
STEP = [0.0] * 20 + [0.8] * 20  # a short, 2 ms into 100 µs samples


@pytest.mark.parametrize(
    ("content", "maps"),
    [
        (
            "X,CH1,Start,Increment,\nSequence,Volt,-2.0e-03,1.0e-04\n"
            + "".join(f"{i},{v},\n" for i, v in enumerate(STEP)),
            ["vini=CH1"],
        ),
        (
            "Model,Any\nRecord Length,40\n\nTIME,CH1,CH2\n"
            + "".join(f"{i * 1e-4 - 1e-3:e},0,{v * 1000}\n" for i, v in enumerate(STEP)),
            ["vini=CH2:mV"],
        ),
        ("time\tV(vini)\n" + "".join(f"{i}e-4\t{v}\n" for i, v in enumerate(STEP)), []),
        ("".join(f" {i * 1e-4:e}  {v:e} \n" for i, v in enumerate(STEP)), ["vini=2"]),
        ("Time [s],Channel 0,Channel 1\n0,1,0\n0.002,1,1\n0.004,0,1\n", ["ctld=Channel 1"]),
    ],
    ids=["counted samples", "preamble", "LTspice", "ngspice wrdata", "logic analyser"],
)
def test_a_capture_drives_a_pin(run, write, content, maps):
    result = run("sim", write(content), *PART, *(f"--map={each}" for each in maps))
    time_s, _, do, *_ = result.out.splitlines()[2].split(",")
    assert do == "0"
    assert 0.0021 <= float(time_s) <= 0.0026


@needs_logs
@pytest.mark.parametrize(
    ("name", "column"), [("scope_rigol_ds1054z.csv", "CH1"), ("logic_saleae_digital.csv", "2")]
)
def test_measured_captures(run, name, column):
    result = run("sim", LOGS / name, *PART, "--map", f"ctlc={column}")
    assert (result.code, result.out.splitlines()[1][:9]) == (0, "0.000000,")
