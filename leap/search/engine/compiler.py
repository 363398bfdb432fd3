"""Compiles a checked plan into nested `for` loops.

An interpreter would pay for several calls and a dict of bindings at each match. Generated loops keep each
variable in a local, and backtracking is just the next turn of an outer loop. For
`lambda x, z: exists(lambda y: parent(x, y) & parent(y, z))`, the inner search is in outline:

    for x, children in tables.pairs(parent):
        for y in children:
            for z in tables.forward(parent)(y, ()):
                yield x, z
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.conditions import Rows
from leap.language.nodes import (
    Aggregate,
    And,
    CallOf,
    Collect,
    DatumOf,
    Each,
    Equal,
    Exists,
    Maybe,
    Member,
    Node,
    Not,
    Operator,
    Or,
    Solve,
    Structure,
    Tabled,
    Test,
    TripleOf,
    Try,
    TupleOf,
    Value,
)
from leap.language.plans import Slots, bound_after, elements_of, has_any, is_known, slots_in, with_aggregates
from leap.search.engine import FILENAME, runtime
from leap.search.engine.codegen import row_source, truth_source, value_source
from leap.search.engine.triple_loops import TripleLoops, access_of

if TYPE_CHECKING:
    from leap.store import Store

Compiled: TypeAlias = Callable[["Store", Sequence[Any]], Rows]
_MOST_BLOCKS = 16  # Python refuses more than 20 nested blocks, and one element can open two.


def compile_plan(plan: Node, free: Slots, result: Value, is_a_set: bool = False) -> Compiled:
    """A generator function that yields the value `result` for each match; if `is_a_set`, at least once."""
    module = _Module()
    name, given = module.define(plan, free, result, is_a_set)
    loads = "".join(f", given[{slot}]" for slot in given)
    module.lines += ["def search(store, given):", f"    return {name}(store, given{loads})"]
    names = {**vars(runtime), "closing": closing}
    exec(compile("\n".join(module.lines), FILENAME, "exec"), names)
    search: Compiled = names["search"]
    return search


def _parameters(slots: list[int]) -> str:
    return ", ".join(["store", "given", *map(value_source, slots)])


class _Module:
    """The functions of one search. `|`, `~`, exists() and very long searches each need more than one."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._functions = 0

    def define(self, plan: Node, free: Slots, result: Value, is_a_set: bool) -> tuple[str, list[int]]:
        """Add a generator function. Returns its name and the slots that it takes as arguments."""
        function = _Function(self, free, is_a_set)
        function.emit(elements_of(plan), result)
        self._functions += 1
        name = f"part{self._functions}"
        given = sorted(slots_in(plan, result) - free)
        self.lines.append(f"def {name}({_parameters(given)}):")
        self.lines += ["    " + line for line in function.source()]
        return name, given


class _Function(TripleLoops):
    """Writes one generator. With `is_a_set`, its caller does not care how often a row comes."""

    def __init__(self, module: _Module, free: Slots, is_a_set: bool) -> None:
        super().__init__(free)
        self.module = module
        self.is_a_set = is_a_set

    def call(self, plan: Node, free: Slots, result: Value, is_a_set: bool = False) -> str:
        """Put a search in a function of its own. Returns the source of a call of that."""
        name, given = self.module.define(plan, free, result, is_a_set or self.is_a_set)
        return f"{name}({_parameters(given)})"

    def loop(self, targets: str, rows: str, close: bool) -> None:
        """Rows that may come from a matching procedure must be closed, so that it is unwound at once."""
        if close:
            name = self.fresh("rows")
            self.block(f"with closing({rows}) as {name}:")
            rows = name
        self.block(f"for {targets} in {rows}:")

    def emit(self, elements: list[Node], result: Value) -> None:
        for at, element in enumerate(elements):
            if not self.is_plain_probe(element):
                self.skip_erased()
            if self.depth >= _MOST_BLOCKS:
                self.skip_erased()
                self.line("yield from " + self.call(And(tuple(elements[at:])), self.free, result))
                return
            if isinstance(element, Or) and element.sides and at == len(elements) - 1:
                for side in element.sides:
                    self.line("yield from " + self.call(side, self.free, result))
                return
            element = with_aggregates(element, self.emit_aggregate)
            if self.is_a_set and self.binds_in_vain(element, [*elements[at + 1 :], result]):
                self.emit_as_test(element)
            else:
                self.emit_element(element)
        self.skip_erased()
        self.line(f"yield {value_source(result)}")

    def binds_in_vain(self, element: Node, later: list[Value]) -> bool:
        """Whether its matches would only repeat the rows that follow."""
        if not isinstance(element, TripleOf | Tabled) or later == [TupleOf(())]:
            return False
        bound = slots_in(element) & self.free
        return bool(bound) and bound.isdisjoint(slots_in(*later))

    def emit_as_test(self, element: Node) -> None:
        if isinstance(element, TripleOf):
            # ANY can stand for each variable, unless one is repeated or lies deeper.
            with_any = TripleOf(tuple(None if part in self.free else part for part in element.parts))
            replaced = with_any.parts.count(None) - element.parts.count(None)
            is_faithful = replaced == len(slots_in(element) & self.free)
            if is_faithful and access_of(with_any, self.free) != "shape":
                self.emit_triple(with_any)
                return
        self.reject_if(f"not has_match({self.call(element, self.free, TupleOf(()))})")

    def emit_aggregate(self, node: Aggregate) -> Node:
        """Returns what stands for its value."""
        value = self.fresh("aggregate")
        rows = f"unique({self.call(node.inner, self.free.union(node.private), TupleOf(node.private), True)})"
        if has_any(node.inner, Solve, CallOf, DatumOf, Member, Aggregate):
            self.line(f"{value} = aggregated(store, s{node.function}, {rows})")
        else:
            self.preamble.append(f"{value}_memory = {{}}")
            key = value_source(TupleOf(tuple(sorted(slots_in(node) & self.varying.keys()))))
            self.line(f"{value} = remembered({value}_memory, {key}, store, s{node.function}, {rows})")
        if node.default:
            self.line(f"if {value} is NO_MATCH: {value} = {value_source(node.default[0])}")
        else:
            self.reject_if(f"{value} is NO_MATCH")
        return Operator(value, ())

    def emit_optional(self, node: Maybe) -> None:
        free = self.free.union(node.tested)
        outputs = sorted(slots_in(node.inner) & free)
        found = [self.fresh("found") for _ in outputs]
        rows = self.call(node.inner, free, TupleOf(tuple(outputs)))
        default = f"({value_source(node.default)},) * {len(outputs)}"
        self.loop(row_source(found), f"or_else({rows}, {default})", has_any(node, Solve))
        for slot, value in zip(outputs, found, strict=True):
            self.match(slot, value)

    def emit_element(self, node: Node) -> None:
        match node:
            case TripleOf():
                self.emit_triple(node)
            case Test(value):
                self.emit_test(value, f"not {truth_source(value)}")
            case Equal(left, right):
                self.emit_equal(left, right)
            case Not(inner):
                self.emit_not(inner)
            case Or():
                self.emit_or(node)
            case Exists():
                self.emit_exists(node)
            case Maybe():
                self.emit_optional(node)
            case Member(pattern, collection):
                self.emit_member(pattern, collection)
            case Solve():
                self.emit_source(node)
            case Try(test):
                self.emit_try(test)
            case Each():
                self.emit_each(node)
            case Collect(table, row):
                self.line(f"s{table}[{value_source(row)}] = None")
                self.reject_if("True")
            case _:
                raise AssertionError(node)

    def emit_try(self, test: Node) -> None:
        self.line("try:")
        start = len(self.lines)
        self.emit_element(test)
        self.lines[start:] = ["    " + line for line in self.lines[start:]]
        self.line("except Exception: pass")

    def emit_each(self, node: Each) -> None:
        answers = self.fresh("answers")
        self.block(f"for {value_source(TupleOf(node.kept))}, {answers} in s{node.batch}:")
        self.block(f"for {value_source(TupleOf(node.received))} in {answers}:")
        self.bind(node.kept + node.received)

    def emit_equal(self, pattern: Value, value: Value) -> None:
        if not is_known(value, self.free):
            pattern, value = value, pattern
        if is_known(pattern, self.free):
            one = value_source(pattern)
            other = value_source(value)
            self.reject_if(f"not (same_value({one}, {other}) if LiteralItem.in_use else {one} == {other})")
        else:
            self.match(pattern, value_source(value))

    def emit_not(self, inner: Node) -> None:
        elements = None if has_any(inner, Aggregate) else elements_of(inner)
        match elements:
            case [TripleOf() as triple]:
                self.reject_if(self.triple_test(triple))
            case [Test(value)]:
                self.emit_test(value, truth_source(value))
            case _:
                self.reject_if(f"has_match({self.call(inner, self.free, TupleOf(()), True)})")

    def emit_test(self, value: Value, rejection: str) -> None:
        is_an_ordering = isinstance(value, Operator) and ("<" in value.template or ">" in value.template)
        if not is_an_ordering:
            self.reject_if(rejection)
            return
        # A `try` around the whole function would slow each close() of a paused search.
        self.line("try:")
        self.line(f"    if {rejection}: {self.backtrack()}")
        self.line("except TypeError as error: explain_comparison(error); raise")

    def emit_or(self, node: Or) -> None:
        if not node.sides:
            self.reject_if("True")
            return
        outputs = sorted(bound_after(node) & self.free)
        row = TupleOf(tuple(outputs))
        self.loop(value_source(row), self.call(node, self.free, row), has_any(node, Solve))
        self.bind(outputs)

    def emit_exists(self, node: Exists) -> None:
        outputs = sorted(bound_after(node) & self.free)
        row = TupleOf(tuple(outputs))
        rows = self.call(node.inner, self.free.union(node.private), row, True)
        if outputs:
            self.loop(value_source(row), f"unique({rows})", has_any(node, Solve))
            self.bind(outputs)
        else:
            self.reject_if(f"not has_match({rows})")

    def emit_member(self, pattern: Value, collection: Value) -> None:
        if is_known(pattern, self.free):
            self.reject_if(f"not is_member({value_source(pattern)}, {value_source(collection)})")
        else:
            element = self.fresh("element")
            members = "tuple_members" if isinstance(pattern, TupleOf) else "members"
            self.block(f"for {element} in {members}({value_source(collection)}):")
            self.line(f"if type({element}) is Var: refuse_variable({element})")
            self.match(pattern, element)

    def emit_source(self, node: Solve) -> None:
        passed = []
        wanted = {}  # The local that each answer arrives in, and the pattern to match it with.
        for argument in node.arguments:
            if is_known(argument, self.free):
                passed.append(value_source(argument))
                continue
            wanted[self.fresh("answer")] = argument
            if isinstance(argument, int):
                passed.append(f"given[{argument}]")
            else:
                passed.append("Wildcard('ANY')" if argument is None else "Var('pattern')")
        method = "answers" if isinstance(node, Tabled) else "solve"
        rows = f"s{node.source}.{method}(store, {row_source(passed)})"
        self.loop(row_source(wanted), rows, close=method == "solve")
        for answer, pattern in wanted.items():
            self.match(pattern, answer)

    def match(self, pattern: Value, value: str) -> None:
        """Bind the pattern's free slots from a value, and reject the value if the rest disagrees."""
        if pattern is None:
            return
        if isinstance(pattern, int) and pattern in self.free:
            self.line(f"s{pattern} = {value}")
            self.bind([pattern])
        elif is_known(pattern, self.free):
            self.reject_if(f"not {value_source(pattern)} == {value}")
        else:
            assert isinstance(pattern, Structure)
            whole = self.fresh("whole")
            parts = [self.fresh("piece") for _ in pattern.parts]
            self.line(f"{whole} = {value}")
            if isinstance(pattern, TripleOf):
                self.reject_if(f"not isinstance({whole}, Triple)")
            else:
                self.reject_if(f"not isinstance({whole}, tuple) or len({whole}) != {len(parts)}")
            self.line(f"{row_source(parts)} = {whole}")
            for inner, part in zip(pattern.parts, parts, strict=True):
                self.match(inner, part)
