"""The places where the firmware runs. Each takes orders and gives reports as `mock.bench` does."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from cellgate.errors import CellgateError
from cellgate_tools import build
from cellgate_tools.boards import Board
from cellgate_tools.emulator import image

if TYPE_CHECKING:
    from cellgate_tools.targets.rp2040 import Rp2040Link

WHERE = {
    "host": "CPython with mocked pins",
    "micropython": "real MicroPython with mocked pins",
    "rp2040": "the emulated RP2040",
}
TARGETS = tuple(WHERE)


class Link(Protocol):
    def exchange(self, order: dict[str, Any]) -> list[Any]: ...

    def file(self, name: str) -> bytes | None:
        """From the board's flash."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class Options:
    target: str = "host"
    image: Path | None = None  # the stock MicroPython UF2, for the target rp2040
    seed: int = 1  # of the ADC's noise
    skip: bool = True  # jump over quiet stretches
    start_us: int = 0  # the clock at reset
    lock_heap: bool = False  # on the target micropython, fail if the running loop allocates


def emulate(board: Board, files: dict[str, bytes], options: Options) -> "Rp2040Link":
    """An emulated chip at reset, with these files in its flash."""
    chip = board.require_chip()
    if chip.port != "rp2":
        raise CellgateError(
            f"board {board.name} is an STM32, which no emulator runs: use another target"
        )
    uf2 = image.find(options.image)
    from cellgate_tools.emulator.pico import Pico
    from cellgate_tools.targets.rp2040 import Rp2040Link

    return Rp2040Link(Pico(uf2, files, board.description, chip.adc.for_wiring(options.seed)))


def connect(board: Board, files: dict[str, bytes], options: Options) -> Link:
    """`files` are the board's data files: its description, settings and calibration."""
    if options.target == "rp2040":
        return emulate(board, build.image(board.require_chip(), files), options)
    setup = {
        "board": board.description,
        "adc": board.adc.for_wiring(options.seed) if board.adc else None,
        "port": board.port,
        "skip": options.skip,
        "start_us": options.start_us,
        "lock_heap": options.lock_heap,
    }
    if options.target == "micropython":
        from cellgate_tools.targets.micropython import MicroPythonLink

        return MicroPythonLink(setup, files)
    from cellgate_tools.targets.host import HostLink

    return HostLink(setup, files)
