"""Turning a rule's body into chains of compiled searches.

The body is split into clauses at each `|` that holds a rule call. A clause is then cut at its rule calls
into *stages*. A stage is an ordinary compiled search that takes a batch of rows, and yields either calls
to the next rule or, at the end of the clause, answers.

With x bound, `road(x, z) & reaches(z, y)` has two. The first finds each z, and yields the call reaches(z, ?)
with the row that the clause must *keep* meanwhile: here only the goal that it works for. The second is given
that row with answers y, and adds each to that goal.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from itertools import compress, count, product
from typing import NamedTuple, TypeAlias, TypeGuard

from leap.language.nodes import (
    Aggregate,
    And,
    Collect,
    Each,
    Equal,
    Exists,
    Maybe,
    Node,
    Not,
    Or,
    Solve,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import (
    Slots,
    Unbound,
    aggregates_in,
    bound_after,
    checked,
    conditions_in,
    is_known,
    slots_in,
    variables_of,
    walk,
)
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.engine.optimizer import is_safe, needs

Mode: TypeAlias = tuple[bool, ...]  # Which arguments are bound.
Clause: TypeAlias = list[Node]


class Best(NamedTuple):
    """The parameter of which only one value is kept."""

    position: int
    is_least: bool


class Body(NamedTuple):
    """A rule's structure. Its parameters are the first slots."""

    plan: Node
    arity: int
    size: int  # How many slots it has.
    calls: frozenset[int]  # The slots that hold calls to rules,
    self_calls: frozenset[int]  # and those among them that call this one.
    best: Best | None
    best_calls: tuple[tuple[int, int], ...]  # The calls to rules that have one, each with its position.
    open_calls: frozenset[int] = frozenset()  # Calls that are sure to work with any argument unbound.


class Callee(NamedTuple):
    slot: int
    mode: Mode
    one_step: bool  # Leave out the callee's transitive clause.


class Stage(NamedTuple):
    """`search` reads its batch from slot `size`: pairs of a kept row, which starts with a goal, and answers.

    It yields (key, kept row) for its callee. If it has none, it adds answers to the goals and yields nothing.
    """

    search: Compiled
    callee: Callee | None
    is_tail_call: bool  # The callee's answers are this rule's, just as they are.
    may_repeat: bool  # It leaves out values that told its rows apart.


@lru_cache(maxsize=1024)
def stages_of(body: Body, mode: Mode, one_step: bool) -> tuple[tuple[Stage, ...], ...]:
    """Each clause's stages. Raises Unbound if the body cannot run in this mode."""
    outputs = frozenset(slot for slot, is_bound in enumerate(mode) if not is_bound)
    bound = frozenset(range(body.arity)) - outputs
    plan = checked(_with_optionals_pinned(body.plan, bound, _variables(body), frozenset()), outputs, outputs)
    free = _variables(body) - bound
    chains = []
    for clause in _clauses(plan, body):
        transitive = _is_transitive(clause, body)
        if not (transitive and one_step):
            ordered = _narrowing_order(clause, body, mode, free)
            chains.append(tuple(_cut(ordered, body, mode, free, transitive)))
    return tuple(chains)


def _with_optionals_pinned(node: Node, bound: Slots, variables: Slots, earlier: Slots) -> Node:
    """A bound argument must only pick among the rule's answers, and not change what optional() binds.

    An optional() that shares no variable with what comes before it has only the arguments to start from.
    """
    if isinstance(node, Maybe) and slots_in(node.inner) & earlier & variables:
        inner = _with_optionals_pinned(node.inner, bound, variables, earlier)
        return Maybe(inner, node.default, tuple(sorted(slots_in(inner) & bound - earlier)))
    if isinstance(node, And):
        parts = []
        for part in node.parts:
            parts.append(_with_optionals_pinned(part, bound, variables, earlier))
            earlier |= bound_after(part)
        return And(tuple(parts))
    if isinstance(node, Or | Exists):
        return node.with_children(lambda child: _with_optionals_pinned(child, bound, variables, earlier))
    return node


@lru_cache(maxsize=1024)
def is_open(body: Body) -> bool:
    """Whether it can run with nothing bound and makes up no values, provided that its callees can too."""
    parameters = frozenset(range(body.arity))
    try:
        checked(body.plan, parameters, parameters)
    except Unbound:
        return False
    for node in walk(body.plan):
        if isinstance(node, Maybe | Aggregate):
            return False
        if isinstance(node, Solve) and node.source not in body.calls:
            return False
        if isinstance(node, Solve | Equal) and not _is_flat(node):
            return False
    return True


def _is_flat(node: Node) -> bool:
    return not any(isinstance(child, Node) for child in node.children())


def _is_call(node: Node, body: Body) -> TypeGuard[Solve]:
    return isinstance(node, Solve) and node.source in body.calls


def _clauses(node: Node, body: Body) -> list[Clause]:
    # exists() can be dropped, since a rule gives each answer once anyway. A call under `~` stays an ordinary
    # source, which is solved completely before it is used.
    if isinstance(node, And):
        choices = product(*[_clauses(part, body) for part in node.parts])
        return [[element for clause in choice for element in clause] for choice in choices]
    holds_call = any(_is_call(each, body) and not negations for each, negations in conditions_in(node))
    if isinstance(node, Or) and holds_call:
        return [clause for side in node.sides for clause in _clauses(side, body)]
    if isinstance(node, Exists) and holds_call:
        return _clauses(node.inner, body)
    return [[node]]


def _is_transitive(clause: Clause, body: Body) -> bool:
    """Whether it reads r(x, z) & r(z, y). One of those need take only one step, which saves a factor of n."""
    calls = [node for node in clause if isinstance(node, Solve) and node.source in body.self_calls]
    if len(clause) != 2 or len(calls) != 2 or body.best:
        return False
    # For each call, the arguments that are not just the rule's own parameter at that place.
    changed = [[(at, slot) for at, slot in enumerate(node.arguments) if slot != at] for node in calls]
    match changed:
        case [[(one, int() as link)], [(other, second_link)]] if one != other and link == second_link:
            return link >= body.arity and link in _variables(body)
    return False


def _narrowing_order(clause: Clause, body: Body, mode: Mode, free: Slots) -> Clause:
    """Starts from what the caller has bound, so that the work follows what that reaches.

    An element that cannot move stays where it is, and nothing crosses it.
    """
    ordered: Clause = []
    movable: list[tuple[Node, Slots]] = []  # Each with the slots that it needs bound.

    def place(node: Node) -> None:
        nonlocal free
        ordered.append(node)
        free -= bound_after(node)

    def place_the_movable() -> None:
        while movable:
            best = min(movable, key=lambda candidate: _rank(candidate[0], candidate[1], body, mode, free))
            movable.remove(best)
            place(best[0])

    free_as_written = free
    for node in clause:
        if _is_call(node, body) and _is_flat(node) and node.source not in dict(body.best_calls):
            needed = frozenset() if node.source in body.open_calls else slots_in(node) - free_as_written
            movable.append((node, needed))
        elif is_safe(node):
            movable.append((node, needs(node, free_as_written)))
        else:
            place_the_movable()
            place(node)
        free_as_written -= bound_after(node)
    place_the_movable()
    return ordered


class _Rank(IntEnum):
    """Lowest goes first; among equals, the one written first."""

    OWN_GOAL = 0  # A call of the very goal that is being solved, whose answers cost nothing more.
    NARROWS = 1  # A test, or a triple with a bound end.
    BOUND_CALL = 2
    SCANS = 3
    NOT_YET = 4


def _rank(node: Node, needed: Slots, body: Body, mode: Mode, free: Slots) -> _Rank:
    if isinstance(node, Solve) and node.source in body.self_calls and _repeats_the_goal(node, mode, free):
        return _Rank.OWN_GOAL
    if not needed.isdisjoint(free):
        return _Rank.NOT_YET
    if isinstance(node, Test | Equal | Not):
        return _Rank.NARROWS
    bound = _variables(body) - free
    if isinstance(node, Solve):
        return _Rank.SCANS if bound.isdisjoint(node.arguments) else _Rank.BOUND_CALL
    ends = [part for inner in walk(node) if isinstance(inner, TripleOf) for part in inner.parts[1:]]
    return _Rank.SCANS if bound.isdisjoint(ends) else _Rank.NARROWS


def _repeats_the_goal(call: Solve, mode: Mode, free: Slots) -> bool:
    for parameter, (argument, is_bound) in enumerate(zip(call.arguments, mode, strict=True)):
        if is_bound and argument != parameter:
            return False
        if not is_bound and is_known(argument, free):
            return False
    return True


@lru_cache(maxsize=1024)
def _variables(body: Body) -> Slots:
    return variables_of(body.plan, body.arity)


def _cut(clause: Clause, body: Body, mode: Mode, free: Slots, transitive: bool) -> Iterator[Stage]:
    """A stage for each rule call in the clause, and then the one that adds the answers."""
    batch = body.size
    goal = body.size + 1
    spare_slots = count(body.size + 2)
    answer = tuple(slot for slot, is_bound in enumerate(mode) if not is_bound)
    given = [slot for slot, is_bound in enumerate(mode) if is_bound]
    stage = _StageDraft(batch, kept=(goal, *given), received=(), free=free, elements=[])
    for at, node in enumerate(clause):
        if not _is_call(node, body):
            stage.elements.append(node)
            free -= bound_after(node)
            continue
        is_last = at == len(clause) - 1
        arguments = [stage.worked_out(argument, spare_slots) for argument in node.arguments]
        best = dict(body.best_calls).get(node.source)  # A bound one is tested against the best.
        callee_mode = tuple(
            is_known(each, free) and position != best for position, each in enumerate(arguments)
        )
        key = tuple(compress(arguments, callee_mode))
        results, unpacking = _results_of(arguments, callee_mode, free, spare_slots)

        needed_later = slots_in(*unpacking, *clause[at + 1 :]).union(answer)
        to_keep = (goal, *sorted((needed_later & _variables(body)) - free))
        at_hand = (slots_in(*stage.elements) & _variables(body)).union(stage.kept, stage.received)
        yield Stage(
            search=stage.compiled(TupleOf((TupleOf(key), TupleOf(to_keep)))),
            callee=Callee(node.source, callee_mode, one_step=transitive and is_last),
            is_tail_call=is_last and results == answer and best is None,
            may_repeat=not at_hand <= slots_in(*key, *to_keep, *given),
        )
        stage = _StageDraft(batch, kept=to_keep, received=results, free=free, elements=unpacking)
        free -= slots_in(node)
    stage.elements.append(Collect(goal, TupleOf(answer)))
    yield Stage(stage.compiled(TupleOf(())), callee=None, is_tail_call=False, may_repeat=False)


@dataclass
class _StageDraft:
    batch: int
    kept: tuple[int, ...]  # The slots that its batch brings from the earlier stages,
    received: tuple[int, ...]  # and those that it brings from the callee's answers.
    free: Slots  # On entering it, apart from those.
    elements: Clause

    def worked_out(self, argument: Value, spare_slots: Iterator[int]) -> Value:
        """Only an element can work out an aggregate, so an argument with one goes by way of a slot."""
        if not any(aggregates_in(argument)):
            return argument
        slot = next(spare_slots)
        self.elements.append(Equal(slot, argument))
        self.free |= {slot}
        return slot

    def compiled(self, result: Value) -> Compiled:
        plan = And((Each(self.batch, self.kept, self.received), *self.elements))
        return compile_plan(plan, self.free.union(self.kept, self.received), result, is_a_set=True)


def _results_of(
    arguments: list[Value], mode: Mode, free: Slots, spare_slots: Iterator[int]
) -> tuple[tuple[int, ...], Clause]:
    """The slots that a callee's answers arrive in, and the equations that match any patterns with those."""
    results: list[int] = []
    unpacking: Clause = []
    for argument, is_bound in zip(arguments, mode, strict=True):
        if isinstance(argument, int) and argument in free and argument not in results:
            results.append(argument)
        elif not is_bound:
            slot = next(spare_slots)
            results.append(slot)
            unpacking.append(Equal(argument, slot))
    return tuple(results), unpacking
