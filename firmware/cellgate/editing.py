"""The console commands that write settings and calibration. They run only when stopped."""

from cellgate import board as boards
from cellgate import configure, rules, store
from cellgate.errors import CellgateError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellgate.app import App


def _pairs(arguments: list[str]) -> dict[str, str]:
    pairs = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not equals:
            raise CellgateError(repr(argument) + " is not NAME=VALUE")
        pairs[name.lower()] = value
    return pairs


def _save_settings(app: "App", part: str, overrides: dict[str, str]) -> None:
    settings = configure.resolve(part, overrides)
    boards.channels_for(boards.load(), rules.for_part(settings))
    record = {"part": settings.part, "set": settings.overrides}
    store.save("settings", record)
    app.settings = record


def edit_part(app: "App", arguments: list[str]) -> None:
    if not arguments:
        raise CellgateError("name a part")
    _save_settings(app, arguments[0], _pairs(arguments[1:]))


def edit_set(app: "App", arguments: list[str]) -> None:
    if not app.settings:
        raise CellgateError("there is no part yet: send part NAME")
    part = app.settings["part"]
    changes = configure.resolve_names(part, _pairs(arguments))
    _save_settings(app, part, dict(app.settings["set"], **changes))


def edit_cal(app: "App", arguments: list[str]) -> None:
    board = boards.load()
    spans = {}
    if arguments != ["clear"]:
        spans = {channel: app.spans[channel] for channel in app.calibrated}
        for channel, text in _pairs(arguments).items():
            try:
                low, high = (int(end) for end in text.split(","))
            except ValueError:
                raise CellgateError(f"{channel}: write two whole numbers, LOW,HIGH") from None
            spans[channel] = [low, high]
    record = {"board": board["name"], "spans": spans}
    in_use = boards.spans(board, record)
    store.save("calibration", record)
    app.spans, app.calibrated = in_use, list(spans)
