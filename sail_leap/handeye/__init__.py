"""A simulated hand-eye robot in the blocks world, and the words for writing its strategy.

print(solve(Problem.from_towers([["a", "b"]], [["b", "a"]]), hands=2, slip=0.1))
"""

from sail_leap._publish import publish
from sail_leap.handeye._model.layout import Point
from sail_leap.handeye._model.moves import belongs_on, can_move, misplaced, move
from sail_leap.handeye._model.poses import Pose
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE, on
from sail_leap.handeye._model.sizes import size
from sail_leap.handeye._model.world import Touch, World
from sail_leap.handeye._outcome import Outcome
from sail_leap.handeye._pddl.reader import read_problem
from sail_leap.handeye._robot.solve import solve
from sail_leap.handeye._worlds.abstract import AbstractWorld

__all__ = [
    "HAND",
    "TABLE",
    "AbstractWorld",
    "Outcome",
    "Point",
    "Pose",
    "Problem",
    "Touch",
    "World",
    "belongs_on",
    "can_move",
    "misplaced",
    "move",
    "on",
    "read_problem",
    "size",
    "solve",
]
publish(__name__)
