"""A rule with all that it calls, checked as a whole.

Bodies are built afresh for each search, since what they refer to may have changed. That is quick. The checks
are not, so their result is kept for as long as the bodies come out the same.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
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
    __slots__ = ("best", "latest", "variables")

    def __init__(self, function: Callable[..., Any], best: tuple[str, bool] | None) -> None:
        """`best` names the parameter of which only one value is kept, and says whether that is the least."""
        super().__init__(function, "@rule")
        if best is not None and best[0] not in self.names:
            raise TypeError(
                f"@rule({'min' if best[1] else 'max'}=…) needs the name of a parameter of "
                f"{self.function_name}"
                f"({', '.join(self.names)}), but got {best[0]!r}."
            )
        self.best = None if best is None else Best(self.names.index(best[0]), best[1])
        self.variables = tuple(map(Var, self.names))
        self.latest: Program | None = None


class Call(OwnSource):
    __slots__ = ("is_nested", "rule")
    rule: Rule
    is_nested: bool  # Inside a rule's body, which lives for one evaluation only.


class Draft(NamedTuple):
    """A rule's body, built for one search."""

    recipe: Recipe
    values: list[Any]
    callees: dict[int, Rule]  # By slot.


Drafts = dict[Rule, Draft]


class Program(NamedTuple):
    signature: list[object]  # Equal for drafts that differ at most in their functions and other objects.
    bodies: dict[Rule, Body]
    footprint: Footprint
    is_pure: bool  # Its answers follow from the signature and the store alone.


def program_of(root: Rule) -> tuple[Program, Drafts]:
    drafts: Drafts = {}
    signature: list[object] = []
    pending = [root]
    while pending:
        if (rule := pending.pop()) not in drafts:
            drafts[rule] = draft = _draft(rule, signature)
            pending += draft.callees.values()
            if len(drafts) > _MOST_RULES:
                raise SearchError(
                    f"The rule {rule.function_name} seems to be defined anew by each call. Define it once, "
                    "and pass what varies as an argument."
                )
    program = root.latest
    if program is None or program.signature != signature:
        program = root.latest = _checked(root, drafts, signature)
    return program, drafts


def _draft(rule: Rule, signature: list[object]) -> Draft:
    scope, callees = Scope(), {}
    scope.declare(rule.variables)
    recipe = scope.lower_condition(as_condition(rule.call(rule.variables)))
    signature.append(recipe)
    for slot, value in enumerate(scope.values):
        if (kind := type(value)) in _VALUES:
            signature += (kind, value)
        elif isinstance(value, Call):
            value.is_nested, callees[slot] = True, value.rule
            signature.append(value.rule)
        elif kind is not Var:
            # Another source may say each time that it reads something else.
            signature.append(object() if isinstance(value, Source) else (kind, _spelling(value)))
    return Draft(recipe, scope.values, callees)


def _spelling(value: object) -> object:
    """None for what is not a term."""
    if type(value) in _VALUES or isinstance(value, Item):
        return type(value), id(value) if isinstance(value, Item) else None, value
    if type(value) is tuple or type(value) is Triple:
        parts = tuple(map(_spelling, value))
        return None if None in parts else (type(value), parts)
    return None


def _checked(root: Rule, drafts: Drafts, signature: list[object]) -> Program:
    def callers_of(rules: Iterable[Rule]) -> set[Rule]:
        """These rules, and all that lead to one of them."""
        found, fresh = set[Rule](), list(rules)
        while fresh:
            found.update(fresh)
            fresh = [r for r in drafts if r not in found and not found.isdisjoint(drafts[r].callees.values())]
        return found

    # While its best values are still improving, only a rule's own recursion may see them.
    improving = callers_of([root]) if root.best else set()
    bodies = {}
    for rule, (recipe, values, callees) in drafts.items():
        calls = {
            slot: callee for slot, callee in callees.items() if callee.best is None or callee in improving
        }
        own = frozenset(slot for slot, callee in calls.items() if callee is rule)
        bests = tuple((slot, callee.best.position) for slot, callee in calls.items() if callee.best)
        bodies[rule] = Body(
            plan_from(recipe), len(rule.names), len(values), frozenset(calls), own, rule.best, bests
        )
    restricted = callers_of(rule for rule in drafts if not is_open(bodies[rule]))
    for rule, (_, values, callees) in drafts.items():
        open_calls = frozenset(slot for slot, callee in callees.items() if callee not in restricted)
        bodies[rule] = body = bodies[rule]._replace(open_calls=open_calls)
        for node, negations in conditions_in(body.plan):
            if negations and isinstance(node, Solve) and callees.get(node.source) in callers_of([rule]):
                raise SearchError(
                    f"The rule {rule.function_name} depends on itself through ~{values[node.source]!r}, so "
                    "it has no definite answers. Under ~, optional() and aggregate(), a rule may call only "
                    "rules that do not lead back to it."
                )
    footprint = combined(
        [footprint_of(bodies[r].plan, each.values, each.callees) for r, each in drafts.items()]
    )
    constants = [v for each in drafts.values() for v in each.values if not isinstance(v, Var | Call)]
    is_pure = not (footprint.reads_datums or footprint.is_opaque or None in map(_spelling, constants))
    return Program(signature, bodies, footprint, is_pure)
