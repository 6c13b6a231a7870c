"""Builds a `Protector` from what is stored. It and its imports are dropped once that is done."""

from time import ticks_us

from cellgate import board as boards
from cellgate import configure, rules, store
from cellgate import status as st
from cellgate.checks import SensorChecks
from cellgate.delays import Delays
from cellgate.errors import CellgateError
from cellgate.gates import Gates
from cellgate.protector import Protector
from cellgate.rules.detection import Latch
from cellgate.rules.temperature import InARow
from cellgate.sampler import TICK_US
from cellgate.scan import Scan
from cellgate.sensing import Sensing, output_pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellgate.app import App


def _load_records(app: "App", board: "boards.Board") -> None:
    """Both, even if one fails, so that the console can show and mend them."""
    app.settings, app.spans, app.calibrated = None, boards.spans(board, None), []
    try:
        calibration = store.load("calibration")
        app.spans = boards.spans(board, calibration)
        app.calibrated = list(calibration["spans"]) if calibration else []
    finally:
        app.settings = store.load("settings")


def assemble(app: "App") -> Protector:
    board, port = boards.load(), app.port
    _load_records(app, board)
    if not app.settings:
        raise CellgateError("stored settings: missing")
    family = rules.for_part(configure.resolve(app.settings["part"], app.settings["set"]))
    wanted = boards.channels_for(board, family)
    channels = {source: name for source, (name, _) in wanted.items()}

    gates = Gates(board, port.carrier)
    scan = Scan(board, port, wanted, family.comparators, app.spans)
    stall = Latch(st.STOPPED, st.BOTH_OFF, 0, at_start=True)
    delays = Delays(family.latches + [stall], scan.seen_every_us, TICK_US, gates.write)
    state, interrupt = scan.program.build(scan.ticks, port.CLOCK_ADDRESS, ticks_us, delays.run)
    family.drop_tables()

    checks = None
    if board.get("sensor_checks", True):
        count = family.thermometer.count if family.thermometer else 1
        checks = SensorChecks(board, state, InARow(count))
    sensing = Sensing(board, channels, state, family, checks)
    timer = port.timer(board, TICK_US, interrupt)
    heartbeat = output_pin(board, "heartbeat")
    return Protector(family, sensing, delays, gates, timer, heartbeat, app.events)
