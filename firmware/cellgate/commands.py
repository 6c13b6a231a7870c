"""What the console answers (docs/console.md). Nothing here can turn a gate on.

Each `yield` gives the scheduler a turn, so each line is kept cheap to make.
"""

from cellgate import VERSION, delays, events, sampler
from cellgate.errors import CellgateError
from cellgate.readings import ANALOG, TH, VINI
from cellgate.status import BOTH_OFF, CO_OFF, DO_OFF, PSO_HIGH, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from cellgate.app import App
    from cellgate.console import Command

    Handler = Callable[[App, list[str]], Iterator[str]]

_HELP = (
    "about, status, timing, read, events, settings, calibration: look",
    "stop, start: end protection with both gates off, and begin it afresh",
    "part NAME [SETTING=VALUE]..., set SETTING=VALUE...: when stopped",
    "cal CHANNEL=LOW,HIGH..., cal clear: when stopped",
    "service: restart stopped, with no watchdog",
)


def _gates(effects: int) -> str:
    co, do = 0 if effects & CO_OFF else 1, 0 if effects & DO_OFF else 1
    return f"co={co} do={do} pso={1 if effects & PSO_HIGH else 0}"


def _about(app: "App", _: list[str]) -> "Iterator[str]":
    yield f"cellgate={VERSION} protocol=1 port={app.port_name}"
    yield "board=" + app.board_name
    yield "reset=" + app.reset_cause


def _status(app: "App", _: list[str]) -> "Iterator[str]":
    protector = app.protector
    if not protector:
        yield _gates(BOTH_OFF) + " status=stopped"
        yield "reason=" + app.reason
        return
    published, now = protector.delays.state, protector.sensing.readings
    effects, status = published[delays.EFFECTS], published[delays.STATUS]
    names = describe(status, published[delays.DETAIL])
    yield ""
    yield _gates(effects) + " status=" + names
    cells = ",".join([str(cell_mv) for cell_mv in now.cells_mv])
    yield ""
    yield "cells_mv=" + cells
    if "vini" in protector.channels:
        yield f"vini_uv={protector.state[VINI] * 100} vm_mv={now.vm_mv}"
    if protector.rules.thermometer:
        yield f"th_ppm={now.th_ratio * 100}"


def _timing(app: "App", _: list[str]) -> "Iterator[str]":
    if not app.protector:
        raise CellgateError("stopped")
    scheduler, state = app.scheduler, app.protector.state
    yield f"tick_us={scheduler.pass_us} period_us={scheduler.tasks[0].period_ms * 1000}"
    yield f"worst_tick_us={scheduler.worst_pass_us} overruns={scheduler.overruns}"
    yield f"worst_interrupt_us={state[sampler.WORST_TICK_US]}"
    yield f"late_interrupts={state[sampler.LATE_TICKS]}"


def _read(app: "App", _: list[str]) -> "Iterator[str]":
    protector = app.protector
    if not protector:
        raise CellgateError("stopped")
    for source, channel in protector.channels.items():
        at = ANALOG.index(source)
        level = protector.sensing.readings.th_ratio if at == TH else protector.state[at]
        if at != TH or protector.rules.thermometer:
            yield f"{channel}={level * (100 if at in (VINI, TH) else 1000)}"


def _events(app: "App", _: list[str]) -> "Iterator[str]":
    for number in app.events.numbers():
        event = app.events.event(number)
        seconds = f"{event[events.SECONDS]}.{event[events.MILLISECONDS]:03d}"
        line = f"boot={event[events.BOOT]} time_s={seconds} "
        yield ""
        if event[events.WORDS]:
            yield line + "note=" + event[events.WORDS]
            continue
        line += _gates(event[events.EFFECTS]) + " status="
        yield ""
        line += describe(event[events.STATUS], event[events.DETAIL])
        yield ""
        levels = event[events.READINGS : events.WORDS]
        line += " cells_mv=" + ",".join([str(each) for each in levels[: event[events.CELLS]]])
        yield ""
        yield line + f" vini_uv={levels[5] * 100} vm_mv={levels[6]} th_ppm={levels[7] * 100}"


def _settings(app: "App", _: list[str]) -> "Iterator[str]":
    if not app.settings:
        raise CellgateError(app.reason)
    yield "part=" + app.settings["part"]
    for name, text in app.settings["set"].items():
        yield f"{name}={text}"


def _calibration(app: "App", _: list[str]) -> "Iterator[str]":
    for channel, span in app.spans.items():
        yield f"{channel}={span[0]},{span[1]}" + " calibrated" * (channel in app.calibrated)


def _help(app: "App", _: list[str]) -> "Iterator[str]":
    yield from _HELP


def _stop(app: "App", _: list[str]) -> "Iterator[str]":
    app.request("stop")
    while app.protector:
        yield ""


def _start(app: "App", _: list[str]) -> "Iterator[str]":
    if not app.protector:
        app.request("start")
        while app.requested:
            yield ""
    if not app.protector:
        raise CellgateError(app.reason)


def _service(app: "App", _: list[str]) -> "Iterator[str]":
    app.request("service")
    yield ""


def _editor(name: str) -> "Handler":
    def edit(app: "App", arguments: list[str]) -> "Iterator[str]":
        if app.protector:
            raise CellgateError("flash is written only when stopped: send stop first")
        from cellgate import editing  # late, so that it takes no memory while protecting

        getattr(editing, "edit_" + name)(app, arguments)
        yield ""

    return edit


def table(app: "App") -> "dict[str, Command]":
    def finished(handler: "Handler") -> "Command":
        def command(arguments: list[str]) -> "Iterator[str]":
            try:
                yield from handler(app, arguments)
                yield "ok"
            except (CellgateError, OSError) as error:
                yield f"error: {error}"

        return command

    handlers: dict[str, Handler] = {
        "about": _about,
        "status": _status,
        "timing": _timing,
        "read": _read,
        "events": _events,
        "settings": _settings,
        "calibration": _calibration,
        "help": _help,
        "stop": _stop,
        "start": _start,
        "service": _service,
        "part": _editor("part"),
        "set": _editor("set"),
        "cal": _editor("cal"),
    }
    return {name: finished(handler) for name, handler in handlers.items()}
