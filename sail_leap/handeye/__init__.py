"""A simulated hand-eye robot in the blocks world, and the words for writing its strategy.

print(solve(Problem.from_towers([["a", "b"]], [["b", "a"]]), hands=2, slip=0.1))
"""

from sail_leap._publish import publish
from sail_leap.handeye._model.moves import belongs_on, can_move, misplaced, move
from sail_leap.handeye._model.outcome import Outcome
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE, on
from sail_leap.handeye._pddl.reader import read_problem
from sail_leap.handeye._robot.solve import solve

__all__ = [
    "HAND",
    "TABLE",
    "Outcome",
    "Problem",
    "belongs_on",
    "can_move",
    "misplaced",
    "move",
    "on",
    "read_problem",
    "solve",
]
publish(__name__)
