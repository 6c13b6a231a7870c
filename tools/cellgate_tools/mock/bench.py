"""Boots the firmware on the mocked chip, and runs it as far as the host asks.

The firmware owns the main loop, so the bench works from inside its `sleep_ms`. There it fires the
timer and calls `exchange`, which hands the host a report and waits for the next order:

    order   {"until_us": ..., "levels": {channel: code}, "pins": [[pin, level], ...]}
    report  [now_us, effects, status, detail]

An order ends early when the outputs or the status change.
"""

from cellgate import delays
from cellgate import status as st
from cellgate_tools.mock import modules
from cellgate_tools.mock.chip import Chip
from cellgate_tools.mock.skipper import Skipper
from cellgate_tools.mock.wiring import Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Bench:
    """A subclass per interpreter supplies `exchange`, `run_script` and `firmware`."""

    def __init__(self, setup: "dict[str, Any]") -> None:
        self.wiring = Wiring(setup["board"], setup["adc"])
        self.chip = Chip(self.wiring, setup["port"], setup["start_us"])
        self.modules = modules.for_chip(self.chip, self.sleep_ms)
        self._skipper = Skipper(self.chip, setup["adc"] is not None) if setup["skip"] else None
        self._until_us = 0
        self._reported = [0, 0, 0]

    def exchange(self, report: "list[Any]") -> "dict[str, Any]":
        raise NotImplementedError

    def run_script(self, name: str) -> None:
        raise NotImplementedError

    def firmware(self, module: str) -> "Any":
        raise NotImplementedError

    def interrupt(self, callback: "Callable[[Any], Any]") -> None:
        callback(None)

    def run(self) -> None:
        self._serve([st.BOTH_OFF, st.STARTING, 0])
        self.run_script("boot.py")
        self.run_script("main.py")

    def _serve(self, state: "list[int]") -> None:
        self._reported = state
        order = self.exchange([self.chip.now_us] + state)
        self._until_us = order["until_us"]
        if "levels" in order:
            self.wiring.levels.update(order["levels"])
            for pin, level in order["pins"]:
                self.chip.inputs[pin] = level
            if self._skipper:
                self._skipper.disturb()

    def sleep_ms(self, ms: int) -> None:
        chip, wiring, skipper = self.chip, self.wiring, self._skipper
        app = self.firmware("cellgate.app").running
        published = app.protector.delays.state
        frame_us = self.firmware("cellgate.scan").FRAME_US
        wake_us = (chip.now_us // 1000 + ms) * 1000
        if skipper:
            skipper.watch(app)
            if skipper.jump(app, self._until_us, frame_us):
                return
        while True:
            if self._until_us <= min(chip.timer_due_us, wake_us):
                chip.now_us = max(chip.now_us, self._until_us)
                self._serve(self._reported)
            elif chip.callback and chip.timer_due_us <= wake_us:
                chip.now_us = chip.timer_due_us
                chip.timer_due_us += chip.period_us
                self.interrupt(chip.callback)
                state = [wiring.effects, published[delays.STATUS], published[delays.DETAIL]]
                if state != self._reported:
                    self._serve(state)
            else:
                chip.now_us = wake_us
                return
