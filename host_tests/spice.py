import re
import shutil
import subprocess

import pytest

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def simulate(netlist, commands):
    """The `name = value` lines that the commands print."""
    deck = (
        f"cellgate\n{netlist}\n.options gmin=1e-14 itl1=1000\n.control\n{commands}\n.endc\n.end\n"
    )
    result = subprocess.run(["ngspice", "-b"], input=deck, capture_output=True, text=True)
    values = re.findall(r"(?m)^(\S+)\s*=\s*(\S+)", result.stdout)
    assert values, result.stdout + result.stderr[-500:]
    return {name: float(value) for name, value in values}
