"""Finds the board's port, and opens mpremote's transport on it."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from cellgate.errors import CellgateError

_VENDORS = (0x2E8A, 0xF055, 0x0483)  # Raspberry Pi, MicroPython, ST
_REENUMERATE_S = 10


def find(given: str | None) -> str:
    if name := given or os.environ.get("CELLGATE_PORT"):
        return name
    found = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS)
    if len(found) > 1:  # stopping the wrong board's protection is not a guess to make
        raise CellgateError(f"there are several boards, {', '.join(found)}: choose with --port")
    if not found:
        raise CellgateError("no board found: plug one in, give --port, or try `cellgate emulate`")
    return str(found[0])


def patience_s(name: str) -> float:
    """An emulated board is some twenty times slower than a real one."""
    return 180 if name.startswith(("socket://", "/dev/pts/")) else 10


@contextmanager
def opened(name: str, after_reset: bool = False) -> Iterator[Any]:
    give_up_s = time.monotonic() + _REENUMERATE_S * after_reset
    while True:
        time.sleep(0.5 * after_reset)
        try:
            transport = SerialTransport(name, timeout=patience_s(name))
            break
        except (TransportError, ValueError):
            if time.monotonic() >= give_up_s:
                raise CellgateError(f"cannot open {name}: is it there, and not in use?") from None
    try:
        yield transport
    except TransportError as error:
        raise CellgateError(f"{name}: {error}") from None
    except OSError as error:
        if error.filename or isinstance(error, BrokenPipeError):  # a file's, or stdout's
            raise
        raise CellgateError(f"{name}: the connection failed: {error}") from None
    finally:
        with suppress(OSError):
            transport.serial.close()
