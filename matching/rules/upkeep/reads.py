"""Cutting a clause at everything that can change, into stages that count.

Each such element is a *read*. It is replaced by a call, whose key is the variables that the element needs,
and whose answers are the values that it binds. So `reaches(x, z) & road(z, y) & ~shut(y, True)` has four
stages.
"""

from __future__ import annotations

from enum import Enum, auto
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from leap.language.nodes import (
    Aggregate,
    And,
    CallOf,
    DatumOf,
    Equal,
    Exists,
    Maybe,
    Node,
    Not,
    Operator,
    Or,
    Solve,
    Structure,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import bound_after, conditions_in, has_any, slots_in, with_aggregates
from leap.search.engine.compiler import Compiled
from matching.rules.clauses import Body, Clause, Head
from matching.rules.stages import Chain, Cutter, StageDraft


class ReadKind(Enum):
    TRIPLE = auto()  # One triple, with or without a `~`.
    FUNCTION = auto()  # It runs the user's code or reads a datum, and reads no triple.
    RULE = auto()  # A call of a rule that is solved by itself.
    SEARCH = auto()  # A `|`, a `~` or an aggregate with a search in it.


class Read(NamedTuple):
    kind: ReadKind
    node: Node
    head: Head


class CountingClause(NamedTuple):
    chain: Chain
    reads: dict[int, Read]  # By the slot that a stage names as its callee.
    size: int  # How many slots it has. The last is for the ledger of a stage's calls.


@lru_cache(maxsize=2048)
def counting_clause(clause: Clause, body: Body, head: Head) -> CountingClause:
    isolator = _ReadIsolator(body, head)
    for element in clause:
        isolator.add(element)
    reads = isolator.reads
    size = next(isolator.spare_slots) + 1
    cut_body = body._replace(size=size, calls=body.calls.union(reads))
    cutter = _CountingCutter(cut_body, head._replace(variables=isolator.variables), frozenset(reads))
    return CountingClause(cutter.chain(tuple(isolator.elements)), reads, size)


def _runs_code(node: Value) -> bool:
    return has_any(node, CallOf, DatumOf, Aggregate)


class _ReadIsolator:
    """Rewrites a clause, so that it has only calls, and elements that follow from their variables alone."""

    def __init__(self, body: Body, head: Head) -> None:
        self._body = body
        self._free = head.free
        self.variables = head.variables
        self.spare_slots = count(body.size)
        self.elements: list[Node] = []
        self.reads: dict[int, Read] = {}

    def add(self, element: Node) -> None:
        node = with_aggregates(element, self._aggregate_value)
        match node:
            case Maybe():
                self.add(self._as_either(node))
            case Solve(source, arguments):
                call = type(node)(source, tuple(map(self._without_code, arguments)))
                if source not in self._body.calls:
                    self.reads[source] = Read(ReadKind.RULE, call, self._head_of(call))
                self._append(call)
            case TripleOf():
                self._append_read(ReadKind.TRIPLE, self._without_expressions(node))
            case Not(And((TripleOf() as triple,))) if not _runs_code(triple):
                self._append_read(ReadKind.TRIPLE, Not(self._without_expressions(triple)))
            case _ if any(isinstance(each, TripleOf | Solve) for each, _ in conditions_in(node)):
                self._append_read(ReadKind.SEARCH, node)
            case _ if _runs_code(node):
                self._append_function(node)
            case _:
                self._append(node)

    def _append(self, node: Node) -> None:
        self.elements.append(node)
        self._free -= bound_after(node)

    def _new_variable(self) -> int:
        slot = next(self.spare_slots)
        self.variables |= {slot}
        self._free |= {slot}
        return slot

    def _head_of(self, node: Node) -> Head:
        given = sorted((slots_in(node) & self.variables) - self._free)
        return Head(tuple(given), tuple(sorted(bound_after(node) & self._free)), self.variables)

    def _append_read(self, kind: ReadKind, node: Node) -> None:
        head = self._head_of(node)
        self._append_call(Read(kind, node, head), (*head.given, *head.answer))

    def _append_function(self, node: Node) -> None:
        """Its key has the types too: 1 equals True, but a function may tell them apart."""
        head = self._head_of(node)
        types = [Operator("type({})", (slot,)) for slot in head.given]
        type_slots = [next(self.spare_slots) for _ in types]
        read = Read(ReadKind.FUNCTION, node, head._replace(given=(*head.given, *type_slots)))
        self._append_call(read, (*head.given, *types, *head.answer))

    def _append_call(self, read: Read, arguments: tuple[Value, ...]) -> None:
        slot = next(self.spare_slots)
        self.reads[slot] = read
        self._append(Solve(slot, arguments))

    def _aggregate_value(self, node: Aggregate) -> Node:
        """The read gives NO_MATCH for an empty group."""
        value = self._new_variable()
        head = self._head_of(Exists(node.private, node.inner))._replace(answer=node.private)
        self._append_call(Read(ReadKind.SEARCH, node, head), (*head.given, value))
        if node.default:
            return Operator("({1} if {0} is NO_MATCH else {0})", (value, *node.default))
        self._append(Test(Operator("({} is not NO_MATCH)", (value,))))
        return Operator("{}", (value,))

    def _as_either(self, node: Maybe) -> Node:
        """Its matches, or else none and the default."""
        outputs = tuple(sorted(slots_in(node.inner) & self._free.union(node.tested)))
        none = Not(And((Exists(outputs, node.inner),)))
        defaults = [Equal(slot, node.default) for slot in outputs]
        return Or((node.inner, And((none, *defaults))))

    def _in_a_variable(self, value: Node) -> int:
        slot = self._new_variable()
        self.add(Equal(slot, value))
        return slot

    def _without_code(self, argument: Value) -> Value:
        if isinstance(argument, Structure):
            return type(argument)(tuple(map(self._without_code, argument.parts)))
        if isinstance(argument, Node) and _runs_code(argument):
            return self._in_a_variable(argument)
        return argument

    def _without_expressions(self, pattern: Structure) -> Structure:
        """So that a changed triple shows by itself which key it concerns."""
        parts: list[Value] = []
        for part in pattern.parts:
            if isinstance(part, Structure):
                parts.append(self._without_expressions(part))
            elif isinstance(part, Node):
                parts.append(self._in_a_variable(Operator("as_term({})", (part,))))
            else:
                parts.append(part)
        return type(pattern)(tuple(parts))


class _CountingCutter(Cutter):
    """Its stages yield a ledger, a row for it, and the depth of that derivation.

    A kept row brings its rank along, and so does a rule's answer. A read's answer has none, since it follows
    from nothing in this stratum.
    """

    def __init__(self, body: Body, head: Head, reads: frozenset[int]) -> None:
        super().__init__(body, head)
        self._reads = reads
        self._kept_rank = next(self.spare_slots)
        self._answer_rank = next(self.spare_slots)

    def first_draft(self) -> StageDraft:
        draft = super().first_draft()
        draft.kept = (self.goal, self._kept_rank, *self.head.given)
        return draft

    def draft_after(self, call: Solve, draft: StageDraft) -> StageDraft:
        draft.kept += (self._kept_rank,)
        if call.source not in self._reads:
            draft.received += (self._answer_rank,)
        return draft

    def calling(self, draft: StageDraft, call: TupleOf) -> Compiled:
        return self.compiled(draft, TupleOf((self.body.size - 1, call, self._depth(draft))))

    def answering(self, draft: StageDraft) -> Compiled:
        return self.compiled(draft, TupleOf((self.goal, TupleOf(self.head.answer), self._depth(draft))))

    def _depth(self, draft: StageDraft) -> Value:
        if self._answer_rank in draft.received:
            return Operator("({0} if {0} > {1} else {1})", (self._kept_rank, self._answer_rank))
        return self._kept_rank
