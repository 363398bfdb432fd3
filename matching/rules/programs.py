"""A rule with all that it calls, checked as a whole.

Bodies are built afresh for each search, since what they refer to may have changed. That is quick. The checks
are not, so their result is kept for as long as the bodies come out the same.
"""

from __future__ import annotations

from collections.abc import Callable, Container
from inspect import unwrap
from os.path import basename
from typing import Any, NamedTuple

from leap.errors import SearchError
from leap.language.conditions import Source, as_condition
from leap.language.expressions import Var
from leap.language.items import Item
from leap.language.nodes import Recipe, Solve, plan_from
from leap.language.plans import conditions_in
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.search.scope import Scope
from leap.search.sources import Footprint, OwnSource, combined, footprint_of
from matching.procedures.parameters import Parameters
from matching.rules.clauses import Best, Body, is_open

_MOST_RULES = 10_000
_VALUES = ATOMS | {bool, float}


class Rule(Parameters):
    """What @rule has made of a function."""

    __slots__ = ("best", "latest", "variables")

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
        self.latest: Program | None = None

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


class Draft(NamedTuple):
    """A rule's body, built for one search."""

    name: str
    recipe: Recipe
    values: list[Any]
    callees: dict[int, Rule]  # By slot.


Drafts = dict[Rule, Draft]


class Program(NamedTuple):
    """The checked bodies of a rule and of all that it leads to. Their values are in the drafts."""

    signature: list[object]  # Equal for drafts that differ at most in their functions and other objects.
    bodies: dict[Rule, Body]
    footprint: Footprint
    is_pure: bool  # Its answers follow from the signature and the store alone.


def program_of(root: Rule) -> tuple[Program, Drafts]:
    signature: list[object] = []
    drafts = drafts_of([root], signature)
    program = root.latest
    if program is None or program.signature != signature:
        program = root.latest = checked_program(root, drafts, signature)
    return program, drafts


def drafts_of(roots: list[Rule], signature: list[object]) -> Drafts:
    """Of these rules and all that they lead to. What tells them from others is appended to `signature`."""
    drafts: Drafts = {}
    pending = roots.copy()
    while pending:
        rule = pending.pop()
        if rule not in drafts:
            drafts[rule] = draft = draft_of(rule, signature)
            pending += draft.callees.values()
            if len(drafts) > _MOST_RULES:
                raise SearchError(
                    f"The rule {rule.function_name} seems to be defined anew by each call. Define it once, "
                    "and pass what varies as an argument."
                )
    return drafts


def draft_of(rule: Rule, signature: list[object]) -> Draft:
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


def checked_program(root: Rule | None, drafts: Drafts, signature: list[object]) -> Program:
    callers: dict[Rule, list[Rule]] = {rule: [] for rule in drafts}
    for rule, draft in drafts.items():
        for callee in draft.callees.values():
            callers[callee].append(rule)
    cycles = _cycles_in(drafts, callers)

    # While its best values are still improving, only a rule's own recursion may see them.
    improving = cycles[root] if root is not None and root.best else set()
    bodies = {rule: _body_of(rule, draft, cycles[rule], improving) for rule, draft in drafts.items()}
    # The rules that need some argument bound or make up values, and all that lead to one.
    restricted = _leading_to([rule for rule in drafts if not is_open(bodies[rule])], callers, set())
    for rule, draft in drafts.items():
        open_calls = frozenset(slot for slot, callee in draft.callees.items() if callee not in restricted)
        bodies[rule] = bodies[rule]._replace(open_calls=open_calls)
        _refuse_recursion_through_negation(bodies[rule], draft)

    footprint = combined(
        [footprint_of(bodies[rule].plan, draft.values, draft.callees) for rule, draft in drafts.items()]
    )
    values = [value for draft in drafts.values() for value in draft.values]
    has_only_terms = all(isinstance(value, Var | RuleSource) or _spelling(value) for value in values)
    is_pure = has_only_terms and not (footprint.reads_datums or footprint.is_opaque)
    return Program(signature, bodies, footprint, is_pure)


def _leading_to(rules: list[Rule], callers: dict[Rule, list[Rule]], known: Container[Rule]) -> set[Rule]:
    """These rules, and all that lead to one of them without going through one that is `known`."""
    found = set(rules)
    for rule in rules:  # The list grows.
        for caller in callers[rule]:
            if caller not in found and caller not in known:
                found.add(caller)
                rules.append(caller)
    return found


def _cycles_in(drafts: Drafts, callers: dict[Rule, list[Rule]]) -> dict[Rule, set[Rule]]:
    """For each rule, itself and those that it leads to and that lead back (Kosaraju's algorithm)."""
    finished: dict[Rule, None] = {}  # Each after all that it calls, but for those that lead back to it.
    entered: set[Rule] = set()
    pending = [(rule, False) for rule in drafts]
    while pending:
        rule, is_leaving = pending.pop()
        if is_leaving:
            finished[rule] = None
        elif rule not in entered:
            entered.add(rule)
            pending.append((rule, True))
            pending += [(callee, False) for callee in drafts[rule].callees.values()]

    cycles: dict[Rule, set[Rule]] = {}
    for rule in reversed(finished):
        if rule not in cycles:
            cycle = _leading_to([rule], callers, known=cycles)
            cycles.update(dict.fromkeys(cycle, cycle))
    return cycles


def _body_of(rule: Rule, draft: Draft, cycle: set[Rule], improving: set[Rule]) -> Body:
    """A call of a rule with min= or max= is solved by itself first, unless it is among those `improving`."""
    callees = draft.callees.items()
    calls = {slot: callee for slot, callee in callees if not callee.best or callee in improving}
    return Body(
        plan=plan_from(draft.recipe),
        arity=len(rule.names),
        size=len(draft.values),
        calls=frozenset(calls),
        self_calls=frozenset(slot for slot, callee in calls.items() if callee is rule),
        recursive_calls=frozenset(slot for slot, callee in callees if callee in cycle),
        best=rule.best,
        best_calls=best_calls_among(draft.callees),
    )


def best_calls_among(callees: dict[int, Rule]) -> tuple[tuple[int, int], ...]:
    return tuple((slot, callee.best.position) for slot, callee in callees.items() if callee.best)


def _refuse_recursion_through_negation(body: Body, draft: Draft) -> None:
    for node, negations in conditions_in(body.plan):
        if negations and isinstance(node, Solve) and node.source in body.recursive_calls:
            raise SearchError(
                f"The rule {draft.name} depends on itself through ~{draft.values[node.source]!r}, so it has "
                "no definite answers. Under ~, optional() and aggregate(), a rule may call only rules that "
                'do not lead back to it. To say that all of something hold, see "All its alternatives are '
                'broken" in the manual (docs/search.md#all-its-alternatives-are-broken).'
            )
