"""Telling whether a rule's function would now build another body, as when a global has been rebound.

A search builds each body afresh, so tables that are kept must notice what it would. Building a body takes
about a third as long as following a small change, and a model may have dozens. But most functions only put
items into triples. For those it is enough to see that their outer names still have the same values.
"""

from __future__ import annotations

from functools import partial
from operator import is_
from types import FunctionType
from typing import Any

from leap.language.expressions import Var
from leap.language.items import datum_changes
from leap.search.templates import global_names_if_plain, is_inert
from leap.store import Store
from matching.rules.programs import Draft, Rule, RuleSource, draft_of


class BodyCheck:
    def __init__(self, rule: Rule, draft: Draft) -> None:
        self._rule = rule
        self._draft = draft
        self._global_names = global_names_if_plain(rule.function)
        self._note_what_it_reads()

    def would_differ(self, store: Store) -> bool:
        if self._reads_the_same():
            return False
        with store:
            fresh = draft_of(self._rule, signature=[])
        self._note_what_it_reads()
        return fresh.recipe != self._draft.recipe or not _is_the_same(fresh.values, self._draft.values)

    def _note_what_it_reads(self) -> None:
        self._datum_changes = datum_changes()  # It may read the datum of an outer item.
        self._values: list[Any] | None = None  # None if they do not tell what it builds.
        if self._global_names is not None:
            values = self._outer_values()
            if all(is_inert(value) or self._is_a_callee(value) for value in values):
                self._values = values

    def _reads_the_same(self) -> bool:
        if self._values is None or self._datum_changes != datum_changes():
            return False
        return all(map(is_, self._values, self._outer_values()))

    def _outer_values(self) -> list[Any]:
        """A built-in stands as None."""
        function: Any = self._rule.function
        return [*map(function.__globals__.get, self._global_names or ()), *_closed_over(function)]

    def _is_a_callee(self, value: object) -> bool:
        wrapped = getattr(value, "__wrapped__", None)
        return any(wrapped is callee.function for callee in self._draft.callees.values())


def _closed_over(function: FunctionType) -> list[Any]:
    return [cell.cell_contents for cell in function.__closure__ or ()]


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
    return [function.__defaults__, function.__kwdefaults__, *_closed_over(function)]
