"""Where the firmware, boards and examples are: in a checkout, or in an installed wheel."""

from pathlib import Path

import cellgate

PACKAGE = Path(cellgate.__file__).parent
_CHECKOUT = PACKAGE.parent.parent
_ROOT = _CHECKOUT if PACKAGE.parent.name == "firmware" else PACKAGE.parent / "cellgate_data"

SCRIPTS = _ROOT / "firmware"  # boot.py and main.py
BOARDS = _ROOT / "boards"
EXAMPLES = _ROOT / "examples"
