"""PLANNER on the same store and search: goals, and theorems that are called by pattern."""

from matching.planner.goals import consequent, goal, hypothetical
from matching.planner.reactions import antecedent, assert_, erasing, use
from matching.planner.theorems import Theorem
from sail_leap._publish import publish

__all__ = ["Theorem", "antecedent", "assert_", "consequent", "erasing", "goal", "hypothetical", "use"]
publish(__name__)
