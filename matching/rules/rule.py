"""@rule: a named condition that may be recursive."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from functools import wraps
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition, Rows, Source, as_condition
from leap.language.expressions import Var
from leap.language.functions import as_function, refuse_generator
from leap.language.nodes import Solve, plan_from
from leap.language.plans import conditions_in
from leap.language.terms import Term
from leap.search.lambdas import vet_code
from leap.search.scope import Scope
from leap.search.sources import Footprint, OwnSource, combined, footprint_of
from leap.store import Store, tables_of
from leap.support.gc_pause import collector_paused
from matching.procedures.parameters import Parameters
from matching.rules.clauses import Body, is_open
from matching.rules.evaluation import Definition, Evaluation, Program

_MOST_RULES = 10_000


class RuleCall(OwnSource):
    __slots__ = ("_evaluation", "_good_for", "_reads", "is_nested", "rule")

    def __init__(self, rule: Parameters, arguments: tuple[Any, ...]) -> None:
        super().__init__(rule.function_name, arguments)
        self.rule = rule
        self.is_nested = False  # Inside a rule's body, which lives for one evaluation only.
        self._evaluation: Evaluation | None = None
        self._good_for: object = None  # The state of what its tables were filled from, if that can be told.
        self._reads: tuple[Term, ...] | None = None

    def for_search(self, scope: Scope) -> Source:
        # A copy, so that the tables last as long as this search and no longer.
        return RuleCall(self.rule, self.arguments)

    def footprint(self) -> Footprint:
        return _footprint_of(_program_of(self.rule))

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        is_current = self.is_nested or (
            self._good_for is not None and self._good_for == self._state_of(store)
        )
        if self._evaluation is None or not is_current:
            with store:
                program = _program_of(self.rule)
            self._evaluation, self._good_for = Evaluation(program, store), None
            footprint = _footprint_of(program)
            if not (footprint.reads_datums or footprint.reads_python):  # Those change unseen.
                self._reads = footprint.attributes
                self._good_for = self._state_of(store)
        mode = tuple([not isinstance(argument, Var) for argument in arguments])
        key = tuple([argument for argument in arguments if not isinstance(argument, Var)])
        one_will_do = not any(type(argument) is Var for argument in arguments)  # ANY arrives as a subclass.
        with nullcontext() if self._good_for is None else collector_paused():
            answers = self._evaluation.answers(self.rule, mode, key, one_will_do)
        yield from answers

    def _state_of(self, store: Store) -> object:
        tables = tables_of(store)
        return tables.version if self._reads is None else list(map(tables.state_of, self._reads))


def _define(rule: Parameters) -> Definition:
    scope = Scope()
    variables = tuple(map(Var, rule.names))
    scope.declare(variables)
    plan = plan_from(scope.lower_condition(as_condition(rule.call(variables))))
    callees = {}
    for node, _ in conditions_in(plan):
        if isinstance(node, Solve) and isinstance(call := scope.values[node.source], RuleCall):
            call.is_nested = True
            callees[node.source] = call.rule
    own = frozenset(slot for slot, callee in callees.items() if callee is rule)
    body = Body(plan, len(variables), len(scope.values), frozenset(callees), own)
    return Definition(rule.function_name, body, scope.values, callees)


def _program_of(root: Parameters) -> Program:
    """The definitions of a rule and of all that it calls."""
    program: dict[Any, Definition] = {}
    pending: list[Any] = [root]
    while pending:
        rule = pending.pop()
        if rule not in program:
            program[rule] = _define(rule)
            pending += program[rule].callees.values()
        if len(program) > _MOST_RULES:
            raise SearchError(
                f"The rule {rule.function_name} seems to be defined anew by each call. Define it once, and "
                "pass what varies as an argument."
            )
    restricted = _callers_of(program, [rule for rule in program if not is_open(program[rule].body)])
    for rule, definition in program.items():
        open_calls = frozenset(
            slot for slot, callee in definition.callees.items() if callee not in restricted
        )
        program[rule] = definition._replace(body=definition.body._replace(open_calls=open_calls))
        for node, negations in conditions_in(definition.body.plan):
            slot = node.source if negations and isinstance(node, Solve) else None
            if slot is not None and definition.callees.get(slot) in _callers_of(program, [rule]):
                raise SearchError(
                    f"The rule {definition.name} depends on itself through ~{definition.values[slot]!r}, "
                    "so it has no definite answers. A rule may negate only rules that do not lead back to it."
                )
    return program


def _callers_of(program: Program, rules: list[object]) -> set[object]:
    """These rules, and all that lead to one of them."""
    found: set[object] = set()
    while rules:
        found.update(rules)
        rules = [r for r in program if r not in found and not found.isdisjoint(program[r].callees.values())]
    return found


def _footprint_of(program: Program) -> Footprint:
    return combined([footprint_of(each.body.plan, each.values, each.callees) for each in program.values()])


def rule(fn: Callable[..., Condition | bool]) -> Callable[..., Condition]:
    """Decorates a function that returns a condition, so that it may refer to itself and to other rules.

    A call gives each distinct answer once, for the store as it is when the search reaches the call.
    """
    function = as_function(fn, "@rule")
    refuse_generator(function, "@rule", "Return the condition.")
    parameters = Parameters(function, "@rule")
    if code := getattr(function, "__code__", None):
        vet_code(code, frozenset(parameters.names))

    @wraps(function)
    def condition(*args: Any, **kwargs: Any) -> Condition:
        return RuleCall(parameters, parameters.flatten(args, kwargs))

    return condition
