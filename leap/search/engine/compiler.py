"""Compiles a checked plan into nested `for` loops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.conditions import Rows
from leap.language.plans import Node, Slots, bound_after, elements_of, is_known, kind_of, slots_in, walk
from leap.search.engine import runtime
from leap.search.engine.codegen import row_source, truth_source, value_source
from leap.search.engine.triple_loops import TripleLoops

if TYPE_CHECKING:
    from leap.store import Store

Compiled: TypeAlias = Callable[["Store", Sequence[Any]], Rows]
FILENAME = "<sail_leap search>"
_MOST_BLOCKS = 16  # Python refuses more than 20 nested blocks, and one element can open two.


def compile_plan(plan: Node, free: Slots, result: Node) -> Compiled:
    """A generator function that yields the value `result` for each match."""
    module = _Module()
    name, given = module.define(plan, free, result)
    loads = "".join(f", given[{slot}]" for slot in given)
    module.lines += ["def search(store, given):", f"    return {name}(store, given{loads})"]
    names = {**vars(runtime), "closing": closing}
    exec(compile("\n".join(module.lines), FILENAME, "exec"), names)
    search: Compiled = names["search"]
    return search


def _has_source(node: Node) -> bool:
    return any(kind_of(part) == "source" for part in walk(node))


class _Module:
    """The functions of one search. `|`, `~`, exists() and very long searches each need more than one."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._functions = 0

    def define(self, plan: Node, free: Slots, result: Node) -> tuple[str, list[int]]:
        """Add a generator function. Returns its name and the slots that it takes as arguments."""
        function = _Function(self, free)
        function.emit(elements_of(plan), result)
        self._functions += 1
        name, given = f"part{self._functions}", sorted((slots_in(plan) | slots_in(result)) - free)
        self.lines.append(f"def {name}(store, given{''.join(f', s{slot}' for slot in given)}):")
        self.lines += ["    " + line for line in function.source()]
        return name, given


class _Function(TripleLoops):
    def __init__(self, module: _Module, free: Slots) -> None:
        super().__init__(free)
        self.module = module

    def call(self, plan: Node, free: Slots, result: Node) -> str:
        name, given = self.module.define(plan, free, result)
        return f"{name}(store, given{''.join(f', s{slot}' for slot in given)})"

    def loop(self, targets: str, rows: str, close: bool) -> None:
        if close:
            name = self.fresh("rows")
            self.block(f"with closing({rows}) as {name}:")
            rows = name
        self.block(f"for {targets} in {rows}:")

    def emit(self, elements: list[Node], result: Node) -> None:
        for at, element in enumerate(elements):
            if not self.is_plain_probe(element):
                self.skip_erased()
            if self.depth >= _MOST_BLOCKS:
                self.skip_erased()
                self.line("yield from " + self.call(("and", *elements[at:]), self.free, result))
                return
            if element[0] == "or" and len(element) > 1 and at == len(elements) - 1:
                for side in element[1:]:
                    self.line("yield from " + self.call(side, self.free, result))
                return
            getattr(self, "emit_" + element[0])(element)
        self.skip_erased()
        self.line(f"yield {value_source(result)}")

    def emit_test(self, node: Node) -> None:
        self.reject_if(f"not {truth_source(node[1])}")

    def emit_try(self, node: Node) -> None:
        self.line("try:")
        start = len(self.lines)
        getattr(self, "emit_" + node[1][0])(node[1])
        self.lines[start:] = ["    " + line for line in self.lines[start:]]
        self.line("except Exception: pass")

    def emit_each(self, node: Node) -> None:
        _, batch, kept, received = node
        answers = self.fresh("answers")
        self.block(f"for {value_source(kept)}, {answers} in s{batch}:")
        self.block(f"for {value_source(received)} in {answers}:")
        self.bind(kept[1:] + received[1:])

    def emit_equal(self, node: Node) -> None:
        _, pattern, value = node
        if not is_known(value, self.free):
            pattern, value = value, pattern
        if is_known(pattern, self.free):
            one, other = value_source(pattern), value_source(value)
            self.reject_if(f"not (same_value({one}, {other}) if LiteralItem.in_use else {one} == {other})")
        else:
            self.match(pattern, value_source(value))

    def emit_not(self, node: Node) -> None:
        match elements_of(node[1]):
            case [("triple", *_) as triple]:
                self.reject_if(self.triple_test(triple))
            case [("test", value)]:
                self.reject_if(truth_source(value))
            case _:
                self.reject_if(f"has_match({self.call(node[1], self.free, ('tuple',))})")

    def emit_or(self, node: Node) -> None:
        if len(node) == 1:
            self.reject_if("True")
            return
        outputs = sorted(bound_after(node) & self.free)
        row = ("tuple", *outputs)
        self.loop(value_source(row), self.call(node, self.free, row), _has_source(node))
        self.bind(outputs)

    def emit_exists(self, node: Node) -> None:
        _, private, inner = node
        outputs = sorted(bound_after(node) & self.free)
        row = ("tuple", *outputs)
        rows = self.call(inner, self.free.union(private), row)
        if outputs:
            self.loop(value_source(row), f"unique({rows})", _has_source(node))
            self.bind(outputs)
        else:
            self.reject_if(f"not has_match({rows})")

    def emit_member(self, node: Node) -> None:
        _, pattern, collection = node
        if is_known(pattern, self.free):
            self.reject_if(f"not is_member({value_source(pattern)}, {value_source(collection)})")
        else:
            element = self.fresh("element")
            self.block(f"for {element} in members({value_source(collection)}):")
            self.line(f"if type({element}) is Var: refuse_variable({element})")
            self.match(pattern, element)

    def emit_source(self, node: Node) -> None:
        _, source, *arguments = node
        passed, wanted = [], {}
        for argument in arguments:
            if is_known(argument, self.free):
                passed.append(value_source(argument))
                continue
            wanted[self.fresh("answer")] = argument
            if isinstance(argument, int):
                passed.append(f"given[{argument}]")
            else:
                passed.append("Wildcard('ANY')" if argument is None else "Var('pattern')")
        self.loop(row_source(wanted), f"s{source}.solve(store, {row_source(passed)})", close=True)
        for answer, pattern in wanted.items():
            self.match(pattern, answer)

    def match(self, pattern: Node, value: str) -> None:
        """Bind the pattern's free slots from a value, and reject the value if the rest disagrees."""
        if pattern is None:
            return
        if isinstance(pattern, int) and pattern in self.free:
            self.line(f"s{pattern} = {value}")
            self.bind([pattern])
        elif is_known(pattern, self.free):
            self.reject_if(f"not {value_source(pattern)} == {value}")
        else:
            whole, parts = self.fresh("whole"), [self.fresh("piece") for _ in pattern[1:]]
            self.line(f"{whole} = {value}")
            if pattern[0] == "triple":
                self.reject_if(f"not isinstance({whole}, Triple)")
            else:
                self.reject_if(f"not isinstance({whole}, tuple) or len({whole}) != {len(parts)}")
            self.line(f"{row_source(parts)} = {whole}")
            for inner, part in zip(pattern[1:], parts, strict=True):
                self.match(inner, part)
