"""Talking to a board, real or emulated, over its serial port."""
