"""The user's MicroPython image, and the filesystem that goes beside it."""

import os
import struct
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from cellgate.errors import CellgateError

WHERE = "the official Pico image, 1.26 or later, is at https://micropython.org/download/RPI_PICO/"
FILES_AT = 0xA0000  # in a Pico's 2 MB of flash
_FLASH_AT = 0x10000000
_BLOCK_BYTES = 4096
_BLOCKS = 352
FILES_END = FILES_AT + _BLOCKS * _BLOCK_BYTES
_UF2_HEADER = struct.Struct("<8I")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_RP2040_FAMILY = 0xE48BFF56


def find(given: Path | None) -> Path:
    """Nothing is ever downloaded."""
    if not (find_spec("rp2040py") and find_spec("littlefs")):
        raise CellgateError("the emulator is an extra: install cellgate[emulator]")
    name = given or os.environ.get("CELLGATE_UF2")
    if not name:
        raise CellgateError(f"give a MicroPython UF2 with --image or CELLGATE_UF2: {WHERE}")
    if not Path(name).is_file():
        raise CellgateError(f"{name}: no such file: {WHERE}")
    return Path(name)


def blocks(path: Path) -> list[tuple[int, bytes]]:
    """(offset in flash, bytes)."""
    with path.open("rb") as file:
        data = file.read(2 * FILES_END)
    found: list[tuple[int, bytes]] = []
    for at in range(0, len(data) - 511, 512):
        first, second, _, address, size, _, _, family = _UF2_HEADER.unpack_from(data, at)
        offset = address - _FLASH_AT
        if (first, second, family) != (*_UF2_MAGIC, _RP2040_FAMILY) or not 0 <= offset < FILES_AT:
            found = []
            break
        found.append((offset, data[at + 32 : at + 32 + min(size, 476)]))
    if not found or len(found) != struct.unpack_from("<I", data, 24)[0]:
        raise CellgateError(f"{path}: not a whole UF2 for the plain Pico: {WHERE}")
    return found


def _volume(flash: bytes | None = None) -> Any:
    from littlefs import LittleFS, UserContext

    context = UserContext(buffsize=FILES_END - FILES_AT)
    if flash:
        context.buffer[:] = flash
    return LittleFS(
        context=context,
        block_size=_BLOCK_BYTES,
        block_count=_BLOCKS,
        prog_size=256,
        disk_version=0 if flash else 0x20000,  # write the oldest; MicroPython upgrades it
    )


def filesystem(files: dict[str, bytes]) -> bytes:
    volume = _volume()
    for name, data in files.items():
        if "/" in name:
            volume.makedirs(name.rpartition("/")[0], exist_ok=True)
        with volume.open(name, "wb") as file:
            file.write(data)
    return bytes(volume.context.buffer)


def read_file(flash: bytes, name: str) -> bytes | None:
    volume = _volume(flash)  # named, because an open file does not keep its volume alive
    try:
        with volume.open(name, "rb") as file:
            return bytes(file.read())
    except FileNotFoundError:
        return None
