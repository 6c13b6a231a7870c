"""Numbers with either decimal mark."""

import re
from collections.abc import Iterable

_LARGEST = 1e19  # beyond any reading or timestamp; instruments write such values for "overload"
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACES = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}\b)")
_WITH_MARK = re.compile(r"[-+]?[\d.,]*\d[\d.,]*(?:[eE][-+]?\d+)?")


def uses_decimal_comma(cells: Iterable[str], delimiter: str) -> bool:
    """1,234 could be either, so it counts only when nothing else in the file settles the matter."""
    clear = {".": 0, ",": 0}
    unclear = {".": 0, ",": 0}
    for cell in cells:
        text = cell.strip()
        at = max(text.rfind("."), text.rfind(","))
        if at >= 0 and _WITH_MARK.fullmatch(text):
            mark = text[at]
            if text.count(mark) == 1:
                (unclear if _GROUPED[mark].fullmatch(text) else clear)[mark] += 1
    if clear["."] != clear[","]:
        return clear[","] > clear["."]
    return delimiter != "," and unclear[","] > unclear["."]


def parse_number(text: str, decimal_comma: bool) -> float:
    """Raises ValueError for anything but a finite number."""
    if not decimal_comma and "_" not in text:
        try:
            if -_LARGEST < (value := float(text)) < _LARGEST:
                return value
        except ValueError:
            pass
    text = _SPACES.sub("", text.strip().replace("\u2212", "-"))
    decimal, grouping = (",", ".") if decimal_comma else (".", ",")
    whole, mark, fraction = text.partition(decimal)
    if _GROUPED[grouping].fullmatch(whole):
        whole = whole.replace(grouping, "")
    text = whole + ("." if mark else "") + fraction
    if "_" in text or not -_LARGEST < (value := float(text)) < _LARGEST:
        raise ValueError(text)
    return value
