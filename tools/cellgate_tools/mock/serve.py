"""The bench on real MicroPython, as a child process: one JSON line in, one out.

The heap is locked in the timer's callback, as a hard interrupt has it. With "lock_heap" it is also
locked for the firmware's main loop, from the first sleep on.
"""

import json
import sys

import micropython  # type: ignore[import-not-found]

from cellgate_tools.mock.bench import Bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class MicroPythonBench(Bench):
    def __init__(self, setup: "dict[str, Any]") -> None:
        super().__init__(setup)
        self._scripts = setup["scripts"]
        self._locks_heap = setup["lock_heap"]
        self._locked = False
        sys.modules.update(self.modules)

    def exchange(self, report: "list[Any]") -> "dict[str, Any]":
        print(json.dumps(report))
        line = sys.stdin.readline()
        if not line:
            sys.exit()
        order: dict[str, Any] = json.loads(line)
        return order

    def run_script(self, name: str) -> None:
        with open(self._scripts + "/" + name) as file:
            exec(file.read(), {"__name__": "__main__"})

    def firmware(self, module: str) -> "Any":
        return sys.modules[module]

    def interrupt(self, callback: "Callable[[Any], Any]") -> None:
        micropython.heap_lock()
        try:
            callback(None)
        finally:
            micropython.heap_unlock()

    def sleep_ms(self, ms: int) -> None:
        if self._locked:
            micropython.heap_unlock()
            self._locked = False
        super().sleep_ms(ms)
        if self._locks_heap:
            self._locked = True
            micropython.heap_lock()


def main() -> None:
    MicroPythonBench(json.loads(sys.stdin.readline())).run()
