"""The way a user goes, on the emulated Pico with real mpremote. Each takes some minutes."""

import subprocess
import sys

from helpers import ROOT, needs_image

pytestmark = needs_image


def mpremote(board, *arguments):
    command = [sys.executable, "-m", "mpremote", "connect", board.port, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout


def test_flash_then_use_plain_mpremote(run, emulate, write):
    board = emulate()
    flashed = run("flash", "--board", "pico", "--part", "S-8245BAB", "--set", "vcu=4.2V")
    assert flashed.out == "S-8245BAB is on pico. CO on, DO on: normal\n"
    board.wait_for("CO on, DO on")
    assert "settings.dat" in mpremote(board, "ls")
    board.wait_for("CO OFF, DO OFF")
    text = "long enough to outlast the watchdog\n" * 60
    mpremote(board, "cp", write(text), ":copy.txt")
    assert mpremote(board, "cat", "copy.txt").split() == text.split()
    mpremote(board, "reset")
    board.wait_for("CO on, DO on")
    events = run("events").out
    assert "stopped: Ctrl-C" in events
    assert "watchdog" not in events
    assert "(set)" in run("config").out


def test_mip_installs_the_source_which_waits_for_a_part(run, emulate):
    board = emulate()
    mpremote(board, "mip", "install", "--target", ".", "./package.json")
    mpremote(board, "reset")
    board.wait_for("")
    assert run("config", "--part", "S-8205BAA").out.endswith("CO on, DO on: normal\n")
