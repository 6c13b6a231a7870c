"""What the commands print."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from cellgate_tools.device import State

_QUIET_S = 2.0  # a shorter run needs no progress
_PLAIN_EVERY_S = 10.0


def one_line(text: str) -> str:
    """Users' files and names must not be able to break a line or drive the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def note(message: str) -> None:
    print(f"cellgate: {one_line(message)}", file=sys.stderr)


def warn(message: str) -> None:
    note(f"warning: {message}")


def format_table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    widths = [max(len(row[i]) for row in rows) for i in range(len(rows[0]))]
    return "\n".join(
        "  ".join(
            cell.rjust(width) if i in right else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def seconds(time_us: int) -> str:
    return f"{time_us // 1_000_000}.{time_us % 1_000_000:06d}"


def visible(states: Sequence[State]) -> list[State]:
    """Without the changes that only moved a pull resistor."""
    shown: list[State] = []
    for state in states:
        if not shown or (state[1:4], state.status) != (shown[-1][1:4], shown[-1].status):
            shown.append(state)
    return shown


def timeline_row(state: State) -> list[str]:
    co, do = ("on" if gate else "OFF" for gate in (state.co, state.do))
    return [seconds(state.time_us), co, do, "high" if state.pso else "low", state.status]


TIMELINE_HEADER = ["time (s)", "CO", "DO", "PSO", "status"]


def print_timeline(
    states: Sequence[State], style: str, notes: Sequence[tuple[int, str]] = ()
) -> None:
    """`notes` are (µs, text), and go between the table's rows."""
    if style == "csv":
        print("time_s,co,do,pso,status")
        for state in visible(states):
            print(
                f"{seconds(state.time_us)},{state.co:d},{state.do:d},{state.pso:d},{state.status}"
            )
    else:
        rows = [(state.time_us, timeline_row(state)) for state in visible(states)]
        rows += [
            (at_us, [seconds(at_us), "", "", "", "# " + one_line(text)]) for at_us, text in notes
        ]
        rows.sort(key=lambda row: row[0])
        print(format_table([TIMELINE_HEADER, *(row for _, row in rows)], right=[0]))


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A function to tell the share done: a bar on a terminal, a line now and then elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(one_line(label)), total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    due_s = time.monotonic() + _QUIET_S

    def report(share: float) -> None:
        nonlocal due_s
        if time.monotonic() > due_s:
            due_s = time.monotonic() + _PLAIN_EVERY_S
            note(f"{label}: {share:.0%}")

    yield report
