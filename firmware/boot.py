"""Runs at every reset. A soft reset leaves the pins as they were, so open the gates first."""


def make_safe() -> None:
    from cellgate import board, gates

    description = board.load()
    gates.force_off(description)
    board.port(description).at_boot()


make_safe()
