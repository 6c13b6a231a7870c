# For freezing cellgate into a MicroPython build: see docs/flashing.md.
# ruff: noqa: F821 (MicroPython's build supplies these functions)
include("$(PORT_DIR)/boards/manifest.py")
package("cellgate", base_path="firmware", opt=3)
module("boot.py", base_path="firmware")
module("main.py", base_path="firmware")
