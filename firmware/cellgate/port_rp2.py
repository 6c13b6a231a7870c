"""What is particular to the rp2 port. Register addresses are from the RP2040 datasheet."""

import sys

from machine import ADC, PWM, Pin, Timer

from cellgate.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from cellgate.board import Board
    from cellgate.sampler import Tap

# Any other chip behind this port has another register map, and goes through `machine`.
IS_RP2040 = "RP2040" in getattr(sys.implementation, "_machine", "")
CLOCK_ADDRESS = 0x40054028 if IS_RP2040 else 0  # TIMERAWL, which ticks_us also reads

_ADC_CS = 0x4004C000
_ADC_START = const(0b101)  # EN and START_ONCE
_FIRST_ADC_PIN = const(26)
_SIO = 0xD0000000 - (1 << 32)  # as a signed word
_GPIO_IN = const(0x04)
_GPIO_OUT_SET = const(0x14)
_GPIO_OUT_CLR = const(0x18)


def adc_reader(pin: int) -> "Tap":
    adc = ADC(Pin(pin))
    return (_ADC_CS, (pin - _FIRST_ADC_PIN) << 12 | _ADC_START) if IS_RP2040 else adc.read_u16


def pin_reader(pin: int, pull: int) -> "Tap":
    reader = Pin(pin, Pin.IN, pull)
    return (_SIO + _GPIO_IN, 1 << pin) if IS_RP2040 else reader


def pin_writer(pin: int, level: int) -> "Tap":
    """The pin starts low."""
    writer = Pin(pin, Pin.OUT, value=0)
    if IS_RP2040:
        return (_SIO + (_GPIO_OUT_SET if level else _GPIO_OUT_CLR), 1 << pin)
    return writer.on if level else writer.off


def start_timer(board: "Board", period_us: int, callback: "Callable[[Any], Any]") -> Timer:
    # The port takes period with tick_hz; its stubs leave that pair out.
    timer: Timer = Timer(-1, period=period_us, tick_hz=1_000_000, callback=callback, hard=True)  # type: ignore[call-overload]
    return timer


def carrier(output: "Board") -> "tuple[Callable[[int], Any], int]":
    """A function that sets the duty, and the duty that means on."""
    pwm = PWM(Pin(output["pin"]), freq=output["hz"], duty_u16=0)
    return pwm.duty_u16, 1 << 15
