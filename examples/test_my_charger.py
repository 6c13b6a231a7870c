"""A charger's software, tested against a virtual protector. Run it with pytest."""


def charge(pack):
    """The code under test: it charges at 2 A, and stops when any cell reaches 4.2 V."""
    pack.connect_charger(volts=17.5, amps=2)
    while pack.co and max(pack.cells_v) < 4.2:
        pack.run(10)
    pack.disconnect_charger()


def test_the_charger_stops_before_the_protector_has_to(virtual_pack):
    pack = virtual_pack("S-8245BAB", {"cells": 4}, charge=[0.8, 0.9, 0.8, 0.8], corner="min")
    charge(pack)
    assert [change.status for change in pack.history] == ["normal"]
    assert max(pack.cells_v) > 4.15
