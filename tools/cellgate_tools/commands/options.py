"""The options that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from cellgate.settings import Settings
from cellgate_tools import boards, catalog, targets, terminal
from cellgate_tools.device import Device
from cellgate_tools.zones import Zones

BOARD_HELP = "pico, pico_demo, pyboard, nucleo, or a board file"


def add_part(parser: ArgumentParser, required: bool = True) -> None:
    parser.add_argument("--part", required=required, help="such as S-8245BAB")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a setting, such as vcu=4.2V; `cellgate parts PART` lists them",
    )


def add_target(parser: ArgumentParser) -> None:
    parser.add_argument("--board", help=f"measure through its front end and ADC: {BOARD_HELP}")
    parser.add_argument("--target", choices=targets.TARGETS, default="host")
    parser.add_argument("--seed", type=int, default=1, help="of the board's ADC noise")
    parser.add_argument(
        "--no-skip", action="store_true", help="run every tick, even where nothing can change"
    )


def add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv"), default="table")


def add_map(parser: ArgumentParser, example: str) -> None:
    parser.add_argument(
        "--map", action="append", default=[], metavar="NAME=COLUMN[:UNIT]", help=example
    )


def settings_from(part: str, overrides: dict[str, str]) -> Settings:
    settings = catalog.choose(part, overrides)
    for warning in catalog.warnings(settings):
        terminal.warn(warning)
    return settings


@dataclass(frozen=True)
class Rig:
    """A part, on a board, on a target."""

    settings: Settings
    board: boards.Board
    options: targets.Options

    @classmethod
    def from_args(cls, args: Namespace, settings: Settings, senses_vco: bool = False) -> Self:
        board = boards.load(args.board) if args.board else boards.ideal(senses_vco)
        if board.description.get("demo"):
            terminal.warn(f"on {board.name}, v1 stands for every cell and VM is -0.6, 0 or 0.6 V")
        return cls(settings, board, targets.Options(args.target, None, args.seed, not args.no_skip))

    def start(self, pins: Mapping[str, float]) -> Device:
        return Device(self.settings, self.board, pins, self.options)

    def zones(self) -> Zones | None:
        return Zones(self.settings, self.board.adc is None) if self.options.skip else None
