"""`tileworm compare` on stored results, start-up and checks included, beside the release.

That is taken from the checkout's history. The results are fixtures that both versions can read.
"""

import io
import os
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.row import Row

ROOT = Path(__file__).parents[1]
RELEASE = "69b24eb"
STORED = ("with-limit", "measured")
REPEATS = 3


def cpu_seconds(source: Path, results: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(source)}
    words = [sys.executable, "-m", "tileworm", "compare", results.name]
    began = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(words, cwd=results.parent, env=environment, check=True, capture_output=True)
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime - began.ru_utime - began.ru_stime


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(scratch) / "release"
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        for name in STORED:
            results = Path(scratch) / name
            shutil.copytree(ROOT / "tests" / "fixtures" / "format-1" / name, results)
            times = [
                [cpu_seconds(each, results) for each in (ROOT, release)] for _ in range(REPEATS)
            ]
            ours, theirs = map(min, zip(*times, strict=True))
            rows.append(
                Row(f"The report of the stored job `{name}`", ours, "the release", theirs, "s")
            )
    return rows
