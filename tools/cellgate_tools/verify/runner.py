"""Verifies one part on one rig."""

from collections.abc import Callable

from cellgate import configure
from cellgate.settings import Settings
from cellgate_tools.rig import Rig
from cellgate_tools.verify import limits
from cellgate_tools.verify.procedures import Procedures, Row
from cellgate_tools.verify.products import Product, product
from cellgate_tools.verify.report import Result
from cellgate_tools.verify.tester import Tester, idle_pins

_PER_UNIT = {"volt": 1e6, "second": 1e6, "farad": 1e12, "ohm": 1e6, "celsius": 1e3, "ratio": 1e6}


def expected(settings: Settings) -> Product:
    """The second transcription's values. Only what the user typed is taken from `settings`."""
    typed: Product = {}
    for name in settings.overrides:
        value, kind = settings.values[name], configure.field(name)[0]
        if value is not None or name != "cells":
            typed[name] = value / _PER_UNIT[kind] if value and kind in _PER_UNIT else value
    return product(settings.part, typed)


def verify(rig: Rig, progress: Callable[[float], None] = lambda _: None) -> Result:
    values = expected(rig.settings)
    is_ideal = rig.board.chip is None
    rows: list[Row] = []
    with rig.start(idle_pins(values)) as device:
        tester = Tester(device, values, is_ideal, hurried=rig.options.target == "rp2040")
        steps = Procedures(tester, bool(rig.board.description.get("demo"))).all()
        for done, step in enumerate(steps, 1):
            rows += step()
            progress(done / len(steps))
    return Result(
        rig.settings.part,
        rig.settings.overrides,
        rig.options.target,
        None if is_ideal else rig.board.name,
        rows,
        limits.ELECTRICAL[values["family"]],
    )
