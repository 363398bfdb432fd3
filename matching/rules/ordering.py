"""Ordering a rule's clauses by what is bound, and by the store's sizes.

No written order suits every call. `needs(p, g) & gives(g, q)` is right if p is given, and scans all of
`needs` if q is. So each clause is ordered for each mode by the search optimiser, with two differences. A rule
call may move, as a triple does. And a triple may go ahead of a function, which then sees only fewer values.

The sizes are exact counts, never samples, so that equal stores give their answers in the same order.

Measuring takes time, and counting an attribute's values takes an index that may never be needed. So a clause
that has no real choice, or reads only a handful of triples, gets the order of `narrowing.py`. For the others,
values are counted only if no order is cheap without that.
"""

from __future__ import annotations

from functools import lru_cache
from operator import attrgetter
from typing import Any

from leap.language.literal_items import LiteralItem
from leap.language.nodes import And, Equal, Exists, Maybe, Member, Node, Not, Or, Solve, TripleOf
from leap.language.plans import (
    Slots,
    aggregates_in,
    bound_after,
    conditions_in,
    elements_of,
    is_known,
    slots_in,
    variables_of,
    walk,
)
from leap.search.engine.estimates import Domains, Estimator, Sizes, constants_of, measure
from leap.search.engine.optimizer import Movable, Reorderer, cannot_raise, is_fence, needs, rounded
from leap.storage.triple_set import Tables
from matching.rules.clauses import Body, Clause, Head
from matching.rules.drafts import Draft, Drafts
from matching.rules.narrowing import narrowing_order, needs_to_move, repeats_the_goal
from matching.rules.programs import Program

_HANDFUL = 32  # Triples.
_CHEAP = 100  # Rows, for one call.
_DEEPEST_SURVEY = 3  # Calls within calls.
# Sizes do not tell how far a recursion goes. Taking it to go far keeps such a call behind all that narrows
# it.
_UNKNOWN_ANSWERS = 1000
_EFFORT_OF_A_CALL = 4


class Survey:
    """The rounded sizes of a body's triples, and the surveys of the rules that it calls, by slot."""

    def __init__(self, body: Body, sizes: tuple[Sizes, ...], callees: tuple[tuple[int, Survey], ...]) -> None:
        self.body = body
        self.sizes = dict(zip(_triples_of(body), sizes, strict=True))
        self.callees = dict(callees)
        self.triples: int = sum(each.triples for each in sizes) + sum(each.triples for _, each in callees)


_shared_survey = lru_cache(maxsize=1024)(Survey)  # Equal ones are one object, and so a quick key.


@lru_cache(maxsize=1024)
def _triples_of(body: Body) -> dict[TripleOf, tuple[int | None, ...]]:
    """Each with its constants."""
    variables = variables_of(body.plan, body.arity)
    triples = [node for node, _ in conditions_in(body.plan) if isinstance(node, TripleOf)]
    return {triple: constants_of(triple, variables) for triple in triples}


class Surveyor:
    """Orders the clauses of a program's rules for some tables."""

    def __init__(self, program: Program, drafts: Drafts, tables: Tables) -> None:
        self._program = program
        self._drafts = drafts
        self._tables = tables

    def ordered(
        self, clauses: tuple[Clause, ...], body: Body, draft: Draft, head: Head
    ) -> tuple[Clause, ...]:
        if _any_has_a_choice(clauses, body):
            survey = self._survey(body, draft, counts_values=False)
            if survey.triples > _HANDFUL:
                ordered, cost = _cheapest_orders(clauses, head, survey, LiteralItem.in_use)
                if cost > _CHEAP:
                    survey = self._survey(body, draft, counts_values=True)
                    ordered, _ = _cheapest_orders(clauses, head, survey, LiteralItem.in_use)
                return ordered
        return _narrowing_orders(clauses, body, head)

    def _survey(self, body: Body, draft: Draft, counts_values: bool, depth: int = 0) -> Survey:
        sizes = [self._sizes(each, draft.values, counts_values) for each in _triples_of(body).values()]
        callees = []
        if depth < _DEEPEST_SURVEY:
            for slot, rule in draft.callees.items():
                if slot not in body.recursive_calls:
                    callee = self._survey(
                        self._program.bodies[rule], self._drafts[rule], counts_values, depth + 1
                    )
                    callees.append((slot, callee))
        return _shared_survey(body, tuple(sizes), tuple(callees))

    def _sizes(self, constants: tuple[int | None, ...], values: list[Any], counts_values: bool) -> Sizes:
        a, o, v = constants
        relation = None
        if a is not None and o is None and v is None and not counts_values:
            relation = self._tables.relations.get(values[a])
        if relation is None:
            return Sizes(*map(rounded, measure(self._tables, constants, values)))
        return _sizes_at_worst(relation.size, len(relation.forward))


@lru_cache(maxsize=1024)
def _sizes_at_worst(triples: int, objects: int) -> Sizes:
    """All have one value, so that a look-up by value is a scan."""
    return Sizes(rounded(triples), 1, rounded(objects), values=1)


@lru_cache(maxsize=1024)
def _narrowing_orders(clauses: tuple[Clause, ...], body: Body, head: Head) -> tuple[Clause, ...]:
    return tuple(narrowing_order(clause, body, head) for clause in clauses)


@lru_cache(maxsize=1024)
def _any_has_a_choice(clauses: tuple[Clause, ...], body: Body) -> bool:
    return any(_has_a_choice(clause, body) for clause in clauses)


def _has_a_choice(clause: Clause, body: Body) -> bool:
    """Whether it joins two elements whose sizes can be told, at any depth."""

    def has_a_size(node: Node) -> bool:
        if isinstance(node, Solve):
            return node.source in body.calls - body.recursive_calls
        return not isinstance(node, Not) and any(isinstance(each, TripleOf | Solve) for each in walk(node))

    joins = [node for node in walk(And(clause)) if isinstance(node, And)]
    return any(sum(map(has_a_size, elements_of(join))) > 1 for join in joins)


@lru_cache(maxsize=4096)
def _cheapest_orders(
    clauses: tuple[Clause, ...], head: Head, survey: Survey, literals: bool
) -> tuple[tuple[Clause, ...], float]:
    """With their cost, in rows."""
    reorderer = _ClauseReorderer(survey, head, literals)
    ordered = []
    cost = 0.0
    for clause in clauses:
        if _has_a_choice(clause, survey.body):
            forms = dict.fromkeys([And(clause), _with_comparisons_exposed(And(clause), [])])
            order = min((reorderer.order_of(form, head.free, {}) for form in forms), key=attrgetter("cost"))
            ordered.append(order.nodes)
            cost += order.cost
        else:
            ordered.append(narrowing_order(clause, survey.body, head))
    return tuple(ordered), cost


def _with_comparisons_exposed(plan: Node, private: list[int]) -> And:
    """An exists() with a comparison that may raise cannot go early, but its triples alone could.

    So such a one is laid open, and its variables are appended to `private`.
    """
    elements: list[Node] = []
    for node in elements_of(plan):
        if not isinstance(node, Exists):
            elements.append(node)
        elif is_fence(node) or cannot_raise(node):
            own = list(node.private)
            inner = _with_comparisons_exposed(node.inner, own)
            elements.append(Exists(tuple(own), inner))
        else:
            private += node.private
            elements += _with_comparisons_exposed(node.inner, private).parts
    return And(tuple(elements))


class _ClauseReorderer(Reorderer):
    def __init__(self, survey: Survey, head: Head, literals: bool) -> None:
        super().__init__(_CallEstimator(survey, head), frozenset(), literals)
        self._body = survey.body
        self._variables = head.variables

    def ends_a_run(self, node: Node) -> bool:
        """A `|` that binds a variable on one side only."""
        return not self._variables.isdisjoint(slots_in(node) - bound_after(node))

    def movable(self, node: Node, free: Slots, earlier: list[Movable]) -> Movable:
        """One that stays behind all before it must still bind what it binds by other means than triples."""
        slots = slots_in(node)
        needed = needs_to_move(node, self._body, free)
        if needed is None and cannot_raise(node):  # It has a `|`.
            needed = needs(node, free)
        if needed is None:
            binders = [each for each in walk(node) if isinstance(each, Equal | Maybe | Member | Solve)]
            return Movable(node, slots, needs=(), safe=False, reserved=slots_in(*binders) & free)
        reserved = slots & frozenset[int]().union(*[each.reserved for each in earlier])
        choices = (needed,) if is_fence(node) else super().movable(node, free, earlier).needs
        return Movable(node, slots, tuple(choice | reserved for choice in choices), safe=True)


class _CallEstimator(Estimator):
    """A call has as many answers as its rule's body has matches."""

    def __init__(self, survey: Survey, head: Head) -> None:
        super().__init__(survey.sizes, head.variables, fan_outs={})
        self._survey = survey
        self._head = head

    def matches(self, node: Node, free: Slots, domains: Domains) -> tuple[float, Domains]:
        if not isinstance(node, Solve):
            return super().matches(node, free, domains)
        if repeats_the_goal(node, self._survey.body, self._head, free):
            return 1, domains
        unbound = tuple(at for at, argument in enumerate(node.arguments) if not is_known(argument, free))
        callee = self._survey.callees.get(node.source)
        if callee is None:
            return _UNKNOWN_ANSWERS ** min(len(unbound), 2), domains
        return _answers_of(callee, unbound), domains

    def effort(self, node: Node, free: Slots) -> float:
        if repeats_the_goal(node, self._survey.body, self._head, free):
            return 0
        match node:
            case Solve():
                return _EFFORT_OF_A_CALL
            case Or(sides):
                return sum(self._work_in(side, free) for side in sides)
            case Exists(_, inner) | Not(inner) | Maybe(inner):
                return self._work_in(inner, free)
        return 1 + sum(self._work_in(each.inner, free) for each in aggregates_in(node))

    def _work_in(self, plan: Node, free: Slots) -> float:
        work = 0.0
        rows = 1.0
        for node in elements_of(plan):
            work += rows * self.effort(node, free)
            rows *= self.matches(node, free, {})[0]
            work += rows / 2
            free -= bound_after(node)
        return work


@lru_cache(maxsize=4096)
def _answers_of(survey: Survey, unbound: tuple[int, ...]) -> float:
    body = survey.body
    given = tuple(slot for slot in range(body.arity) if slot not in unbound)
    head = Head(given, unbound, variables_of(body.plan, body.arity))
    answers, _ = _CallEstimator(survey, head).matches(body.plan, head.free, {})
    if not unbound:
        return min(answers, 1)
    if body.recursive_calls:
        return max(answers, _UNKNOWN_ANSWERS)
    return answers
