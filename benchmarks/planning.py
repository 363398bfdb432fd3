"""`sail plan` beside pyperplan and Fast Downward: python -m benchmarks.planning FOLDER

FOLDER holds expected.tsv, with the columns folder, problem and optimal_cost, and those folders, each with its
domain.pddl. Each time is the CPU time of a whole command. Fast Downward runs if up-fast-downward is
installed.
"""

import argparse
import csv
import json
import resource
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path


def timed(arguments: list, folder: str, limit: float) -> tuple[float, str | None]:
    """Its output is None if it failed or ran out of time."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    try:
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return limit, None
    return sum(
        resource.getrusage(resource.RUSAGE_CHILDREN)[:2]
    ) - before, None if done.returncode else done.stdout


def peers(optimal: bool) -> dict[str, list]:
    files = ["domain.pddl", "problem.pddl"]
    search, heuristic = ("astar", "lmcut") if optimal else ("gbf", "hff")
    commands = {"pyperplan": ["-m", "pyperplan", "-s", search, "-H", heuristic, *files]}
    if spec := find_spec("up_fast_downward"):
        driver = Path(spec.origin).with_name("downward") / "fast-downward.py"
        commands["Fast Downward"] = [driver, "--alias", "seq-opt-lmcut" if optimal else "lama-first", *files]
    return commands


def report(domain: Path, problem: Path, optimum: str | None, limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(domain, Path(folder, "domain.pddl"))
        shutil.copy(problem, Path(folder, "problem.pddl"))
        command = ["-m", "sail_leap", "plan", "domain.pddl", "problem.pddl", "--json"]
        ours, output = timed(command + ["--optimal"] * bool(optimum), folder, limit)
        cost = "no plan" if output is None else f"cost {json.loads(output)['cost']:g}"
        cost += f" of {optimum}" * bool(optimum)
        line = f"{domain.parent.name + '/' + problem.name:42}{cost:15}{ours:5.1f} s"
        for name, arguments in peers(bool(optimum)).items():
            theirs, output = timed(arguments, folder, limit)
            ratio = f"{'under ' * (theirs == limit)}{ours / theirs:.2f} of {theirs:.1f} s"
            line += f"  {name}: {'refused' if output is None and theirs != limit else ratio}"
    print(line, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.planning", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--limit", type=float, default=30, help="seconds for each command")
    options = parser.parse_args()
    with open(options.folder / "expected.tsv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row, optimum in [(row, None) for row in rows] + [
        (row, row["optimal_cost"]) for row in rows if row["optimal_cost"]
    ]:
        folder = options.folder / row["folder"]
        report(folder / "domain.pddl", folder / row["problem"], optimum, options.limit)


main()
