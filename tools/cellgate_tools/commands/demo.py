"""`cellgate demo`: one story in a virtual pack, with its chart."""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from cellgate_tools import cli, paths, terminal
from cellgate_tools.targets import micropython

_CHART = Path("cellgate-demo.png")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"the chart; default {_CHART}")


def run(args: Namespace) -> int:
    target = "micropython" if micropython.available() else "host"
    if target == "host":
        terminal.note("MicroPython has no wheel for this machine, so this runs on CPython")
    command = ["run", str(paths.EXAMPLES / "demo.toml"), "--target", target]
    if not (args.plot or find_spec("matplotlib")):
        terminal.note("for the chart too: pip install 'cellgate[plot]'")
        return cli.main(command)
    if (status := cli.main([*command, f"--plot={args.plot or _CHART}"])) != cli.BAD_INPUT:
        print(terminal.one_line(f"The chart is in {args.plot or _CHART}."))
    return status
