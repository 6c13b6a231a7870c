"""`make bench`: the timing targets on the emulated RP2040. It rewrites docs/timing.md's results."""

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from cellgate.errors import CellgateError
from cellgate_dev import bench_timing
from cellgate_dev.bench_rig import BASELINE_TICK_US
from cellgate_dev.bench_timing import PARTS, UNTIMED, Measured
from cellgate_tools import paths, terminal
from cellgate_tools.emulator import image

DOCS = paths.BOARDS.parent / "docs"
FULL_PHASES = 200
BASELINE_PART = "S-8205BAJ"  # no thermistor, whose sample needs the real frame time
_RESULTS = re.compile(r"(?s)(?<=<!-- results -->\n).*?(?=<!-- end -->)")
Cell = tuple[str, bool]  # what was measured, and whether it meets the target

_DELAYS = {
    "tshort": "short circuit",
    "tshort on VM": "short circuit on VM",
    **{"tctlc": "CTLC", "tctld": "CTLD", "tpsi": "PSI", "tctl": "tCTL"},
    **{"tdiov": "tDIOV", "tdiov1": "tDIOV1", "tdiov2": "tDIOV2", "tciov": "tCIOV"},
    **{"tdiovr": "tDIOVR", "tciovr": "tCIOVR", "tdl": "tDL", "tcu": "tCU"},
}
# figure: (label, how it is shown, the most that is allowed)
_FIGURES: dict[str, tuple[str, Callable[[float], str], float | None]] = {
    "pulse_trips": ("trips by pulses of 80 µs", "{:.0f}".format, 0),
    "busy": ("CPU awake", "{:.0%}".format, 0.6),
    "interrupt": ("of which the interrupt", "{:.0%}".format, None),
    "late_interrupts": ("interrupts missed", "{:.0f}".format, 0),
    "worst_interrupt_us": ("longest interrupt (µs)", "{:.0f}".format, None),
    "overruns": ("rules ticks missed, outside a collection", "{:.0f}".format, 0),
    "collection_us": (
        "longest rules tick, with a collection (ms)",
        lambda v: f"{v / 1e3:.1f}",
        None,
    ),
    "live_bytes": ("live heap (kB)", lambda v: f"{v / 1e3:.1f}", 48_000),
    "bytes_per_tick": ("bytes allocated per tick", "{:g}".format, 0),
    "boot_s": ("reset to protecting (s)", "{:.2f}".format, 1),
}


def _span(times_s: list[float], scale: float) -> str:
    digits = 0 if scale > 1e3 else 2
    return f"{min(times_s) * scale:.{digits}f}-{max(times_s) * scale:.{digits}f}"


def _delay(measured: Measured, name: str, scale: float) -> Cell:
    times_s, window = measured.times_s[name], measured.windows[name]
    met = window.admit(min(times_s)) and window.admit(max(times_s))
    shown = f"{(window.lowest or 0) * scale:.4g}-{window.highest * scale:.4g}"
    if window.typical and window.typical >= 0.1:
        met &= all(abs(each / window.typical - 1) <= 0.02 for each in times_s)
        shown = f"{window.typical * scale:.4g} ±2 %"
    return f"{_span(times_s, scale)} ({shown})", met


def rows(results: list[Measured], baseline: Measured) -> Iterator[tuple[str, list[Cell | None]]]:
    columns = [*results, baseline]
    for name, label in _DELAYS.items():
        scale, unit = (1e6, "µs") if name.startswith(("tshort", "tctlc", "tctld")) else (1e3, "ms")
        yield (
            f"{label} ({unit})",
            [_delay(m, name, scale) if name in m.windows else None for m in columns],
        )
        if name.startswith("tshort"):
            spreads = [m.times_s.get(name) for m in columns]
            spreads_us = [round((max(t) - min(t)) * 1e6) if t else None for t in spreads]
            yield (
                "its spread (µs)",
                [None if us is None else (f"{us} (100)", us <= 100) for us in spreads_us],
            )
    releases = [m.times_s.get(UNTIMED) for m in columns]
    yield (
        "release with no stated delay (ms)",
        [(_span(t, 1e3), True) if t else None for t in releases],
    )
    for name, (label, show, most) in _FIGURES.items():
        limit = "" if most is None else f" ({show(most)})"
        values = [m.figures.get(name) for m in columns]
        yield (
            label,
            [None if v is None else (show(v) + limit, most is None or v <= most) for v in values],
        )


def table(results: list[Measured], baseline: Measured) -> tuple[str, bool]:
    header = ["Measured (target)", *(each.part for each in results)]
    lines = [[*header, f"{baseline.part} as bytecode"], ["---"] * (len(header) + 1)]
    met = True
    for label, cells in rows(results, baseline):
        met &= all(cell[1] for cell in cells[:-1] if cell)
        shown = ["" if not cell else cell[0] if cell[1] else f"**{cell[0]}**" for cell in cells]
        lines.append([label, *shown])
    return "".join("| " + " | ".join(line) + " |\n" for line in lines), met


def plot(results: list[Measured], baseline: Measured, path: Path) -> None:
    from matplotlib.figure import Figure

    series = [
        (m.part + name.removeprefix("tshort"), m.times_s[name], m.windows[name])
        for m in results
        for name in m.windows
        if name.startswith("tshort")
    ]
    label = f"{baseline.part}, interrupt as\nbytecode every {BASELINE_TICK_US} µs"
    series.append((label, baseline.times_s["tshort"], baseline.windows["tshort"]))
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.add_subplot()
    for row, (_, times_s, window) in enumerate(series):
        lowest_us = (window.lowest or 0) * 1e6
        axes.barh(row, window.highest * 1e6 - lowest_us, 0.8, lowest_us, color="#d5ead5")
        offsets = [row - 0.3 + 0.6 * i / len(times_s) for i in range(len(times_s))]
        axes.plot([each * 1e6 for each in times_s], offsets, ".", markersize=3, color="#1a4f8b")
    axes.set_yticks(range(len(series)), [name for name, _, _ in series])
    axes.invert_yaxis()
    axes.set_xlim(left=0)
    axes.set_xlabel("short circuit to DO off (µs); the datasheet's window in green")
    axes.set_title("Emulated RP2040 at 125 MHz, one dot per fault")
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--phases", type=int, default=FULL_PHASES, help="fewer leave the docs alone"
    )
    phases = parser.parse_args().phases
    try:
        image.find(None)
    except CellgateError as error:
        terminal.note(str(error))
        return 2
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(bench_timing.measure, part, phases) for part in PARTS]
        baseline = pool.submit(bench_timing.measure_baseline, BASELINE_PART, phases).result()
        results = [job.result() for job in jobs]
    text, met = table(results, baseline)
    print(text)
    if phases >= FULL_PHASES:
        page = DOCS / "timing.md"
        page.write_text(_RESULTS.sub(text, page.read_text()))
        plot(results, baseline, DOCS / "short-circuit.png")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
