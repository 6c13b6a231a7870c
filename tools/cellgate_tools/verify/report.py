"""What `verify` found, as a table, Markdown or JSON."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from cellgate_tools import targets, terminal
from cellgate_tools.verify.procedures import Row

HEADER = ["symbol", "min", "typ", "max", "measured", "unit", "verdict"]


@dataclass(frozen=True)
class Result:
    part: str
    overrides: dict[str, str]
    target: str
    board: str | None
    rows: list[Row]
    electrical: str

    @property
    def misses(self) -> list[Row]:
        return [row for row in self.rows if row.verdict == "FAIL"]

    @property
    def title(self) -> str:
        custom = "".join(f" {name}={text}" for name, text in self.overrides.items())
        board = f"board {self.board}" if self.board else "ideal measurement"
        return terminal.one_line(f"{self.part}{custom} on {targets.WHERE[self.target]}, {board}")

    @property
    def summary(self) -> str:
        counts = [
            sum(row.verdict == each for row in self.rows) for each in ("pass", "FAIL", "skip")
        ]
        return (
            "{} pass, {} FAIL, {} skipped".format(*counts)
            .replace(", 0 FAIL", "")
            .replace(", 0 skipped", "")
        )


def _cells(row: Row) -> list[str]:
    *values, unit = row.limits
    scale, shown = 1.0, unit
    if unit in ("V", "s") and abs(row.limits.highest) < 0.9:
        scale, shown = 1e3, "m" + unit
    numbers = ["-" if v is None else f"{round(v * scale, 4):g}" for v in (*values, row.measured)]
    return [row.symbol, *numbers, shown, row.verdict + (f": {row.skipped}" if row.skipped else "")]


def _not_checked(result: Result) -> str:
    return f"Electrical, so not checked: {result.electrical}."


def as_table(results: Sequence[Result]) -> str:
    if len(results) == 1:
        (result,) = results
        table = terminal.format_table([HEADER, *map(_cells, result.rows)], right=range(1, 5))
        return f"{result.title}\n\n{table}\n\n{result.summary}\n{_not_checked(result)}"
    lines = []
    for result in results:
        lines.append(f"{result.part}  {result.summary}")
        lines += ["    " + "  ".join(_cells(row)) for row in result.misses]
    passed = sum(not result.misses for result in results)
    lines.append(f"\n{passed} of {len(results)} parts pass.")
    series = {result.part[:7]: _not_checked(result) for result in results}
    return "\n".join(lines + [f"{name}: {text}" for name, text in series.items()])


def as_markdown(results: Sequence[Result]) -> str:
    lines = []
    for result in results:
        title = re.sub(r"[\\`*_\[\]<>|&#!~]", r"\\\g<0>", result.title)  # it has the user's text
        rows = [HEADER, ["---"] * len(HEADER), *map(_cells, result.rows)]
        lines += [f"## {title}", "", *("| " + " | ".join(row) + " |" for row in rows), ""]
        lines += [f"{result.summary}. {_not_checked(result)}", ""]
    return "\n".join(lines)


def as_json(results: Sequence[Result]) -> str:
    def number(value: float | None) -> float | None:
        return None if value is None else round(value, 9)

    parts = [
        {
            "part": result.part,
            "set": result.overrides,
            "target": result.target,
            "board": result.board,
            "passed": not result.misses,
            "rows": [
                {"symbol": row.symbol}
                | dict(zip(HEADER[1:5], map(number, (*row.limits[:3], row.measured)), strict=True))
                | {"unit": row.limits.unit, "verdict": row.verdict.lower()}
                for row in result.rows
            ],
            "not_checked": result.electrical,
        }
        for result in results
    ]
    return json.dumps({"format": 1, "parts": parts}, indent=1)


FORMATS = {"table": as_table, "markdown": as_markdown, "json": as_json}
