"""Thirty million synthetic snapshots, a file a day, from the folder to a stored dataset."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.timing import Lines, seconds

_SLOTS = 330_000
_DAYS = 91
_SENSORS = 6


def write_days(folder: Path) -> int:
    """Returns the number of failures. A failed disk's slot holds a new one the next day."""
    rng = np.random.default_rng(0)
    slot = np.arange(_SLOTS)
    serial = slot.copy()
    hours = rng.integers(0, 50_000, _SLOTS)
    fixed = {"vault_id": slot // 1_200, "pod_id": slot // 60 % 20, "pod_slot_num": slot % 60}
    model = pa.array(["Model A", "Model B", "Model C"]).take(slot // 1_200 % 3)
    failures = 0
    folder.mkdir()
    for day in pd.date_range("2024-01-01", periods=_DAYS).strftime("%Y-%m-%d"):
        failed = rng.random(_SLOTS) < 0.015 / 365
        columns = {
            "date": pa.repeat(day, _SLOTS),
            "serial_number": serial + 10**9,
            "model": model,
            "failure": failed.astype(int),
            **fixed,
            "smart_9_raw": hours,
            **{f"smart_{190 + number}_raw": rng.integers(100_000, size=_SLOTS) for number in range(_SENSORS)},
        }
        csv.write_csv(pa.table(columns), folder / f"{day}.csv", csv.WriteOptions(quoting_style="none"))
        serial[failed] = _SLOTS + failures + np.arange(failed.sum())
        hours = np.where(failed, 0, hours + 24)
        failures += int(failed.sum())
    return failures


def import_days(scratch: Path) -> Lines:
    folder = scratch / "synthetic snapshots"
    failures = write_days(folder)
    size = sum(file.stat().st_size for file in folder.iterdir())
    parse = seconds(lambda: [len(csv.read_csv(file)) for file in folder.iterdir()])
    started = time.perf_counter()
    command = [sys.executable, "-m", "spatialddc_core", "data", "add", str(folder), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        found = json.load(process.stdout)
        peak = os.wait4(process.pid, 0)[2].ru_maxrss
    took = time.perf_counter() - started
    yield "Snapshots (synthetic)", f"{_SLOTS * _DAYS:,} rows, {size / 1e9:.1f} GB"
    yield (
        "  import and store",
        f"{took:.0f} s, {peak / 1e6:.2f} GB: {took / parse:.1f} times parsing them alone",
    )
    yield "  failures read; written", f"{found['failures']:,}; {failures:,}"
