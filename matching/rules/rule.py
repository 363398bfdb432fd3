"""@rule: a named condition that may be recursive."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import wraps
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition, Rows, Source, as_condition
from leap.language.expressions import Var
from leap.language.functions import as_function, refuse_generator
from leap.language.items import ANY
from leap.language.plans import Node, children, kind_of, walk
from leap.language.terms import ATOMS, Term
from leap.search.lambdas import vet_code
from leap.search.scope import Scope
from leap.store import Store
from leap.support.gc_pause import collector_paused
from matching.procedures.parameters import Parameters
from matching.rules.clauses import Body, is_open
from matching.rules.evaluation import Definition, Evaluation, Program

_MOST_RULES = 10_000


class RuleCall(Source):
    __slots__ = ("_evaluation", "_good_for", "_reads", "is_nested", "rule")

    def __init__(self, rule: Parameters, arguments: tuple[Any, ...]) -> None:
        super().__init__(rule.function_name, arguments)
        self.rule = rule
        self.is_nested = False  # Inside a rule's body, which lives for one evaluation only.
        self._evaluation: Evaluation | None = None
        self._good_for: object = None  # The state of what its tables were filled from, if that can be told.
        self._reads: list[Term] | None = None

    def _lower(self, scope: Scope) -> Node:
        # A copy, so that the tables last as long as this search and no longer.
        return Source._lower(RuleCall(self.rule, self.arguments), scope)

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        is_current = self.is_nested or (
            self._good_for is not None and self._good_for == self._state_of(store)
        )
        if self._evaluation is None or not is_current:
            with store:
                program = _program_of(self.rule)
            self._evaluation, self._good_for = Evaluation(program, store), None
            if all(map(_reads_only_the_store, program.values())):
                self._reads = _attributes_read(program)
                self._good_for = self._state_of(store)
        mode = tuple([not isinstance(argument, Var) for argument in arguments])
        key = tuple([argument for argument in arguments if not isinstance(argument, Var)])
        one_will_do = not any(type(argument) is Var for argument in arguments)  # ANY arrives as a subclass.
        with nullcontext() if self._good_for is None else collector_paused():
            answers = self._evaluation.answers(self.rule, mode, key, one_will_do)
        yield from answers

    def _state_of(self, store: Store) -> object:
        tables = store._tables
        return tables.version if self._reads is None else list(map(tables.state_of, self._reads))


def _define(rule: Parameters) -> Definition:
    scope = Scope()
    variables = tuple(map(Var, rule.names))
    scope.declare(variables)
    plan = as_condition(rule.call(variables))._lower(scope)
    callees = {}
    for node in walk(plan):
        if kind_of(node) == "source" and isinstance(call := scope.values[node[1]], RuleCall):
            call.is_nested = True
            callees[node[1]] = call.rule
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
        for slot in _negated_sources(definition.body.plan, False):
            if definition.callees.get(slot) in _callers_of(program, [rule]):
                raise SearchError(
                    f"The rule {definition.name} depends on itself through ~{definition.values[slot]!r}, "
                    "so it has no definite answers. A rule may negate only rules that do not lead back to it."
                )
    return program


def _negated_sources(node: Node, negated: bool) -> Iterator[int]:
    if node[0] == "source" and negated:
        yield node[1]
    elif node[0] in ("and", "or", "not", "exists"):
        for child in children(node):
            yield from _negated_sources(child, negated or node[0] == "not")


def _callers_of(program: Program, rules: list[object]) -> set[object]:
    """These rules, and all that lead to one of them."""
    found: set[object] = set()
    while rules:
        found.update(rules)
        rules = [r for r in program if r not in found and not found.isdisjoint(program[r].callees.values())]
    return found


def _reads_only_the_store(definition: Definition) -> bool:
    """If so, its answers hold until the store changes. Datums, collections and functions change unseen."""
    for node in walk(definition.body.plan):
        match node:
            case ("call" | "member", *_) | ("operation", "{}.datum", _):
                return False
            case ("source", slot, *_) if slot not in definition.callees:
                return False
            case int() if type(value := definition.values[node]).__hash__ is None and not isinstance(
                value, Var
            ):
                return False
    return True


def _attributes_read(program: Program) -> list[Term] | None:
    """None if some of them are known only as it runs."""
    attributes = [
        definition.values[node[1]] if isinstance(node[1], int) else ANY
        for definition in program.values()
        for node in walk(definition.body.plan)
        if kind_of(node) == "triple"
    ]
    return list(dict.fromkeys(attributes)) if ATOMS.issuperset(map(type, attributes)) else None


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
