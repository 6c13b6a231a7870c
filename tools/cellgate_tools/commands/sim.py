"""`cellgate sim`: drive the pins from a file."""

from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path

from cellgate_tools import catalog, terminal
from cellgate_tools.commands import options
from cellgate_tools.players import play_pins
from cellgate_tools.readers.stimulus import Stimulus


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a pin stimulus: see docs/sim.md")
    options.add_part(parser)
    options.add_map(parser, "drive a pin from a column (vini=CH1) or a constant (cells=3.7V)")
    options.add_target(parser)
    options.add_output(parser)


def run(args: Namespace) -> int:
    settings = options.settings_from(args.part, catalog.parse_overrides(args.set))
    cells = settings.values["cells"] or 5
    stimulus = Stimulus(args.file, args.map, cells, terminal.warn)
    rig = options.rig_from(args, settings, "vco" in stimulus.pins)
    for _ in stimulus.rows():  # a bad row is named before any time is spent
        pass
    _warn_of_idle_pins(stimulus.pins, cells, settings.has("cells"))
    with terminal.progress(args.file.name) as progress:
        rows = stimulus.rows(progress)
        first = next(rows)
        with rig.start(first[1]) as device:
            states = play_pins(device, chain([first], rows), rig.zones())
    terminal.print_timeline(states, args.format)
    return 0


def _warn_of_idle_pins(pins: list[str], cells: int, count_is_set: bool) -> None:
    drives_sel = "sel1" in pins or "sel2" in pins
    if drives_sel and count_is_set:
        terminal.warn(f"sel1 and sel2 are not read: the part is set to {cells} cells")
    watched = 3 if drives_sel and not count_is_set else cells
    if idle := [f"v{cell}" for cell in range(1, watched + 1) if f"v{cell}" not in pins]:
        terminal.warn(f"nothing drives {', '.join(idle)}, which will be 0 V")
