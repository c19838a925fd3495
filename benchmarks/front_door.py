"""The commands as a user meets them, start-up included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.row import Row

BIN = Path(sys.executable).parent


def wall_seconds(*words: object) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        subprocess.run([str(word) for word in words], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - began


def measure() -> list[Row]:
    job = (BIN / "tileworm", "run", "kagome-j1j2j3")
    wall_seconds(*job)  # compiles whatever is not yet compiled
    alone, on_two = wall_seconds(*job), wall_seconds(BIN / "mpirun", "-n", 2, *job)
    usage = min(wall_seconds(BIN / "tileworm", "--help") for _ in range(5))
    bare = min(wall_seconds(sys.executable, "-c", "import numpy") for _ in range(5))
    return [
        Row("`make run` once compiled, two ranks", on_two, "one process", alone, "s"),
        Row("`tileworm --help`", usage, "importing NumPy", bare, "s"),
    ]
