"""The emulated chip, with the host playing the front end into its ADC and pins."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.simulator import Simulator
from rp2040py.utils.logging import ConsoleLogger, LogLevel

from cellgate_tools.emulator import image
from cellgate_tools.emulator.usb import UsbHost
from cellgate_tools.mock.wiring import CARRIER, FLOATING, HIGH, LOW, Wiring

_FIRST_ADC_PIN = 26
_PWM_FUNCTION = 4
_FLASH_AT = 0x10000000


class Pico:
    """`on_edge` is called when a gate or pull moves, and `on_sample` at each ADC conversion."""

    def __init__(
        self, uf2: Path, files: dict[str, bytes], board: dict[str, Any], adc: dict[str, Any]
    ) -> None:
        self.wiring = Wiring(board, adc)
        self.on_edge: Callable[[], None] = lambda: None
        self.on_sample: Callable[[], None] = lambda: None
        self.resets = 0
        self._simulator: Any = Simulator()
        self.mcu = mcu = self._simulator.rp2040
        self.clock: Any = mcu.clock
        mcu.logger = ConsoleLogger(LogLevel.ERROR)
        mcu.load_bootrom(BOOTROM_B1)
        for offset, data in [*image.blocks(uf2), (image.FILES_AT, image.filesystem(files))]:
            mcu.flash[offset : offset + len(data)] = data
        self.usb = UsbHost(mcu)
        self._pause = self.clock.create_alarm(self.pause)
        self._convert, mcu.adc.on_adc_read = mcu.adc.on_adc_read, self._on_adc_read
        self._reset, mcu.watchdog.on_watchdog_trigger = mcu.watchdog.on_watchdog_trigger, self.reset

        self._outputs = [*board.get("mux", ())]
        self._carriers = {}
        for name, output in board["outputs"].items():
            pin = output["pin"]
            self._outputs += [pin] * (name != "heartbeat")
            if output.get("drive") == "pwm":
                silence = self.clock.create_alarm(partial(self._drive, pin, LOW))
                self._carriers[pin] = (silence, 1.1e9 / output["hz"])
        for pin in self._outputs:
            mcu.gpio[pin].add_listener(partial(self._on_pin, pin))
        mcu.core.pc = _FLASH_AT

    @property
    def now_us(self) -> float:
        return float(self.clock.micros)

    def apply(self, order: dict[str, Any]) -> None:
        """The levels, pins and serial text of an order, as `mock.bench` describes it."""
        self.wiring.levels.update(order.get("levels", {}))
        for pin, level in order.get("pins", ()):
            self.mcu.gpio[pin].set_input_value(bool(level))
        self.usb.send(order.get("serial", "").encode("latin-1"))

    def run_until(self, time_us: float) -> None:
        """Or until something calls `pause`."""
        if time_us > self.now_us:
            self._simulator.stopped = False
            self._pause.schedule((time_us - self.now_us) * 1000)
            while not self._simulator.stopped:
                execute_batch(self._simulator, 1)
            self._pause.cancel()

    def pause(self) -> None:
        self._simulator.stopped = True

    def reset(self) -> None:
        """As the watchdog does."""
        self.resets += 1
        self._reset()
        self.usb.on_reset()
        for pin in self._outputs:
            self._drive(pin, FLOATING)

    def _on_pin(self, pin: int, level: int, _: int) -> None:
        if pin in self._carriers and self.mcu.gpio[pin].function_select == _PWM_FUNCTION:
            if level == HIGH:  # a carrier is on for as long as its pulses keep coming
                silence, period_ns = self._carriers[pin]
                silence.schedule(period_ns)
                self._drive(pin, CARRIER)
        else:
            self._drive(pin, level if level <= HIGH else FLOATING)

    def _drive(self, pin: int, state: int) -> None:
        before = self.wiring.effects
        self.wiring.drive(pin, state, int(self.clock.micros))
        if self.wiring.effects != before:
            self.on_edge()

    def _on_adc_read(self, channel: int) -> None:
        code = self.wiring.read(_FIRST_ADC_PIN + channel, int(self.clock.micros))
        self.mcu.adc.channel_values[channel] = code >> 4
        self._convert(channel)
        self.on_sample()
