"""An emulated RP2040 (rp2040py) with a stock MicroPython image, on a modelled board."""
