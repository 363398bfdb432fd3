"""Our time over that of another commit, with the two taking turns."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from statistics import median

from benchmarks.harness import CASES, MODULES, Case, time_once

ROOT = Path(__file__).parent.parent


def report_against(commit: str, cases: Iterable[Case], rounds: int) -> None:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        archive = ["git", "archive", commit, "leap", "processes", "events", "matching", "sail_leap"]
        packages = subprocess.run(archive, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=packages, check=True)
        Path(folder, "benchmarks").symlink_to(ROOT / "benchmarks")
        ours, theirs = (stack.enter_context(start_worker(each)) for each in (ROOT, folder))
        for case in cases:
            if timed(theirs, case) and timed(ours, case):  # Warms up too.
                ratios = [timed(ours, case) / timed(theirs, case) for _ in range(rounds)]
                print(
                    f"{case.name:52} {median(ratios):5.2f}  ({min(ratios):.2f} to {max(ratios):.2f})",
                    flush=True,
                )


def start_worker(folder: str | Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "benchmarks.revisions"]
    environment = {**os.environ, "PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=folder, env=environment, stdin=pipe, stdout=pipe, text=True)


def timed(worker: subprocess.Popen, case: Case) -> float:
    """0 if that commit cannot run the case."""
    print(case.name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def serve() -> None:
    for module in MODULES:
        try:
            import_module(f"benchmarks.{module}")
        except ImportError:
            continue  # It needs names that came later.
    cases, built = {case.name: case for case in CASES}, {}
    for name in map(str.strip, sys.stdin):
        try:
            if name not in built:
                built = {name: cases[name].build(cases[name].size)}
            print(time_once(built[name].ours)[0], flush=True)
        except (ImportError, KeyError, NameError):
            print(0, flush=True)


if __name__ == "__main__":
    serve()
