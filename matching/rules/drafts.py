"""Calling a rule's function, to get its body.

What a body refers to may have changed since the last search: a global may have been rebound, say. So as a
rule the function is called again. But that is a third of a small search's time, and most functions only put
items into triples. For those it is enough to see that their outer names still have the same values.
"""

from __future__ import annotations

from collections.abc import Callable
from inspect import unwrap
from itertools import repeat
from operator import is_
from os.path import basename
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

from leap.errors import SearchError
from leap.language.conditions import Source, as_condition
from leap.language.expressions import Var
from leap.language.items import Item
from leap.language.nodes import Recipe
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.search.scope import Scope
from leap.search.sources import OwnSource
from leap.search.templates import global_names_if_plain, is_inert
from matching.procedures.parameters import Parameters
from matching.rules.clauses import Best

if TYPE_CHECKING:
    from matching.rules.programs import Latest

_MOST_RULES = 10_000
_UNKNOWN = object()  # For a built-in, which might search the store, and for a name without a value.
_VALUES = ATOMS | {bool, float}


class Rule(Parameters):
    """What @rule has made of a function."""

    __slots__ = ("best", "last_build", "latest", "variables")

    def __init__(self, function: Callable[..., Any], best: tuple[str, bool] | None) -> None:
        """`best` names the parameter of which only one value is kept, and says whether that is the least."""
        super().__init__(function, "@rule")
        self.best = None
        if best is not None:
            name, is_least = best
            if name not in self.names:
                option = "min" if is_least else "max"
                heading = f"{self.function_name}({', '.join(self.names)})"
                raise TypeError(
                    f"@rule({option}=…) needs the name of a parameter of {heading}, but got {name!r}."
                )
            self.best = Best(self.names.index(name), is_least)
        self.variables = tuple(map(Var, self.names))
        self.last_build: Build | None = None  # If that may serve again.
        self.latest: Latest | None = None

    @property
    def place(self) -> str:
        """Such as "rules.py:9". It is empty if the program has no such line."""
        function = unwrap(self.function)
        code = getattr(function, "__code__", None)
        if code is None or str(function.__module__).startswith("sail_leap."):
            return ""
        if "ipykernel_" in code.co_filename:  # The file of a notebook's cell has only a number for a name.
            return f"line {code.co_firstlineno} of its cell"
        return f"{basename(code.co_filename)}:{code.co_firstlineno}"


class RuleSource(OwnSource):
    """A call of a rule, as far as the checks need to know it. RuleCall adds the solving."""

    __slots__ = ("is_nested", "rule")
    rule: Rule
    is_nested: bool  # Inside a rule's body, which lives for one evaluation only.

    def nested_copy(self) -> RuleSource:
        """For another search, which must not have this one's tables."""
        raise NotImplementedError


class Draft(NamedTuple):
    """A rule's body, built for one search."""

    name: str
    recipe: Recipe
    values: list[Any]
    callees: dict[int, Rule]  # By slot.


Drafts = dict[Rule, Draft]


def drafts_of(roots: list[Rule], signature: list[object]) -> Drafts:
    """Of these rules and all that they lead to. What tells them from others is appended to `signature`."""
    drafts: Drafts = {}
    pending = roots.copy()
    while pending:
        rule = pending.pop()
        if rule not in drafts:
            build = build_of(rule)
            signature += build.signature
            drafts[rule] = draft = build.draft_for_a_search()
            pending += draft.callees.values()
            if len(drafts) > _MOST_RULES:
                raise SearchError(
                    f"The rule {rule.function_name} seems to be defined anew by each call. Define it once, "
                    "and pass what varies as an argument."
                )
    return drafts


class Build:
    """What one call of a rule's function gave."""

    __slots__ = (
        "_code",
        "_function",
        "_global_names",
        "_values_then",
        "draft",
        "may_serve_again",
        "signature",
    )

    def __init__(self, rule: Rule) -> None:
        self.signature: list[object] = []
        self.draft = _draft(rule, self.signature)
        self.may_serve_again = False
        function = rule.function
        if type(function) is not FunctionType:
            return
        self._function = function
        self._code = function.__code__  # A notebook's autoreload may replace it.
        self._global_names = global_names_if_plain(self._code)
        if self._global_names is not None:
            self._values_then = self._outer_values()
            self.may_serve_again = all(map(is_inert, self._values_then)) and has_only_terms(self.draft)

    def _outer_values(self) -> list[object]:
        values = list(map(self._function.__globals__.get, self._global_names or (), repeat(_UNKNOWN)))
        for cell in self._function.__closure__ or ():
            try:
                values.append(cell.cell_contents)
            except ValueError:  # Calling the function will say which name has no value.
                values.append(_UNKNOWN)
        return values

    def is_current(self) -> bool:
        """Whether another call is sure to give the same."""
        if not self.may_serve_again or self._function.__code__ is not self._code:
            return False
        return all(map(is_, self._values_then, self._outer_values()))

    def draft_for_a_search(self) -> Draft:
        name, recipe, values, callees = self.draft
        if self.may_serve_again:
            values = values.copy()
            for slot in callees:
                values[slot] = values[slot].nested_copy()
        return Draft(name, recipe, values, callees)


def build_of(rule: Rule) -> Build:
    build = rule.last_build
    if build is None or not build.is_current():
        build = Build(rule)
        rule.last_build = build if build.may_serve_again else None
    return build


def _draft(rule: Rule, signature: list[object]) -> Draft:
    scope = Scope()
    callees = {}
    scope.declare(rule.variables)
    recipe = scope.lower_condition(as_condition(rule.call(rule.variables)))
    signature.append(recipe)
    for slot, value in enumerate(scope.values):
        kind = type(value)
        if kind in _VALUES:
            signature += (kind, value)
        elif isinstance(value, RuleSource):
            value.is_nested = True
            callees[slot] = value.rule
            signature.append(value.rule)
        elif isinstance(value, Source):
            signature.append(object())  # It may say each time that it reads something else.
        elif kind is not Var:
            signature.append((kind, _spelling(value)))
    return Draft(rule.function_name, recipe, scope.values, callees)


def has_only_terms(draft: Draft) -> bool:
    return all(isinstance(value, Var | RuleSource) or _spelling(value) for value in draft.values)


def _spelling(value: object) -> object:
    """None for what is not a term."""
    if isinstance(value, Item):
        return type(value), id(value), value
    if type(value) in _VALUES:
        return type(value), value
    if type(value) is tuple or type(value) is Triple:
        parts = tuple(map(_spelling, value))
        return None if None in parts else (type(value), parts)
    return None
