import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest


@pytest.fixture
def emulate(monkeypatch):
    """Starts `cellgate emulate`, and points the other commands at it."""

    def emulate(*arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "cellgate_tools", "emulate", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        stack.enter_context(process)
        stack.callback(process.kill)
        port = process.stdout.readline().strip()
        monkeypatch.setenv("CELLGATE_PORT", port)

        def wait_for(text):
            assert any(text in line for line in process.stdout)

        return SimpleNamespace(
            port=port,
            set=lambda pins: print(pins, file=process.stdin, flush=True),
            wait_for=wait_for,
        )

    with ExitStack() as stack:
        yield emulate
