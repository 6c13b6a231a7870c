"""A part, on a board, on a target."""

from collections.abc import Mapping
from dataclasses import dataclass

from cellgate.settings import Settings
from cellgate_tools import boards, targets
from cellgate_tools.device import Device
from cellgate_tools.zones import Zones


@dataclass(frozen=True)
class Rig:
    settings: Settings
    board: boards.Board
    options: targets.Options

    def start(self, pins: Mapping[str, float]) -> Device:
        return Device(self.settings, self.board, pins, self.options)

    def zones(self) -> Zones | None:
        return Zones(self.settings, self.board.adc is None) if self.options.skip else None
