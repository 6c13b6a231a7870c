"""MicroPython's compile-time names, so that the same source also imports on CPython.

The MicroPython compiler acts on the spellings `const(...)`, `@micropython.viper` and `ptr32(...)`
and never calls what they are bound to. Under `TYPE_CHECKING = const(False)` it also leaves out the
imports that only annotations need.
"""


def const(value: int) -> int:
    return value


TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any, TypeVar

    T = TypeVar("T")


def ptr32(words: "Any") -> "array[int]":
    """In viper, a pointer to an array's words or to an address."""
    return words  # type: ignore[no-any-return]


class micropython:  # noqa: N801 (the compiler looks for this spelling)
    @staticmethod
    def viper(function: "T") -> "T":
        return function
