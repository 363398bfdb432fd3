"""Patterns over nested sequences: PLANNER's MATCHLESS and MLISP2's LET in one."""

from matching.patterns.matches import alt, both, matches, neg, opt, pattern, rep, satisfies, seg
from matching.patterns.parts import Pattern
from sail_leap._publish import publish

__all__ = ["Pattern", "alt", "both", "matches", "neg", "opt", "pattern", "rep", "satisfies", "seg"]
publish(__name__)
