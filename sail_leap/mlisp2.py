"""MLISP2's backtracking in straight-line code: select() an alternative, and fail() for the next."""

from matching.mlisp2.solutions import flush, pass_back, passed_back, select, solutions
from matching.procedures.failure import fail
from sail_leap._publish import publish

__all__ = ["fail", "flush", "pass_back", "passed_back", "select", "solutions"]
publish(__name__)
