"""`cellgate replay`: would this part have tripped on this log?"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cellgate.errors import CellgateError
from cellgate.units import parse_quantity
from cellgate_tools import catalog, terminal
from cellgate_tools.commands import options
from cellgate_tools.players import LogPins, LogPlayer
from cellgate_tools.readers.log import Log


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("log", type=Path, help="a cycler's, BMS's or logger's export")
    options.add_part(parser)
    parser.add_argument("--rsense", help="the shunt, such as 5mOhm")
    options.add_map(parser, "choose a column: time, voltage, v1..., pack, current or temp")
    parser.add_argument(
        "--positive", choices=("charge", "discharge"), help="what positive current means"
    )
    options.add_target(parser)
    options.add_output(parser)


def run(args: Namespace) -> int:
    settings = options.settings_from(args.part, catalog.parse_overrides(args.set))
    if not args.rsense:
        raise CellgateError("--rsense is needed")
    rsense_ohm = parse_quantity(args.rsense, "ohm") / 1e6
    log = Log(args.log, terminal.warn, args.map, args.positive, settings.has("tsleep"))
    for line in log.description():
        terminal.note(line)
    rig = options.rig_from(args, settings)
    pins = LogPins(settings.values["cells"] or 5, rsense_ohm)
    with terminal.progress(args.log.name) as progress:
        samples = log.samples(progress)
        first = next(samples)
        with rig.start(pins(first, None)) as device:
            player = LogPlayer(device, pins, first, rig.zones())
            for sample in samples:
                player.feed(sample)
            states = player.finish()
    terminal.print_timeline(states, args.format)
    return 0
