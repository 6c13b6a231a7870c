"""From reset to protecting, and back to both gates off."""

from cellgate import board as boards
from cellgate import configure, gates, store
from cellgate.errors import CellgateError
from cellgate.protector import RULES_TICK_MS, Protector
from cellgate.scheduler import Scheduler, Task

running: "App | None" = None  # for a look from the REPL


class App:
    def __init__(self) -> None:
        self.board = boards.load()
        gates.force_off(self.board)
        port = __import__("cellgate.port_" + self.board["port"], None, None, ("carrier",))
        stored = store.load("settings")
        if stored is None:
            raise CellgateError("stored settings: missing")
        settings = configure.resolve(stored["part"], stored["set"])
        calibration = store.load("calibration")
        spans = calibration["spans"] if calibration else {}
        self.protector = Protector(self.board, settings, spans, port)
        tasks = [Task(self.protector.tick, RULES_TICK_MS)]
        thermometer = self.protector.rules.thermometer
        self.temperature_task = None
        if thermometer:
            power = self.protector.sensing.power_thermistor
            self.temperature_task = Task(power, thermometer.period_ms)
            tasks.append(self.temperature_task)
        self.scheduler = Scheduler(tasks)

    def run(self) -> None:
        try:
            self.protector.start()
            self.scheduler.run()
        finally:
            self.protector.stop()


def run() -> None:
    global running
    running = App()
    running.run()
