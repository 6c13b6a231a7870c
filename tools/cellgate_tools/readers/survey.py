"""A first look through a log, so that its columns are judged by what is in them."""

import re
from contextlib import suppress
from itertools import islice
from math import sqrt

from cellgate_tools.readers.headings import Heading
from cellgate_tools.readers.table import Table

ROWS = 200_000  # how far the look goes
_KEPT = 1000
_LEAST_STEP_V = 0.001  # at the peak current; a smaller one is drift, or noise
_DISCHARGE = re.compile(r"^d$|dis|dch|dsg|entlad")
_FAULT = re.compile(r"over|temp|inhibit|disconn|disabl")
_CHARGE = re.compile(r"^c$|chg|chrg|^cha?$|charg|^lad")


def direction_of(state: str) -> int:
    """+1 for a word such as "CC_Chg", -1 for "D" or "Discharge", else 0."""
    word = state.strip().lower()
    if _FAULT.search(word):
        return 0
    return -1 if _DISCHARGE.search(word) else 1 if _CHARGE.search(word) else 0


class Survey:
    """Rows spread evenly over the look."""

    def __init__(self, table: Table, time_column: int) -> None:
        self._table = table
        self.rows: list[list[str]] = []
        self.count = 0
        every = 1
        for _, cells in islice(table.rows(time_column), ROWS):
            if self.count % every == 0:
                self.rows.append(cells)
                if len(self.rows) == 2 * _KEPT:
                    self.rows, every = self.rows[::2], every * 2
            self.count += 1
        self.every = every
        if not self.rows:
            raise table.error("there are no rows under the header")

    def numbers(self, heading: Heading) -> list[float]:
        values = []
        for cells in self.rows:
            with suppress(ValueError):
                values.append(self._table.number(cells[heading.index]))
        return values

    def state_column(self) -> Heading | None:
        """One that says charge or discharge in words."""
        for heading in self._table.headings:
            if heading.says("state status mode md type command step direction action"):
                words = {cells[heading.index] for cells in self.rows}
                if any(map(direction_of, words)):
                    return heading
        return None


class SignEvidence:
    """Whether positive current raises the voltage, as it does when positive means charging."""

    def __init__(self) -> None:
        self.rows_flowing = 0
        self.has_negative = False
        self.peak = 0.0
        self.longest_run_h = 0.0  # current times hours, in one stretch without a rest
        self._last: tuple[float, float, float] | None = None
        self._steps = [0.0, 0.0, 0.0]  # sums of dI dV, dI², dV²
        self._drift = [0.0, 0.0]  # sums of sign(I) dV and its magnitude
        self._run = [0, 0.0, 0.0]  # rows, change of voltage, charge
        self._run_directions: set[bool] = set()

    def add(self, time_s: float, volts: float, current: float) -> None:
        self.peak = max(self.peak, abs(current))
        flowing = abs(current) > 0.01 * self.peak
        self.has_negative |= current < 0 and flowing
        self.rows_flowing += flowing
        if self._last:
            last_s, last_v, last_i = self._last
            step_v, step_i = volts - last_v, current - last_i
            if abs(step_i) > 0.1 * self.peak:
                self._steps[0] += step_i * step_v
                self._steps[1] += step_i * step_i
                self._steps[2] += step_v * step_v
            elif flowing:
                self._drift[0] += step_v if current > 0 else -step_v
                self._drift[1] += abs(step_v)
            if flowing and current * last_i > 0:
                self._run[0] += 1
                self._run[1] += step_v
                self._run[2] += abs(last_i) * max(time_s - last_s, 0) / 3600
                self.longest_run_h = max(self.longest_run_h, self._run[2])
            else:
                self.end_run()
        self._last = (time_s, volts, current)

    def end_run(self) -> None:
        if self._run[0] >= 5 and abs(self._run[1]) > 0.1:
            self._run_directions.add(self._run[1] > 0)
        self._run = [0, 0.0, 0.0]

    @property
    def is_unsigned(self) -> bool:
        """Never negative, though the voltage both rose and fell under it."""
        return not self.has_negative and len(self._run_directions) == 2

    @property
    def votes(self) -> set[int]:
        """+1 for "positive charges", -1 for the reverse, from the steps and from the drift."""
        together, current, voltage = self._steps
        votes = set()
        shows_resistance = abs(together) * self.peak > _LEAST_STEP_V * current
        if shows_resistance and abs(together) > 0.4 * sqrt(current * voltage):
            votes.add(1 if together > 0 else -1)
        if abs(self._drift[0]) > max(0.05, 0.3 * self._drift[1]):
            votes.add(1 if self._drift[0] > 0 else -1)
        return votes
