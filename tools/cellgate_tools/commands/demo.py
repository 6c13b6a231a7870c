"""`cellgate demo`: a tour of faults."""

from argparse import ArgumentParser, Namespace

from cellgate_tools import cli, paths
from cellgate_tools.targets import micropython


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(args: Namespace) -> int:
    real = micropython.available()
    where = "real MicroPython" if real else "CPython, as MicroPython has no wheel for this machine"
    print(f"An S-8245BAB meets one fault after another. The firmware runs on {where}.\n")
    target = "micropython" if real else "host"
    tour = str(paths.EXAMPLES / "tour.csv")
    return cli.main(["sim", tour, "--part", "S-8245BAB", "--target", target])
