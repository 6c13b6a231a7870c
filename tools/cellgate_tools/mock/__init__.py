"""A mocked chip with a virtual clock. This package runs on CPython and on MicroPython."""
