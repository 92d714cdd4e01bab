"""Time and memory of a layout's steps, on made-up quarter hours: a year for 100 meters, and ten times that.

Run `python benchmarks/layout_steps.py`. It prints each figure, and the ratio of the two sizes.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

LAYOUT = """[[layouts]]
files = "usage_*"
table = "meters"
columns = { Meter = "load_id" }
constants = { location = "J" }
work_out = { metered_mwh = "Usage * 1.042" }
add_up = "hour"
unit = "kWh"
time_zone = "UTC"
"""
METERS_IN_A_FILE = 10


def write(folder, meters):
    starts = pd.date_range("2023-01-01 05:00", periods=365 * 96, freq="15min")
    times = [f"{start:%Y-%m-%d,%H:%M},{start + pd.Timedelta(minutes=14):%H:%M}" for start in starts]
    random = np.random.default_rng(1)
    for first in range(0, meters, METERS_IN_A_FILE):
        with (folder / f"usage_{first}.csv").open("w") as file:
            file.write("Meter,Date,Start Time,End Time,Usage\n")
            for meter in range(first, first + METERS_IN_A_FILE):
                usage = random.integers(0, 5000, len(times)).tolist()
                file.writelines(f"M{meter},{when},{kwh}\n" for when, kwh in zip(times, usage, strict=True))
    (folder / "shadow.toml").write_text(LAYOUT)


def measure(meters):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), meters)
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, "-m", "shadow", "check", folder], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        assert process.returncode == 0
        return time.perf_counter() - began, peak / 1e9


if __name__ == "__main__":
    small, large = measure(100), measure(1000)
    for unit, one, other in zip(("seconds", "GB"), small, large, strict=True):
        print(f"{one:.1f} and {other:.1f} {unit}: {other / one:.1f} times")
