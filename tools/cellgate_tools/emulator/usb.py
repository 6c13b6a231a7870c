"""The computer's end of the emulated USB serial port."""

from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC


class UsbHost:
    def __init__(self, mcu: Any) -> None:
        self.received = bytearray()
        self._usb = usb = mcu.usb_ctrl
        self._cdc = USBCDC(usb)
        self.on_data: Callable[[bytes], None] = self.received.extend
        self._cdc.on_serial_data = lambda data: self.on_data(bytes(data))
        self._unsent = bytearray()
        self._asked: tuple[int, int] | None = None
        self._reading = True
        self._unread: list[int] = []
        # rp2040py answers every poll with an empty packet, and the interrupts distort all timing.
        self._control_read, usb.on_endpoint_read = usb.on_endpoint_read, self._on_read
        self._acknowledge, usb._indicate_buffer_ready = usb._indicate_buffer_ready, self._on_ready

    @property
    def unsent_bytes(self) -> int:
        return len(self._unsent)

    def send(self, data: bytes) -> None:
        self._unsent += data
        if self._asked and self._unsent:
            (endpoint, size), self._asked = self._asked, None
            self._usb.endpoint_read_done(endpoint, self._unsent[:size])
            del self._unsent[:size]

    def set_reading(self, reading: bool) -> None:
        """A host that keeps the port open and stops reading lets the board's buffer fill."""
        self._reading = reading
        while reading and self._unread:
            self._acknowledge(self._unread.pop(), False)

    def on_reset(self) -> None:
        self._asked = None
        self._unread.clear()

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == 0:
            self._control_read(endpoint, size)
        else:
            self._asked = (endpoint, size)
            self.send(b"")

    def _on_ready(self, endpoint: int, out: bool) -> None:
        if endpoint and not out and not self._reading:
            self._unread.append(endpoint)
        else:
            self._acknowledge(endpoint, out)
