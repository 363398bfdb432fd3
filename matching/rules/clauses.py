"""Turning a rule's body into chains of compiled searches.

The body is split into clauses at each `|` that holds a rule call. A clause is then cut at its rule calls
into *stages*. A stage is an ordinary compiled search that takes a batch of rows, and yields either calls
to the next rule or, at the end of the clause, answers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import accumulate, compress, count, product
from operator import or_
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
    has_any,
    is_known,
    slots_in,
    variables_of,
    walk,
)
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.engine.optimizer import is_safe, needs

Mode: TypeAlias = tuple[bool, ...]  # Which arguments are bound.
Clause: TypeAlias = list[Node]
_END = Node()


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
        befores = accumulate(map(bound_after, node.parts), or_, initial=earlier)
        pairs = zip(node.parts, befores, strict=False)
        return And(tuple(_with_optionals_pinned(part, bound, variables, before) for part, before in pairs))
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
    return not has_any(body.plan, Maybe, Aggregate) and not any(
        (isinstance(node, Solve) and node.source not in body.calls) or not _is_flat(node)
        for node in walk(body.plan)
        if isinstance(node, Solve | Equal)
    )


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
    return _clauses(node.inner, body) if isinstance(node, Exists) and holds_call else [[node]]


def _is_transitive(clause: Clause, body: Body) -> bool:
    """Whether it reads r(x, z) & r(z, y). One of those need take only one step, which saves a factor of n."""
    calls = [node for node in clause if isinstance(node, Solve) and node.source in body.self_calls]
    if len(clause) != 2 or len(calls) != 2 or body.best:
        return False
    changed = [[(at, slot) for at, slot in enumerate(node.arguments) if slot != at] for node in calls]
    match changed:
        case [[(one, int() as link)], [(other, second_link)]] if one != other and link == second_link:
            return link >= body.arity and link in _variables(body)
    return False


def _narrowing_order(clause: Clause, body: Body, mode: Mode, free: Slots) -> Clause:
    """Starts from what the caller has bound, so that the work follows what that reaches."""
    ordered: Clause = []
    run: list[tuple[Node, Slots]] = []
    written_free = free
    for node in [*clause, _END]:
        if _is_call(node, body) and _is_flat(node) and node.source not in dict(body.best_calls):
            run.append(
                (node, frozenset() if node.source in body.open_calls else slots_in(node) - written_free)
            )
        elif node is not _END and is_safe(node):
            run.append((node, needs(node, written_free)))
        else:
            while run:
                best = min(run, key=lambda candidate: _rank(candidate[0], candidate[1], body, mode, free))
                run.remove(best)
                ordered.append(best[0])
                free -= bound_after(best[0])
            ordered.append(node)
            free -= bound_after(node)
        written_free -= bound_after(node)
    return ordered[:-1]


def _rank(node: Node, needed: Slots, body: Body, mode: Mode, free: Slots) -> int:
    """Lowest goes first; among equals, the one written first."""
    if isinstance(node, Solve) and node.source in body.self_calls:
        arguments = zip(node.arguments, mode, strict=True)
        if all(
            slot == at if bound else not is_known(slot, free) for at, (slot, bound) in enumerate(arguments)
        ):
            return 0  # The very goal that is being solved, so its answers cost nothing more.
    if not needed.isdisjoint(free):
        return 4
    if isinstance(node, Test | Equal | Not):
        return 1
    ends = [part for inner in walk(node) if isinstance(inner, TripleOf) for part in inner.parts[1:]]
    variables = _variables(body)
    if any(
        slot in variables and slot not in free
        for slot in (node.arguments if isinstance(node, Solve) else ends)
    ):
        return 2 if isinstance(node, Solve) else 1
    return 3


@lru_cache(maxsize=1024)
def _variables(body: Body) -> Slots:
    return variables_of(body.plan, body.arity)


def _cut(clause: Clause, body: Body, mode: Mode, free: Slots, transitive: bool) -> Iterator[Stage]:
    batch, goal, spare = body.size, body.size + 1, count(body.size + 2)
    answer = tuple(slot for slot, bound in enumerate(mode) if not bound)
    given = [slot for slot, bound in enumerate(mode) if bound]
    kept = (goal, *given)
    received: tuple[int, ...] = ()
    elements: Clause = []
    unbound = free  # On entering the stage, apart from what its batch brings.

    def compiled(result: Value) -> Compiled:
        return compile_plan(
            And((Each(batch, kept, received), *elements)),
            unbound.union(kept, received),
            result,
            is_a_set=True,
        )

    for at, node in enumerate(clause):
        if not _is_call(node, body):
            elements.append(node)
            free -= bound_after(node)
            continue
        arguments = list(node.arguments)
        for position, argument in enumerate(arguments):
            if any(aggregates_in(argument)):  # Only an element can work one out.
                arguments[position] = slot = next(spare)
                elements.append(Equal(slot, argument))
                unbound |= {slot}
        best = dict(body.best_calls).get(node.source)  # A bound one is tested against the best.
        callee_mode = tuple(is_known(argument, free) and at != best for at, argument in enumerate(arguments))
        key = list(compress(arguments, callee_mode))
        results: list[int] = []
        unpacking: Clause = []
        for argument, is_bound in zip(arguments, callee_mode, strict=True):
            if isinstance(argument, int) and argument in free and argument not in results:
                results.append(argument)
            elif not is_bound:
                results.append(next(spare))
                unpacking.append(Equal(argument, results[-1]))
        later = slots_in(*unpacking, *clause[at + 1 :]).union(answer)
        to_keep = (goal, *sorted(later & _variables(body) - free))
        held = (slots_in(*elements) & _variables(body)).union(kept, received)
        is_last = at == len(clause) - 1
        yield Stage(
            compiled(TupleOf((TupleOf(tuple(key)), TupleOf(to_keep)))),
            Callee(node.source, callee_mode, one_step=transitive and is_last),
            is_last and tuple(results) == answer and best is None,
            not held <= slots_in(*key, *to_keep, *given),
        )
        kept, received, elements, unbound = to_keep, tuple(results), unpacking, free
        free -= slots_in(node)
    elements.append(Collect(goal, TupleOf(answer)))
    yield Stage(compiled(TupleOf(())), None, False, False)
