"""Measure the hand-eye robot against its targets. Exits with 1 if one is missed.

For how the cost of mishaps grows with the blocks, run: python -m benchmarks --scaling robot
"""

import argparse
import csv
import math
import random
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.harness import Race, case
from sail_leap.handeye import AbstractWorld, Outcome, Pose, Problem, read_problem, solve
from sail_leap.handeye._planning.cycle_cuts import hit_all_cycles

FAULTS = {"hands": 2, "slip": 0.1, "noise": 0.05, "meddle": 3}
BLOCK = 0.04  # Its width in metres, in the world with physics.
Result = tuple[str, bool]


class Row(NamedTuple):
    problem: Problem
    published: int
    outcome: Outcome


def random_problem(blocks: int, towers: int, seed: int) -> Problem:
    chance = random.Random(seed)
    orders = [chance.sample([f"b{number}" for number in range(blocks)], blocks) for _ in range(2)]
    start, goal = ([order[first::towers] for first in range(towers)] for order in orders)
    return Problem.from_towers(start, goal)


def timed(problem: Problem, **options: object) -> tuple[Outcome, float]:
    start = time.process_time()
    return solve(problem, **options), time.process_time() - start


def solve_listed(folder: Path) -> list[Row]:
    with open(folder / "expected.tsv", encoding="utf-8", newline="") as file:
        _, *listed = csv.reader(file, delimiter="\t")
    rows = []
    for name, _, published in listed:
        problem = read_problem(folder / name)
        rows.append(Row(problem, int(published), outcome := solve(problem)))
        print(f"  {folder.name}/{name:18} published {published:>4}  {outcome}", flush=True)
    return rows


def competitions(data: Path) -> Iterator[Result]:
    old, new = solve_listed(data / "ipc2000"), solve_listed(data / "ipc2023")
    best = sum(row.outcome.optimal and row.outcome.actions == row.published for row in old)
    yield f"2000: {best} of {len(old)} optimal and proved so (all)", best == len(old)
    short = sum(row.outcome.solved and row.outcome.actions <= row.published for row in new)
    yield f"2023: {short} of {len(new)} no longer than published (all)", short == len(new)
    ours, theirs = sum(row.outcome.actions for row in new), sum(row.published for row in new)
    yield f"2023: {ours} actions against {theirs}, {1 - ours / theirs:.1%} fewer (10%)", ours <= 0.9 * theirs
    ratios = [solve(row.problem, hands=2).seconds / row.outcome.seconds for row in new]
    yield f"2023: two hands take {min(ratios):.2f} to {max(ratios):.2f} of the time (0.7)", max(ratios) <= 0.7


def generated() -> Iterator[Result]:
    proved = sum(solve(random_problem(50, 1 + seed % 20, seed)).optimal for seed in range(200))
    yield f"50 blocks: {proved} of 200 proved optimal (all)", proved == 200
    runs = [timed(random_problem(500, towers, seed=0)) for towers in (1, 5, 20, 50, 250)]
    costs, solved = [cost for _, cost in runs], all(outcome.solved for outcome, _ in runs)
    yield f"500 blocks: {min(costs):.1f} to {max(costs):.1f} s of CPU time (10)", solved and max(costs) <= 10
    reached = sum(
        solve(random_problem(20, 1 + seed % 6, seed), **FAULTS, seed=seed).solved for seed in range(200)
    )
    yield f"20 blocks with faults: {reached} of 200 reach the goal (198)", reached >= 198


def scaling() -> Iterator[Result]:
    for height in (2, 10, 100, 5000):
        (small, little), (large, much) = (
            timed(random_problem(blocks, max(blocks // height, 1), seed=0)) for blocks in (500, 5000)
        )
        growth = much / little / (large.actions / small.actions)
        yield (
            f"towers up to {height} high: {little:.1f} s for 500 blocks, {much:.1f} s for 5,000; "
            f"an action costs {growth:.1f} times as much (2)",
            small.solved and large.solved and growth <= 2,
        )


def dropping(slips: int) -> type[AbstractWorld]:
    """A world whose hand drops exactly so many blocks, evenly spread over the run."""

    class Dropping(AbstractWorld):
        def __init__(self, problem, **settings):
            super().__init__(problem, **settings)
            self.grips = 0
            self.doomed = {len(problem.start) * number // slips for number in range(1, slips + 1)}

        def grip(self, hand, block):
            self.grips += 1
            self._slip = float(self.grips in self.doomed)
            return super().grip(hand, block)

    return Dropping


def mishaps(blocks: int, **faults: object) -> Race:
    problem = random_problem(blocks, towers=round(math.sqrt(blocks)), seed=0)

    def ours():
        hit_all_cycles.cache_clear()  # Otherwise only the first round would search for a plan.

        def work():
            if not solve(problem, **faults).solved:
                raise AssertionError("The robot did not reach the goal.")

        return work

    return Race(ours, {}, blocks)


case("robot, 10 slips", 100)(partial(mishaps, world=dropping(10)))
case("robot, noise 0.05", 100)(partial(mishaps, noise=0.05))
case("robot, 10 slips and noise 0.05", 100)(partial(mishaps, world=dropping(10), noise=0.05))


def is_covered(pose: Pose, poses: dict[str, Pose]) -> bool:
    return any(math.dist(other[:3], (pose.x, pose.y, pose.z + BLOCK)) < BLOCK / 2 for other in poses.values())


def physics() -> Iterator[Result]:
    from sail_leap.handeye.physics import PhysicsWorld

    errors, in_towers = [], []

    class Judged(PhysicsWorld):
        def eye(self, picture):
            seen, truth = super().eye(picture), self.poses()
            for block, pose in seen.items():
                errors.append(1000 * math.dist(pose[:3], truth[block][:3]))
                if is_covered(truth[block], truth):
                    in_towers.append(errors[-1])
            return seen

    runs = []
    for seed in range(100):
        problem = random_problem(4 + seed % 5, 1 + seed // 5 % 4, seed)
        runs.append(timed(problem, world=Judged, noise=0.1, meddle=1, seed=seed))
        print(f"  seed {seed:2}  {runs[-1][1]:4.1f} s  {runs[-1][0]}", flush=True)
    reached, costs = sum(outcome.solved for outcome, _ in runs), [cost for _, cost in runs]
    yield f"physics: {reached} of 100 reach the goal (95)", reached >= 95
    yield (
        f"physics: median {median(costs):.1f} s of CPU time, worst {max(costs):.1f} s (30)",
        max(costs) <= 30,
    )
    for which, some in {"all blocks": errors, "blocks under another": in_towers}.items():
        yield f"physics: median pose error {median(some):.2f} mm for {which} (2)", median(some) < 2


def main() -> int:
    parts = {"generated": generated, "scaling": scaling, "physics": physics}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.blocks", description=__doc__)
    parser.add_argument(
        "data",
        metavar="DATA_FOLDER",
        type=Path,
        nargs="?",
        help="holds ipc2000/ and ipc2023/, each with problems and an expected.tsv: file, blocks, actions",
    )
    parser.add_argument("--only", choices=parts, help="of the random problems, run only these")
    options, results = parser.parse_args(), []
    if options.data is not None:
        for year in ("ipc2000", "ipc2023"):
            if not (listing := options.data / year / "expected.tsv").is_file():
                parser.error(f"there is no {listing}")
        results += competitions(options.data)
    for name in [options.only] if options.only else parts:
        results += parts[name]()
    print("Each target is in parentheses.")
    for figure, met in results:
        print(f"{'met   ' if met else 'MISSED'} {figure}")
    return 0 if all(met for _, met in results) else 1


if __name__ == "__main__":
    sys.exit(main())
