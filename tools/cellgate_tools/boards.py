"""Finds a board's description, and knows its chip."""

import json
from dataclasses import dataclass
from typing import Any

from cellgate import board as firmware_board
from cellgate import rules
from cellgate.errors import CellgateError
from cellgate.settings import Settings
from cellgate_tools import adc, paths

CONTROL_PINS = ("ctlc", "ctld", "ctl", "psi", "thc_dx", "sel1", "sel2")


@dataclass(frozen=True)
class Board:
    description: dict[str, Any]  # board.json
    port: dict[str, Any]  # the pins that its chip has
    adc: adc.Adc | None  # None where measurement is ideal

    @property
    def name(self) -> str:
        return str(self.description["name"])

    def check_serves(self, settings: Settings) -> None:
        firmware_board.channels_for(self.description, rules.for_part(settings))


def ideal(senses_vco: bool = False) -> Board:
    """A pin for every signal, and one 16-bit code to each unit that the firmware counts in."""
    millivolts = [-32_768_000, 32_768_000]
    spans = {f"v{cell}": millivolts for cell in range(1, 6)}
    spans |= {"vini": [-3_276_800, 3_276_800], "vm": millivolts, "th": [0, 6_553_600]}
    if senses_vco:
        spans["vco"] = millivolts
    outputs = ("co", "do", "pso", "rvmd", "rvms", "th_drive", "heartbeat")
    description = {
        "format": firmware_board.FORMAT,
        "name": "ideal",
        "port": "rp2",
        "analog": {name: {"pin": name, "span": span} for name, span in spans.items()},
        "inputs": {name: name for name in CONTROL_PINS},
        "outputs": {name: {"pin": name, "drive": "high"} for name in outputs},
    }
    return Board(description, {"pins": [*spans, *CONTROL_PINS, *outputs], "adc": [*spans]}, None)


def load(name: str) -> Board:
    path = paths.BOARDS / name / "board.json"
    if not path.exists():
        raise CellgateError(f"unknown board {name!r}")
    return Board(
        json.loads(path.read_text()), {"pins": [*range(30)], "adc": [26, 27, 28]}, adc.RP2040
    )
