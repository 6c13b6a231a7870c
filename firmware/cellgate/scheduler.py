"""A cooperative scheduler: periodic tasks, run to completion in the order given."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Task:
    def __init__(self, run: "Callable[[], None]", period_ms: int) -> None:
        self.run = run
        self.period_ms = period_ms
        self.due_ms: Any = 0


class Scheduler:
    """It wakes for the first task, so the others' periods are best multiples of that one's."""

    def __init__(self, tasks: list[Task]) -> None:
        self.tasks = tasks
        self.running = True

    def run(self) -> None:
        """Until a task clears `running`. Does not allocate."""
        tasks, pacer = self.tasks, self.tasks[0]
        start_ms = ticks_ms()
        for task in tasks:
            task.due_ms = start_ms
        while self.running:
            wait_ms = ticks_diff(pacer.due_ms, ticks_ms())
            if wait_ms > 0:
                sleep_ms(wait_ms)
            now_ms = ticks_ms()
            for task in tasks:
                late_ms = ticks_diff(now_ms, task.due_ms)
                if late_ms >= 0:
                    # Missed periods are dropped, not made up for, and the phase is kept.
                    task.due_ms = ticks_add(now_ms, task.period_ms - late_ms % task.period_ms)
                    task.run()
