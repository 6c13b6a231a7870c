"""`make bench-replay`: the time and memory of `replay`, beside Python's own `csv` module."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from cellgate_tools import terminal

DAYS = (2.5, 5, 10)
MOST_TIMES_CSV = 30
_CYCLE_S = 4 * 3600
_READ = """import csv, sys
rows = csv.reader(open(sys.argv[1])); next(rows)
for row in rows: [float(cell) for cell in row]"""


def write_log(path: Path, seconds: int) -> None:
    """Noisy cycles at 1 Hz, each of which passes both VCU and VDL."""
    rng = random.Random(1)
    with path.open("w") as file:
        print("time_s,voltage_v,current_a,temp_c", file=file)
        for second in range(seconds):
            phase = second % _CYCLE_S / _CYCLE_S * 2
            volts = 4.27 - 1.8 * abs(phase - 1) + rng.gauss(0, 0.0005)
            amps = (2 if phase < 1 else -2) + rng.gauss(0, 0.01)
            print(f"{second},{volts:.4f},{amps:.3f},{30 + rng.gauss(0, 0.1):.1f}", file=file)


def measure(*arguments: str) -> tuple[float, float]:
    """The CPU seconds and the peak MB of a Python process."""
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main() -> int:
    rows = [["days", "csv (s)", "replay (s)", "ratio", "peak (MB)"]]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        for days in DAYS:
            write_log(log, round(days * 86_400))
            csv_s, _ = measure("-c", _READ, str(log))
            replay_s, peak_mb = measure(
                "-m", "cellgate_tools", "replay", str(log), "--part=S-8245BAB", "--rsense=5mOhm"
            )
            rows.append(
                [f"{each:.3g}" for each in (days, csv_s, replay_s, replay_s / csv_s, peak_mb)]
            )
    print(terminal.format_table(rows, range(5)))
    return int(replay_s > MOST_TIMES_CSV * csv_s)


if __name__ == "__main__":
    sys.exit(main())
