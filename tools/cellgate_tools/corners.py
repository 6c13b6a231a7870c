"""A chip whose every threshold and delay is at the same end of its datasheet window."""

from cellgate.errors import CellgateError
from cellgate.settings import Settings
from cellgate_tools.verify import limits
from cellgate_tools.verify.products import expected

CORNERS = ("min", "typ", "max")
_DELAYS = "tcu tdl tdiov tdiov1 tdiov2 tshort tciov tdiovr tciovr tctl tctlc tctld tpsi tth"
_MICRO = 1e6


def at(settings: Settings, corner: str) -> Settings:
    """ "min" is the datasheet's Min. column, except that VCIOV, being negative, is nearest 0 V.

    So "min" is the chip that trips soonest on any current. The values skip the checks on a user's
    settings, since a real chip's windows overlap.
    """
    if corner not in CORNERS:
        raise CellgateError(f"the corner is min, typ or max, not {corner!r}")
    if corner == "typ":
        return settings
    product, values = expected(settings), dict(settings.values)
    for name in filter(settings.has, [*limits.toleranced(settings.family), *_DELAYS.split()]):
        is_delay = name in _DELAYS.split()
        window = (limits.delay if is_delay else limits.threshold)(product, name)
        low = (corner == "min") != (name == "vciov")
        if (end := window.lowest if low else window.highest) is not None:
            values[name] = round(end * (1e3 if window.unit == "°C" else _MICRO))
    moved = Settings(settings.part, settings.family, values, settings.overrides)
    if settings.family == "s82d1a":
        values["tsleep"] = round(settings.get("tsleep") * (0.7 if corner == "min" else 1.3))
    # A release never lies beyond its detection, and one that equals it stays so.
    for detect, release, nearer in (("vcu", "vcl", min), ("vdl", "vdu", max)):
        same = settings.get(detect) == settings.get(release)
        values[release] = nearer(moved.get(detect), moved.get(detect if same else release))
    return moved
