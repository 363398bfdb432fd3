"""Telling whether a rule's function would now build another body, as when a global has been rebound.

A search would use the new body, so tables that are kept must notice it too.
"""

from __future__ import annotations

from functools import partial
from types import FunctionType
from typing import Any

from leap.language.expressions import Var
from leap.store import Store
from matching.rules.drafts import Build, Draft, Rule, RuleSource, build_of


class BodyCheck:
    def __init__(self, rule: Rule, draft: Draft) -> None:
        self._rule = rule
        self._draft = draft
        self._build: Build | None = None  # The latest that has come out the same.

    def would_differ(self, store: Store) -> bool:
        if self._build is not None and self._build.is_current():
            return False
        with store:
            build = build_of(self._rule)
        fresh = build.draft
        if fresh.recipe != self._draft.recipe or not _is_the_same(fresh.values, self._draft.values):
            return True
        self._build = build
        return False


def _is_the_same(new: Any, old: Any) -> bool:
    """Each building makes its own variables, calls and lambdas, so those are compared by what they do."""
    if new is old:
        return True
    if type(new) is not type(old):
        return False
    if isinstance(new, Var):
        return True
    if isinstance(new, RuleSource):
        return new.rule is old.rule
    if isinstance(new, list | tuple):
        return len(new) == len(old) and all(map(_is_the_same, new, old))
    if isinstance(new, FunctionType):
        return new.__code__ is old.__code__ and _is_the_same(_held_by(new), _held_by(old))
    if isinstance(new, partial):
        return _is_the_same((new.func, new.args, new.keywords), (old.func, old.args, old.keywords))
    return bool(new == old)


def _held_by(function: FunctionType) -> list[Any]:
    closed_over = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__defaults__, function.__kwdefaults__, *closed_over]
