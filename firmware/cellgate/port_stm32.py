"""What is particular to the stm32 port."""

import pyb
from machine import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from cellgate.board import Board
    from cellgate.sampler import Tap

CLOCK_ADDRESS = 0


def adc_reader(pin: str) -> "Tap":
    return ADC(Pin(pin)).read_u16


def pin_reader(pin: str, pull: int) -> "Tap":
    return Pin(pin, Pin.IN, pull)


def pin_writer(pin: str, level: int) -> "Tap":
    """The pin starts low."""
    writer = Pin(pin, Pin.OUT, value=0)
    return writer.on if level else writer.off


def start_timer(board: "Board", period_us: int, callback: "Callable[[Any], Any]") -> pyb.Timer:
    # This port's machine.Timer goes no faster than 1 ms.
    return pyb.Timer(board["timer"], freq=1_000_000 // period_us, callback=callback)


def carrier(output: "Board") -> "tuple[Callable[[int], Any], int]":
    """A function that sets the duty, and the duty that means on."""
    timer = pyb.Timer(output["timer"], freq=output["hz"])
    pin: Any = Pin(output["pin"])
    channel: Any = timer.channel(output["channel"], pyb.Timer.PWM, pin=pin, pulse_width=0)
    return channel.pulse_width, (timer.period() + 1) // 2
