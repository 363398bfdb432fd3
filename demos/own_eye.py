"""An eye of one's own for the robot with physics: a block is the middle of the pixels that have its colour.

Also try: sail blocks --physics --eye demos/own_eye.py:middles --html replay.html
"""

import numpy as np

from sail_leap.handeye import Pose, Problem, solve
from sail_leap.handeye.physics import PhysicsWorld, Picture, View


def points_of(paint: tuple[int, int, int], view: View) -> np.ndarray:
    """Shade changes a pixel's brightness, but not the shares of its red, green and blue."""
    shares = view.colour / view.colour.sum(axis=2, keepdims=True)
    return view.points(np.abs(shares - np.divide(paint, sum(paint))).sum(axis=2) < 0.1)


def middles(picture: Picture) -> tuple[dict[str, Pose], dict[str, float]]:
    """Each block's pose and size. It takes every block to stand square, so it is lost if one falls."""
    poses = {}
    sizes = {}
    for block, paint in picture.colours.items():
        points = np.concatenate([points_of(paint, view) for view in picture.views])
        if len(points) > 20:
            low, high = np.percentile(points, [2, 98], axis=0)
            poses[block] = Pose(*(low + high) / 2)
            sizes[block] = 100 * (high - low).mean()  # In centimetres.
    return poses, sizes


if __name__ == "__main__":
    problem = Problem.from_towers(["ab", "c"], ["cba"], sizes={"a": 3, "c": 5})
    outcome = solve(problem, world=PhysicsWorld, eye=middles)
    print("solved:", outcome.solved, *outcome.plan)
