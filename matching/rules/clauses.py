"""A rule's body, and the clauses into which it falls: one for each way through a `|` that holds a call."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias, TypeGuard

from leap.language.nodes import Aggregate, And, Equal, Exists, Maybe, Node, Or, Solve
from leap.language.plans import (
    Slots,
    Unbound,
    bound_after,
    checked,
    conditions_in,
    is_flat,
    opened,
    slots_in,
    variables_of,
    walk,
)

Mode: TypeAlias = tuple[bool, ...]  # Which arguments are bound.
Clause: TypeAlias = tuple[Node, ...]


class Best(NamedTuple):
    """The parameter of which only one value is kept."""

    position: int
    is_least: bool


class Body(NamedTuple):
    """A rule's structure. Its parameters are the first slots."""

    plan: Node
    arity: int
    size: int  # How many slots it has.
    calls: frozenset[int]  # The slots of the calls that share its tables, unless they stand under `~`,
    self_calls: frozenset[int]  # those among them that call this rule,
    recursive_calls: frozenset[int]  # and those that lead back to it in any way.
    best: Best | None
    best_calls: tuple[tuple[int, int], ...]  # The calls to rules that have one, each with its position.
    open_calls: frozenset[int] = frozenset()  # Calls that are sure to work with any argument unbound.


class Head(NamedTuple):
    """What a clause starts from, and what it is to find."""

    given: tuple[int, ...]
    answer: tuple[int, ...]
    variables: Slots  # Those, and all others of the clause.

    @property
    def free(self) -> Slots:
        return self.variables.difference(self.given)


@lru_cache(maxsize=1024)
def head_of(body: Body, mode: Mode) -> Head:
    given = tuple(slot for slot, is_bound in enumerate(mode) if is_bound)
    answer = tuple(slot for slot, is_bound in enumerate(mode) if not is_bound)
    return Head(given, answer, variables_of(body.plan, body.arity))


def checked_body(body: Body, head: Head) -> Node:
    """Raises Unbound if it cannot run from what is given."""
    pinned = _with_optionals_pinned(body.plan, frozenset(head.given), head.variables, frozenset())
    return checked(pinned, frozenset(head.answer), head.answer)


@lru_cache(maxsize=1024)
def clauses_of(body: Body, mode: Mode, one_step: bool) -> tuple[Clause, ...]:
    """In their written order. With `one_step`, a transitive clause is left out. Raises Unbound."""

    def holds_call(node: Node) -> bool:
        # A call under `~` stays an ordinary source, which is solved completely before it is used.
        return any(is_call(each, body) and not negations for each, negations in conditions_in(node))

    clauses = _split(checked_body(body, head_of(body, mode)), holds_call)
    return tuple(clause for clause in clauses if not (one_step and is_transitive(clause, body)))


def _split(node: Node, must_split: Callable[[Node], bool]) -> list[Clause]:
    if isinstance(node, And):
        choices = product(*[_split(part, must_split) for part in node.parts])
        return [sum(choice, ()) for choice in choices]
    if isinstance(node, Or) and must_split(node):
        return [clause for side in node.sides for clause in _split(side, must_split)]
    if isinstance(node, Exists) and must_split(node):  # A rule gives each answer once anyway.
        return _split(node.inner, must_split)
    return [(node,)]


def laid_open(clause: Clause) -> list[Clause]:
    """With what stood in each exists() in its place. If that leaves a lone `|`, a clause for each side."""
    elements = opened(And(clause))
    match elements:
        case [Or(sides)]:
            return [each for side in sides for each in laid_open((side,))]
    return [tuple(elements)]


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
        if isinstance(node, Solve | Equal) and not is_flat(node):
            return False
    return True


def is_call(node: Node, body: Body) -> TypeGuard[Solve]:
    return isinstance(node, Solve) and node.source in body.calls


def is_transitive(clause: Clause, body: Body) -> bool:
    """Whether it reads r(x, z) & r(z, y). One of those need take only one step, which saves a factor of n."""
    calls = [node for node in clause if isinstance(node, Solve) and node.source in body.self_calls]
    if len(clause) != 2 or len(calls) != 2 or body.best:
        return False
    # For each call, the arguments that are not just the rule's own parameter at that place.
    changed = [[(at, slot) for at, slot in enumerate(node.arguments) if slot != at] for node in calls]
    match changed:
        case [[(one, int() as link)], [(other, second_link)]] if one != other and link == second_link:
            return link >= body.arity and link in variables_of(body.plan, body.arity)
    return False
