"""The target `host`: the firmware under CPython, in a greenlet because it owns its main loop."""

from typing import Any

from greenlet import getcurrent, greenlet

from cellgate_tools.mock.bench import Bench
from cellgate_tools.targets.loader import Loader


class HostBench(Bench):
    def __init__(self, setup: dict[str, Any], files: dict[str, bytes]) -> None:
        super().__init__(setup)
        self.loader = Loader(self.modules, dict(files))

    def exchange(self, report: list[Any]) -> dict[str, Any]:
        order: dict[str, Any] = getcurrent().parent.switch(report)
        return order

    def run_script(self, name: str) -> None:
        self.loader.run_script(name)

    def firmware(self, module: str) -> Any:
        return self.loader.module(module)


class HostLink:
    def __init__(self, setup: dict[str, Any], files: dict[str, bytes]) -> None:
        self.bench = HostBench(setup, files)
        self._firmware = greenlet(self.bench.run)
        self._firmware.switch()

    def exchange(self, order: dict[str, Any]) -> list[Any]:
        report: list[Any] = self._firmware.switch(order)
        return report

    def close(self) -> None:
        self._firmware.throw()
