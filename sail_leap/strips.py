"""Classical planning: actions on the store, plans, and PDDL files."""

from matching.strips.actions import Change, Step, action
from matching.strips.planning import find_plan
from sail_leap._pddl.task import read_task
from sail_leap._publish import publish

__all__ = ["Change", "Step", "action", "find_plan", "read_task"]
publish(__name__)
