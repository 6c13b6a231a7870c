"""The datasheets' limits at 25 °C, transcribed apart from the firmware."""

from typing import NamedTuple

from cellgate_tools.verify.products import Product


class Limits(NamedTuple):
    lowest: float | None
    typical: float | None
    highest: float
    unit: str  # "V", "s", "°C", or ""

    def admit(self, value: float | None) -> bool:
        rounding = 1e-9
        floor = float("-inf") if self.lowest is None else self.lowest - rounding
        return value is not None and floor <= value <= self.highest + rounding


# The accuracy of each threshold: ± mV, thousandths of a ratio, or thousandths of a °C.
_Accuracies = dict[str, float | tuple[float, float]]  # or (under, over)
_RATIOS = dict.fromkeys(("rthch", "rthcl", "rthdh", "rthdl"), 5)
_STACKED: _Accuracies = {
    "vcu": 20,
    "vcl": 50,
    "vdl": 80,
    "vdu": 100,
    "v0inh": (300, 200),
    **_RATIOS,
}
_ACCURACY: dict[str, _Accuracies] = {
    "s8245": {**_STACKED, "vdiov1": 10, "vdiov2": 15, "vshort": 50, "vciov": 10, "vchg": 10},
    "s8255": {**_STACKED},
    "s8205": {
        **{"vcu": 25, "vcl": 50, "vdl": 80, "vdu": 100},
        **{"vdiov": 15, "vshort": 100, "vciov": 30, "v0inh": (300, 400)},
    },
    "s82d1a": {
        **{"vcu": 15, "vcl": 50, "vdl": 50, "vdu": 75},
        **{"vdiov1": 1.5, "vdiov2": 3, "vshort": 5, "vciov": 1.5, "v0cha": 400, "v0inh": 300},
        **dict.fromkeys(("thcd", "thc", "tlc", "tlcd"), 3000),
        "thys": 2000,
    },
}
# Delays whose window is not ±30 %, as shares of the typical time.
_SHARES = {
    "tshort": (100 / 300, 600 / 300),
    "tctlc": (0.275 / 0.5, 0.725 / 0.5),
    "tctld": (0.275 / 0.5, 0.725 / 0.5),
    "tpsi": (0.3 / 0.9, 3.0 / 0.9),
    "tth": (1.0 / 2.0, 3.0 / 2.0),
}
_S8205_CONTROL_S = 0.0025
S82D1A_VDD_V = 3.4

_CURRENTS = "IOPE, the pin currents"
_CAPACITOR_PINS = "the delay pins' resistances and detection voltages"
ELECTRICAL = {
    "s8245": f"VDSOP, {_CURRENTS}, IPDN, IPSV, RVMD, RVMS, VCOH, VDOH, VSEL1H/L, VSEL2H/L, VCTLC, "
    f"VCTLD, VPSI, VREG, {_CAPACITOR_PINS}",
    "s8205": f"VDSOP, {_CURRENTS}, IPDN, RVMD, RVMS, RCTLC, RCTLD, VCTLC, VCTLD, TCOE1, TCOE2, "
    f"{_CAPACITOR_PINS}",
    "s8255": f"VDSOP, {_CURRENTS}, IPSV, VCOH, VDOH, VSEL1H/L, VSEL2H/L, VCTLC(_C), VCTLD(_C), "
    f"VPSI(_C), VTHH, VTHL, VREG, {_CAPACITOR_PINS}",
    "s82d1a": "VDSOP1, VDSOP2, IOPE, IPDN, IOPED, RVMD, RVMS, RCTL, RCOH, RCOL, RDOH, RDOL, VCTLH, "
    "VCTLL",
}


def toleranced(family: str) -> list[str]:
    return list(_ACCURACY[family])


def threshold(product: Product, name: str) -> Limits:
    family, typical = product["family"], product[name]
    if name == "v0cha" and family != "s82d1a":
        return Limits(None, typical, typical + 0.7, "V")
    if name == "vshort2":
        level = S82D1A_VDD_V - typical
        return Limits(level - 0.4, level, level + 0.3, "V")
    if name == "vriov":
        level, spread = S82D1A_VDD_V * typical, S82D1A_VDD_V * 0.03
        return Limits(level - spread, level, level + spread, "V")
    accuracy = _ACCURACY[family][name]
    if family == "s82d1a" and name == "vcl" and abs(typical - product["vcu"]) < 1e-6:
        accuracy = (20, 15)
    if family == "s82d1a" and name == "vdu" and abs(typical - product["vdl"]) < 1e-6:
        accuracy = 50
    under, over = accuracy if isinstance(accuracy, tuple) else (accuracy, accuracy)
    unit = {"v": "V", "r": "", "t": "°C"}[name[0]]
    return Limits(typical - under / 1000, typical, typical + over / 1000, unit)


def delay(product: Product, name: str) -> Limits:
    if name not in product:
        return Limits(None, None, _S8205_CONTROL_S, "s")
    typical = product[name]
    if name in ("tdiovr", "tciovr"):  # only a typical time is given
        early, late = max(0.3 * typical, 0.0005), max(0.3 * typical, 0.0015)
        return Limits(typical - early, typical, typical + late, "s")
    if product["family"] == "s82d1a":
        low, high = (0.75, 1.25) if name == "tdiov1" else (0.7, 1.3)
    else:
        low, high = _SHARES.get(name, (0.7, 1.3))
    return Limits(typical * low, typical, typical * high, "s")
