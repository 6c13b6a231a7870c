"""Chooses a log's columns and their units. Where two readings are possible, it stops and asks."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise
from statistics import median

from cellgate_tools.readers import times
from cellgate_tools.readers.headings import UNITS, Heading, time_rank, to_celsius
from cellgate_tools.readers.survey import ROWS, Survey
from cellgate_tools.readers.table import Table

HIGHEST_CELL_V = 5.5
PLAUSIBLE_C = (-60.0, 200.0)
_SERIAL_DAYS = (30_000, 70_000)  # how a spreadsheet counts the dates from 1982 to 2091
_DEAD_PROBE = (0, -40, -50, -55, 85, 127, 150)  # what loggers write with nothing plugged in
_NOT_THE_CELL = "ambient amb chamber room env environment cpu mcu mos mosfet fet board pcb ic chip"
_SUMMARY = "min max vmin vmax tmin tmax minimum maximum lowest highest avg ave average mean"
_AT_THE_SIDE = "aux load charger charge discharge input supply shunt ref reference " + _SUMMARY


def _names(candidates: Sequence[Heading]) -> str:
    return " or ".join(map(str, candidates[:8]))


def _runs_on(table: Table, heading: Heading) -> bool:
    """False for a clock that starts again, as a step's does."""
    clock = times.TimeReader(1, table.decimal_comma)
    latest_s, behind = float("-inf"), 0
    try:
        for _, cells in islice(table.rows(heading.index), ROWS):
            time_s = clock(cells[heading.index])
            behind = behind + 1 if time_s < latest_s else 0
            latest_s = max(latest_s, time_s)
            if behind > 2:
                return False
    except ValueError:
        pass  # the run itself names the line
    return True


def time_column(table: Table) -> Heading:
    ranked = sorted(filter(time_rank, table.headings), key=time_rank, reverse=True)
    if not ranked:
        clocks = [each for each in table.headings if each.quantity == "time"]
        found = (
            f"{_names(clocks)} is not the time since the test began" if clocks else "no time column"
        )
        raise table.error(f"{found}: name one with --map time=COLUMN")
    return next((each for each in ranked[:-1] if _runs_on(table, each)), ranked[-1])


def with_time_unit(table: Table, survey: Survey, heading: Heading) -> Heading:
    values = survey.numbers(heading)
    if heading.unit or not values:
        return heading
    for unit, since_1970 in (("ns", 1e17), ("us", 1e14), ("ms", 1e11), ("s", 1e8)):
        if values[0] > since_1970:
            return replace(heading, unit=unit)
    step = median([b - a for a, b in pairwise(values)] or [1]) / survey.every
    other_unit = ""
    if len(values) >= 20 and step >= 100 and all(value.is_integer() for value in values):
        other_unit = "ms"
    elif _SERIAL_DAYS[0] < values[0] < _SERIAL_DAYS[1] and step < 0.05:
        other_unit = "days"
    if other_unit:
        raise table.error(
            f"column {heading} has no unit and steps by {step:g}: say which with "
            f'--map "time={heading.text}:{other_unit}" or :s'
        )
    return replace(heading, unit="s")


def _only(table: Table, candidates: list[Heading], role: str) -> Heading | None:
    """The main column among several of one quantity."""
    for doubtful in (_AT_THE_SIDE, None):
        better = [
            each
            for each in candidates
            if not (each.says(doubtful) if doubtful else each.number is not None)
        ]
        candidates = better or candidates
    if len(candidates) > 1:
        raise table.error(
            f"the {role} could be {_names(candidates)}: choose with --map {role}=COLUMN"
        )
    return candidates[0] if candidates else None


def with_voltage_unit(table: Table, survey: Survey, heading: Heading) -> tuple[Heading, float]:
    """The column with its unit settled, and its usual value in volts."""
    if heading.foreign_unit:
        raise table.error(f"column {heading}: unknown unit: use --map voltage=COLUMN:V or :mV")
    typical = median([value for value in survey.numbers(heading) if value] or [0.0])
    if not heading.unit:
        heading = replace(heading, unit="mv" if typical > 1000 else "v")
    return heading, typical * UNITS[heading.unit or "v"][2]


def cell_columns(table: Table, survey: Survey) -> list[Heading]:
    """One column per cell, or one for them all."""
    found = {}
    for heading in table.headings:
        if heading.says("vini vm"):  # a protector's own pins
            continue
        numbered_cell = heading.words[:1] == ("c",) and heading.number is not None
        if (heading.quantity == "voltage" or numbered_cell) and survey.numbers(heading):
            if not heading.foreign_unit:
                heading, typical_v = with_voltage_unit(table, survey, heading)
                found[heading] = typical_v
            elif heading.says("voltage volt cell"):
                with_voltage_unit(table, survey, heading)
    cells = [each for each, volts in found.items() if volts <= HIGHEST_CELL_V]
    series: dict[tuple[str, ...], list[Heading]] = {}
    for each in cells:
        if each.number is not None:
            series.setdefault(tuple(w for w in each.words if not w.isdigit()), []).append(each)
    live = [each for each in series.values() if sum(found[cell] > 0.1 for cell in each) > 1]
    if len(live) > 1:
        raise table.error(
            f"the cells could be {_names([each[0] for each in live])} and so on: "
            "choose with --map v1=COLUMN --map v2=COLUMN ..."
        )
    plain = [each for each in cells if each.number is None and not each.says(_AT_THE_SIDE)]
    if live and not (plain and live[0][0].says("aux") and found[plain[0]] > 0.1):
        return sorted(live[0], key=lambda each: each.number or 0)

    highest = [each for each in cells if each.says("max vmax maximum highest") and found[each]]
    lowest = [each for each in cells if each.says("min vmin minimum lowest") and found[each]]
    if len(highest) == len(lowest) == 1 and not plain:
        return highest + lowest
    packs = [each for each in found if each not in cells and not each.says(_AT_THE_SIDE)]
    usable = [each for each in cells if found[each] > 0.1] or cells
    if packs and not any(each.says("cell vcell") and found[each] for each in usable):
        raise table.error(
            f"column {packs[0]} is about {found[packs[0]]:.3g} V, which is no single cell: "
            f'share it between the cells with --map "pack={packs[0].text}", or give its unit'
        )
    if only := _only(table, usable, "voltage"):
        return [only]
    raise table.error("no voltage column: name one with --map voltage=COLUMN")


def current_columns(table: Table, survey: Survey) -> list[Heading]:
    """The current, or the charge and the discharge current, or nothing."""
    found = [each for each in table.headings if each.quantity == "current" and survey.numbers(each)]
    charge = [each for each in found if each.says("charge chg charging")]
    discharge = [each for each in found if each.says("discharge dchg dsg discharging")]
    if len(found) == 2 and len(charge) == len(discharge) == 1:
        return charge + discharge
    only = _only(table, found, "current")
    return [only] if only else []


def with_temperature_unit(table: Table, survey: Survey, heading: Heading) -> Heading:
    if heading.unit:
        return heading
    values = [value for value in survey.numbers(heading) if abs(value) < 1000]
    if values and 55 <= min(values) and len(set(values) - set(_DEAD_PROBE)) > 0:  # noqa: SIM300
        raise table.error(
            f"column {heading} has no unit and is never below {min(values):g}: say which with "
            f'--map "temp={heading.text}:F" or :C or :K, or --map temp=none'
        )
    return replace(heading, unit="c")


def temperature_columns(table: Table, survey: Survey) -> list[Heading]:
    """Every live probe that may be on a cell."""
    found = [each for each in table.headings if each.quantity == "temperature"]
    found = [each for each in found if not each.says(_NOT_THE_CELL)]
    found = [each for each in found if not each.says(_SUMMARY)] or found
    live: list[Heading] = []
    dead: list[Heading] = []
    for heading in found:
        heading = with_temperature_unit(table, survey, heading)
        raw = survey.numbers(heading)
        values = [to_celsius(value, heading.unit or "c") for value in raw]
        plausible = any(PLAUSIBLE_C[0] < value < PLAUSIBLE_C[1] for value in values)
        frozen = len(set(raw)) == 1 and raw[0] in _DEAD_PROBE and (len(raw) >= 20 or len(found) > 1)
        (live if plausible and not frozen else dead).append(heading)
    if dead:
        more = f" and {len(dead) - 1} more" if len(dead) > 1 else ""
        table.warn_once(
            "dead", f"{dead[0]}{more} left out as not connected; --map temp=COLUMN takes one anyway"
        )
    return live
