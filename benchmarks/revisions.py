"""Our time over that of another commit, with the two taking turns."""

import os
import select
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import closing
from importlib import import_module
from pathlib import Path
from statistics import median

from benchmarks.harness import CASES, MODULES, Case, time_once

ROOT = Path(__file__).parent.parent
# An earlier commit may need hours for a case that was quadratic then. It gets so many times our time.
PATIENCE = 10
LEAST_PATIENCE_IN_SECONDS = 10
FAILED = "cannot run it:"


class Worker:
    """A job that times cases, with the packages in one folder."""

    def __init__(self, folder: str | Path) -> None:
        self._folder = folder
        self._job: subprocess.Popen | None = None

    def time(self, case: Case, limit: float | None = None) -> float:
        """Raises TimeoutError after `limit` seconds, and NotImplementedError if it cannot run the case."""
        if self._job is None:
            self._job = self._start()
        print(case.name, file=self._job.stdin, flush=True)
        has_answered, _, _ = select.select([self._job.stdout], [], [], limit)
        if not has_answered:
            self._job.kill()
            self.close()
            raise TimeoutError
        answer = self._job.stdout.readline().strip()
        if answer.startswith(FAILED):
            raise NotImplementedError(answer)
        return float(answer)

    def close(self) -> None:
        if self._job is not None:
            self._job.communicate()
            self._job = None

    def _start(self) -> subprocess.Popen:
        command = [sys.executable, "-m", "benchmarks.revisions"]
        environment = {**os.environ, "PYTHONPATH": str(self._folder), "PYTHONDONTWRITEBYTECODE": ""}
        pipe = subprocess.PIPE
        return subprocess.Popen(
            command, cwd=self._folder, env=environment, stdin=pipe, stdout=pipe, text=True
        )


def report_against(commit: str, cases: Iterable[Case], rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", commit, "leap", "processes", "events", "matching", "sail_leap"]
        packages = subprocess.run(archive, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=packages, check=True)
        Path(folder, "benchmarks").symlink_to(ROOT / "benchmarks")
        with closing(Worker(ROOT)) as ours, closing(Worker(folder)) as theirs:
            for case in cases:
                print(f"{case.name:62} {comparison(case, ours, theirs, rounds)}", flush=True)


def comparison(case: Case, ours: Worker, theirs: Worker, rounds: int) -> str:
    # The first run of each builds the data, and warms up.
    start = time.monotonic()
    ours.time(case)
    limit = max(PATIENCE * (time.monotonic() - start), LEAST_PATIENCE_IN_SECONDS)
    try:
        theirs.time(case, limit)
    except NotImplementedError as error:
        return f"that commit {error}"
    except TimeoutError:
        return f"that commit was stopped after {limit:.0f} s"
    ratios = [ours.time(case) / theirs.time(case) for _ in range(rounds)]
    return f"{median(ratios):5.2f}  ({min(ratios):.2f} to {max(ratios):.2f})"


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
        except (AttributeError, ImportError, KeyError, NameError, TypeError) as error:
            print(f"{FAILED} {error!r}", flush=True)  # It may need a name or an argument that came later.


if __name__ == "__main__":
    serve()
