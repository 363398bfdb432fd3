"""The paper's two towers, built by the robot from camera images. It is not told how big the cubes are.

A tower 12 high stands already, but no tower 13 high can be made of the cubes that it leaves over.
To watch: sail blocks demos/two_towers_by_sight.py:problem --physics --noise 0.1 --meddle 1 --html replay.html
"""

from sail_leap import *
from sail_leap.handeye import TABLE, Problem, on, size, solve
from sail_leap.handeye.physics import PhysicsWorld

SIZES = {"a": 3, "b": 4, "c": 4, "d": 5, "e": 6, "f": 6}


@rule
def top_at(block, cm):
    """The block's top is so high above the table."""
    stacked = exists(
        lambda below, base, own: (
            on(block, below) & top_at(below, base) & size(block, own) & (cm == base + own)
        )
    )
    return (on(block, TABLE) & size(block, cm)) | stacked


def two_towers(one, other):
    return top_at(one, 12) & ~on(ANY, one) & top_at(other, 13) & ~on(ANY, other)


def problem():
    start = [["b", "a", "d"], ["e", "c"], ["f"]]
    return Problem.from_towers(start, two_towers, sizes=SIZES, name="two towers")


def show(heading, scene):
    """`scene` has each block's support."""
    above = {support: block for block, support in scene.items()}
    towers = [[block] for block in scene if scene[block] is TABLE]
    for tower in towers:
        while tower[-1] in above:
            tower.append(above[tower[-1]])
    print(heading)
    stacks = [sorted(SIZES[block] for block in tower) for tower in towers]
    for sizes in sorted(stacks, key=sum, reverse=True):
        print(f"  a tower {sum(sizes)} high, of", " + ".join(map(str, sizes)))


if __name__ == "__main__":
    show("At the start:", problem().start)
    outcome = solve(problem(), world=PhysicsWorld, noise=0.1, meddle=1)
    show("At the end:", outcome.final)
    print("solved:", outcome.solved)
