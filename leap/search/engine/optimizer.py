"""Reorders a checked plan by the store's sizes.

Each element is of one of three kinds.

- A *safe* one cannot raise and runs none of the user's code, so it may go wherever its variables allow.
- A *risky* one has an expression that may raise, such as `x.datum > 3`. It stays behind everything that was
  written before it, so it sees no value that the written order hides. A copy that ignores errors goes
  further ahead, to drop rows early.
- The rest (the user's functions, collections, matching procedures, rules, optional parts and aggregates) are
  *fences*: nothing crosses one, though a search within it is reordered.

An equation tests an RDF literal by its value, but binds one exact term. So an equation that might meet a
literal keeps its written role: a test stays a test, and one that binds is a fence.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from leap.language.items import Item
from leap.language.literal_items import LiteralItem
from leap.language.nodes import (
    Aggregate,
    And,
    CallOf,
    Difference,
    Equal,
    Exists,
    ListOf,
    Maybe,
    Member,
    Node,
    Not,
    Operator,
    Or,
    Solve,
    Test,
    TripleOf,
    Try,
)
from leap.language.plans import (
    Slots,
    aggregates_in,
    bound_after,
    conditions_in,
    elements_of,
    has_any,
    slots_in,
    variables_of,
    walk,
    with_aggregates,
)
from leap.language.terms import ATOMS, has_literal
from leap.search.engine.estimates import Domains, Estimator, Sizes, constants_of, measure
from leap.search.engine.fan_outs import Join, fan_outs, joins_among
from leap.storage.triple_set import Tables

_NEVER_A_LITERAL = frozenset({Item, bytes, type(None)})
_RUNNING_CODE = (CallOf, Member, Solve, Aggregate, Maybe)
_LONGEST_RUN = 32  # A longer search is planned piece by piece.
_ALWAYS_IN_FULL = 5  # A run of more elements is first planned greedily.
_NOT_WORTH_PLANNING = 1000  # A search of so few rows takes less time to run than to plan in full.
_MOST_SAMPLED = 8  # Triples. The work goes with the square of their number.
_PLANNING_EFFORT = 4000  # Partial orders tried; enough to try every subset of eight elements.


def is_fence(element: Node) -> bool:
    if bound_after(element) != slots_in(element):
        return True  # An uneven `|`: what it binds depends on what comes before it.
    return has_any(element, *_RUNNING_CODE)


def is_safe(element: Node) -> bool:
    return not is_fence(element) and cannot_raise(element)


def cannot_raise(element: Node) -> bool:
    if has_any(element, *_RUNNING_CODE):
        return False
    return all(isinstance(node, Difference) for node in walk(element) if isinstance(node, ListOf | Operator))


def needs(element: Node, written_free: Slots) -> Slots:
    """The slots that must be bound before a safe element, given which were free at its written place."""
    if has_any(element, Test, Equal, Not, Operator):
        return slots_in(element) - written_free
    return frozenset()


class Movable(NamedTuple):
    """An element of a run."""

    node: Node
    slots: Slots
    needs: tuple[Slots, ...]  # One of these must be bound.
    safe: bool
    reserved: Slots = frozenset()  # What no other element may bind in its stead.


class _Order(NamedTuple):
    """The start of an order."""

    cost: float
    rows: float
    nodes: tuple[Node, ...]
    placed: frozenset[int]  # Which elements of the present run it has.
    tried: frozenset[int]  # Those of which it has an early copy.
    free: Slots
    domains: Domains


class Reorderer:
    def __init__(self, estimator: Estimator, plain_constants: Slots, literals: bool) -> None:
        self._literals = literals
        self._plain_constants = plain_constants
        self._estimator = estimator
        self._plain_slots = plain_constants | estimator.variables
        self._inner_plans: dict[tuple[int, Slots], tuple[Node, Node]] = {}

    def reorder(self, plan: Node, free: Slots, domains: Domains) -> Node:
        return And(self.order_of(plan, free, domains).nodes)

    def order_of(self, plan: Node, free: Slots, domains: Domains) -> _Order:
        """The fences cut the plan into *runs* of elements, and each run is ordered by itself."""
        order = _Order(0, 1, (), frozenset(), frozenset(), free, domains)
        run: list[Movable] = []
        for node in elements_of(plan):
            binds_exactly = self._may_meet_literal(node) and not free.isdisjoint(slots_in(node))
            if binds_exactly or self.ends_a_run(node) or len(run) == _LONGEST_RUN:
                # What follows a fence is planned for one of its rows.
                order = self._then(self._best(order, run), node)._replace(rows=1)
                run = []
            else:
                run.append(self.movable(node, free, run))
            free -= bound_after(node)
        return self._best(order, run)

    def ends_a_run(self, node: Node) -> bool:
        return is_fence(node)

    def movable(self, node: Node, free: Slots, earlier: list[Movable]) -> Movable:
        """`free` are the slots that are free at its written place, behind those `earlier` in its run."""
        return Movable(node, slots_in(node), self._needs(node, free), is_safe(node))

    def _may_meet_literal(self, element: Node) -> bool:
        return self._literals and any(
            isinstance(node, Equal) and self._plain_constants.isdisjoint(node.children())
            for node in walk(element)
        )

    def _needs(self, node: Node, free: Slots) -> tuple[Slots, ...]:
        sides = tuple(node.children())
        if (
            isinstance(node, Equal)
            and self._plain_slots.issuperset(sides)
            and not self._may_meet_literal(node)
        ):
            return tuple(map(slots_in, sides))  # Either side can bind the other, as in `name == "bob"`.
        return (needs(node, free),)

    def _best(self, start: _Order, run: list[Movable]) -> _Order:
        if len(run) > _ALWAYS_IN_FULL:
            greedy = self._grow(start, run, width=1)
            if greedy.cost < _NOT_WORTH_PLANNING:
                return greedy
        return self._grow(start, run, width=max(_PLANNING_EFFORT // (len(run) ** 2 + 1), 1))

    def _grow(self, start: _Order, run: list[Movable], width: int) -> _Order:
        """A beam search: `width` orders grow an element at a time. Of equal sets, the cheapest stays."""
        orders = [self._with_tests(start._replace(placed=frozenset(), tried=frozenset()), run)]
        complete = []
        while orders:
            cheapest: dict[frozenset[int], _Order] = {}
            for order in orders:
                if len(order.placed) == len(run):
                    complete.append(order)
                for at in range(len(run)):
                    if _may_place(order, run, at):
                        longer = self._with_tests(self._place(order, run, at), run)
                        if longer.placed not in cheapest or longer.cost < cheapest[longer.placed].cost:
                            cheapest[longer.placed] = longer
            orders = sorted(cheapest.values(), key=lambda order: order.cost + order.rows)[:width]
        return min(complete, key=lambda order: order.cost)

    def _with_tests(self, order: _Order, run: list[Movable]) -> _Order:
        """Append each comparison whose variables are all bound: it is cheap, and can only drop rows."""
        for at, element in enumerate(run):
            if isinstance(element.node, Test | Equal) and at not in order.placed:
                if not element.slots.isdisjoint(order.free):
                    continue
                if _may_place(order, run, at):
                    order = self._place(order, run, at)
                elif at not in order.tried and not is_fence(element.node):
                    order = self._then(order, Try(element.node))._replace(tried=order.tried | {at})
        return order

    def _place(self, order: _Order, run: list[Movable], at: int) -> _Order:
        if at in order.tried:  # Its early copy has dropped the rows already.
            return order._replace(nodes=(*order.nodes, run[at].node), placed=order.placed | {at})
        return self._then(order, run[at].node)._replace(placed=order.placed | {at})

    def _then(self, order: _Order, node: Node) -> _Order:
        """The order with one more element, and the cost of that."""
        if isinstance(node, Or | Not | Exists | Maybe) or any(aggregates_in(node)):
            # Once for each way it is entered; otherwise nesting would multiply the work.
            key = (id(node), slots_in(node) & order.free)
            if key not in self._inner_plans:
                self._inner_plans[key] = (node, self._reorder_inside(node, order.free, order.domains))
            _, node = self._inner_plans[key]
        matches, domains = self._estimator.matches(node, order.free, order.domains)
        rows = order.rows * matches
        cost = order.cost + order.rows * self._estimator.effort(node, order.free) + rows / 2
        free = order.free - bound_after(node)
        return _Order(cost, rows, (*order.nodes, node), order.placed, order.tried, free, domains)

    def _reorder_inside(self, node: Node, free: Slots, domains: Domains) -> Node:
        def within(each: Aggregate) -> Node:
            inner = self.reorder(each.inner, free.union(each.private), domains)
            return type(each)(each.private, inner, each.function, each.default)

        node = with_aggregates(node, within)
        match node:
            case Maybe(inner, default, tested):
                return Maybe(self.reorder(inner, free.union(tested), domains), default, tested)
            case Or() | Not() | Exists():
                inner_free = free.union(node.private) if isinstance(node, Exists) else free
                return node.with_children(lambda child: self.reorder(child, inner_free, domains))
        return node


def _may_place(order: _Order, run: list[Movable], at: int) -> bool:
    if at in order.placed:
        return False
    if run[at].safe:
        return any(map(order.free.isdisjoint, run[at].needs))
    return order.placed.issuperset(range(at))


@lru_cache(maxsize=1024)
def _survey(
    plan: Node, declared: int
) -> tuple[Slots, dict[TripleOf, tuple[int | None, ...]], tuple[int, ...]]:
    """A plan's variables, the constants in each of its triple elements, and those in its equations."""
    variables = variables_of(plan, declared)
    triples = {}
    equated = []
    for node, _ in conditions_in(plan):
        if isinstance(node, TripleOf):
            triples[node] = constants_of(node, variables)
        elif isinstance(node, Equal):
            equated += [side for side in node.children() if isinstance(side, int) and side not in variables]
    return variables, triples, tuple(equated)


def estimator_for(plan: Node, declared: int, tables: Tables, values: Sequence[Any]) -> Estimator:
    variables, triples, _ = _survey(plan, declared)
    sizes = {node: measure(tables, slots, values) for node, slots in triples.items()}
    joins = _joins(plan, declared)
    sampled = fan_outs(joins, triples, tables, values)
    return Estimator(sizes, variables, dict(zip(joins, sampled, strict=True)))


@lru_cache(maxsize=1024)
def _joins(plan: Node, declared: int) -> list[Join]:
    _, triples, _ = _survey(plan, declared)
    if len(triples) <= _MOST_SAMPLED:
        return joins_among(triples)
    return []


def optimized(plan: Node, declared: int, tables: Tables, values: Sequence[Any]) -> Node:
    """The best order for these sizes. They are rounded, so that a growing store seldom needs a new plan."""
    _, triples, equated = _survey(plan, declared)
    sizes = tuple([tuple(map(rounded, measure(tables, slots, values))) for slots in triples.values()])
    literals = (
        LiteralItem.in_use and bool(_equations(plan)) and _may_bind_literal(plan, declared, tables, values)
    )
    exact = _NEVER_A_LITERAL if literals else ATOMS
    plain = tuple([slot for slot in equated if type(values[slot]) in exact])
    best, cost = _best_plan(plan, declared, sizes, plain, literals, ())
    if cost <= _NOT_WORTH_PLANNING:
        return best
    # A search that costs this much is worth the time of sampling its joins.
    sampled = fan_outs(_joins(plan, declared), triples, tables, values)
    best, _ = _best_plan(plan, declared, sizes, plain, literals, tuple(map(_rounded_fan_out, sampled)))
    return best


@lru_cache(maxsize=1024)
def _equations(plan: Node) -> list[Node]:
    return [node for node in walk(plan) if isinstance(node, Equal)]


def _may_bind_literal(plan: Node, declared: int, tables: Tables, values: Sequence[Any]) -> bool:
    """False if every value comes from a constant or a known attribute, and none of those has a literal."""
    _, triples, equated = _survey(plan, declared)
    for a, _, _ in triples.values():
        if a is None:
            return True
        relation = tables.relations.get(values[a])
        if relation is not None and relation.has_literals:
            return True
    return (
        has_literal(values[slot] for slot in equated)
        or any(isinstance(side, Node) for node in _equations(plan) for side in node.children())
        or has_any(plan, Member, Solve)
    )


def rounded(size: int) -> int:
    """Down to its first three bits."""
    spare_bits = size.bit_length() - 3
    if spare_bits <= 0:
        return size
    return (size >> spare_bits) << spare_bits


def _rounded_fan_out(fan_out: float | None) -> float | None:
    if fan_out is None:
        return None
    return rounded(round(fan_out * 256)) / 256


@lru_cache(maxsize=4096)
def _best_plan(
    plan: Node,
    declared: int,
    sizes: tuple[tuple[int, ...], ...],
    plain: tuple[int, ...],
    literals: bool,
    sampled: tuple[float | None, ...],
) -> tuple[Node, float]:
    """With its cost, in rows."""
    variables, triples, _ = _survey(plan, declared)
    measured = {node: Sizes(*each) for node, each in zip(triples, sizes, strict=True)}
    estimator = Estimator(measured, variables, dict(zip(_joins(plan, declared), sampled, strict=False)))
    order = Reorderer(estimator, frozenset(plain), literals).order_of(plan, frozenset(range(declared)), {})
    return And(order.nodes), order.cost
