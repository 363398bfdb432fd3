"""Compiles a checked plan into nested `for` loops.

The source holds structure only. Slot n is the local `sn`, and every user's value arrives in `given`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias

from leap import runtime
from leap.conditions import Rows
from leap.plans import PATTERNS, Node, Slots, bound_after, elements_of, is_known, kind_of, slots_in, walk
from leap.shapes import KNOWN, Shape

if TYPE_CHECKING:
    from leap.store import Store

Compiled: TypeAlias = Callable[["Store", Sequence[Any]], Rows]
FILENAME = "<sail_leap search>"
_NEVER = (0, 0)  # The place where a slot that is never assigned counts as assigned.
_MOST_BLOCKS = 16  # Python refuses more than 20 nested blocks, and one element can open two.

# How a triple element is served, by what is known (k), to be bound (f) or ANY (_) in its three positions.
# Anything not listed here is served by an index for its shape.
ACCESS = {
    "kkk": "probe",
    "kkf": "forward",
    "kk_": "forward",
    "kfk": "backward",
    "k_k": "backward",
    "kff": "pairs",
    "kf_": "objects",
    "k_f": "values",
    "k__": "attribute",
    "fff": "everything",
}


def access_of(triple: Node, free: Slots) -> str:
    modes = "".join(
        "_" if part is None else "k" if is_known(part, free) else "f" if isinstance(part, int) else "?"
        for part in triple[1:]
    )
    repeated = modes.count("f") > len(slots_in(triple) & free)
    return "shape" if repeated else ACCESS.get(modes, "shape")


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


def value_source(node: Node) -> str:
    match node:
        case None:
            return "ANY"
        case int():
            return f"s{node}"
        case ("operation", template, *operands):
            return str(template.format(*map(value_source, operands)))
        case ("call", function, *arguments):
            return _call_source("call_in", function, arguments)
    opening, closing = {"tuple": "()", "list": "[]", "triple": ("Triple(", ")")}[node[0]]
    return opening + "".join(f"{value_source(part)}, " for part in node[1:]) + closing


def _call_source(in_its_store: str, function: int, arguments: Iterable[Node]) -> str:
    """The user's function sees the search's store, though another may be current by now."""
    chosen = f"(s{function} if current_store() is store else partial({in_its_store}, store, s{function}))"
    return f"{chosen}({', '.join(map(value_source, arguments))})"


def _test_source(node: Node) -> str:
    return _call_source("test_in", node[1], node[2:]) if kind_of(node) == "call" else value_source(node)


def _row(names: Iterable[str]) -> str:
    return "(" + "".join(f"{name}, " for name in names) + ")"


def _has_source(node: Node) -> bool:
    return any(kind_of(part) == "source" for part in walk(node))


class _Module:
    """The functions of one search. `|`, `~`, exists() and very long searches each need more than one."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names = 0

    def fresh(self, stem: str) -> str:
        self._names += 1
        return f"{stem}{self._names}"

    def define(self, plan: Node, free: Slots, result: Node) -> tuple[str, list[int]]:
        """Add a generator function. Returns its name and the slots that it takes as arguments."""
        function = _Function(self, free)
        function.emit(elements_of(plan), result)
        name, given = self.fresh("part"), sorted((slots_in(plan) | slots_in(result)) - free)
        self.lines.append(f"def {name}(store, given{''.join(f', s{slot}' for slot in given)}):")
        self.lines += ["    " + line for line in function.source()]
        return name, given


class _Function:
    def __init__(self, module: _Module, free: Slots) -> None:
        self.module = module
        self.free = free
        self.preamble = ["tables = store._tables"]
        self.lines: list[str] = []
        self.depth = 0
        # Where this function assigns a slot: after how many lines, and at what depth.
        self.varying: dict[int, tuple[int, int]] = {}
        # Whether the latest loop's triple has been erased. That is asked after any probes that follow.
        self.is_erased: str | None = None
        self.resets: list[tuple[tuple[int, int], str]] = []  # Lines to insert at such places.

    def line(self, text: str) -> None:
        self.lines.append("    " * self.depth + text)

    def block(self, header: str) -> None:
        self.line(header)
        self.depth += 1

    def reject_if(self, test: str) -> None:
        self.line(f"if {test}: {'continue' if self.depth else 'return'}")

    def bind(self, slots: Iterable[int]) -> None:
        self.varying.update(dict.fromkeys(slots, (len(self.lines), self.depth)))
        self.free = self.free.difference(self.varying)

    def source(self) -> list[str]:
        lines = self.lines.copy()
        for (at, depth), text in sorted(self.resets, reverse=True):
            lines.insert(at, "    " * depth + text)
        return self.preamble + lines

    def call(self, plan: Node, free: Slots, result: Node) -> str:
        name, given = self.module.define(plan, free, result)
        return f"{name}(store, given{''.join(f', s{slot}' for slot in given)})"

    def loop(self, targets: str, rows: str, close: bool) -> None:
        if close:
            name = self.module.fresh("rows")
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

    def is_plain_probe(self, node: Node) -> bool:
        return node[0] == "triple" and all(type(part) is int and part not in self.free for part in node[1:])

    def skip_erased(self) -> None:
        if self.is_erased is not None:
            self.reject_if(self.is_erased)
            self.is_erased = None

    def emit_test(self, node: Node) -> None:
        self.reject_if(f"not {_test_source(node[1])}")

    def emit_try(self, node: Node) -> None:
        self.line("try:")
        start = len(self.lines)
        getattr(self, "emit_" + node[1][0])(node[1])
        self.lines[start:] = ["    " + line for line in self.lines[start:]]
        self.line("except Exception: pass")

    def emit_each(self, node: Node) -> None:
        _, batch, kept, received = node
        answers = self.module.fresh("answers")
        self.block(f"for {value_source(kept)}, {answers} in s{batch}:")
        self.block(f"for {value_source(received)} in {answers}:")
        self.bind(kept[1:] + received[1:])

    def emit_equal(self, node: Node) -> None:
        _, pattern, value = node
        if not is_known(value, self.free):
            pattern, value = value, pattern
        self.match(pattern, value_source(value))

    def emit_not(self, node: Node) -> None:
        match elements_of(node[1]):
            case [("triple", *_) as triple]:
                self.reject_if(self.triple_test(triple))
            case [("test", value)]:
                self.reject_if(_test_source(value))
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
            element = self.module.fresh("element")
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
            wanted[self.module.fresh("answer")] = argument
            if isinstance(argument, int):
                passed.append(f"given[{argument}]")
            else:
                passed.append("Wildcard('ANY')" if argument is None else "Var('pattern')")
        self.loop(_row(wanted), f"s{source}.solve(store, {_row(passed)})", close=True)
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
            whole, parts = self.module.fresh("whole"), [self.module.fresh("piece") for _ in pattern[1:]]
            self.line(f"{whole} = {value}")
            if pattern[0] == "triple":
                self.reject_if(f"not isinstance({whole}, Triple)")
            else:
                self.reject_if(f"not isinstance({whole}, tuple) or len({whole}) != {len(parts)}")
            self.line(f"{_row(parts)} = {whole}")
            for inner, part in zip(pattern[1:], parts, strict=True):
                self.match(inner, part)

    def term(self, node: Node) -> str:
        """A name for a known part of a triple, so that an expression is worked out once."""
        if isinstance(node, int):
            return f"s{node}"
        name = self.module.fresh("term")
        self.line(f"{name} = as_term({value_source(node)})")
        return name

    def lookup(self, direction: str, attribute: Node, a: str) -> tuple[str, str]:
        """Names for an index's `get`, and for the epoch at which the search entered this element."""
        get, epoch = self.module.fresh("get"), self.module.fresh("epoch")
        fetch = f"{epoch} = tables.epoch; {get} = tables.{direction}({a})"
        if self.is_fixed(attribute):
            self.preamble.append(f"{epoch} = -1")
            self.line(f"if tables.epoch != {epoch}: {fetch}")
        else:
            self.line(fetch)
        return get, epoch

    def shape(self, node: Node, known: list[str], outputs: list[int]) -> Shape:
        if node is None:
            return None
        if is_known(node, self.free):
            known.append(self.term(node))
            return KNOWN
        if kind_of(node) in PATTERNS:
            return (node[0], *[self.shape(part, known, outputs) for part in node[1:]])
        if node not in outputs:
            outputs.append(node)
        return outputs.index(node)

    def shape_rows(self, node: Node, outputs: list[int]) -> str:
        known: list[str] = []
        shape = self.shape(node, known, outputs)
        return f"tables.matches({shape!r}, {_row(known)})"

    def triple_test(self, node: Node) -> str:
        """An expression for whether a triple without free slots has a match."""
        _, attribute, o, v = node
        access = access_of(node, self.free)
        if access == "shape":
            return f"next({self.shape_rows(node, [])}, None) is not None"
        a = self.term(attribute)
        if access == "attribute":
            return f"{a} in tables.relations"
        if access == "probe":
            return self.probe(attribute, a, o, v)
        key = self.term(o if access == "forward" else v)
        return f"{self.lookup(access, attribute, a)[0]}({key}) is not None"

    def probe(self, attribute: Node, a: str, o: Node, v: Node) -> str:
        """An expression for whether a fully known triple is stored."""
        o_since, v_since = (
            self.varying.get(part, _NEVER) if isinstance(part, int) else None for part in (o, v)
        )
        if o_since is None or v_since is None or o_since == v_since or not self.is_fixed(attribute):
            key, value = self.term(o), self.term(v)
            return f"leaf_holds({self.lookup('forward', attribute, a)[0]}({key}, ()), {value})"
        # One end changes less often than the other, so its leaf is kept as a set until it or the store does.
        direction, key, value, since = (
            ("forward", o, v, o_since) if o_since < v_since else ("backward", v, o, v_since)
        )
        leaf, version = self.module.fresh("leaf"), self.module.fresh("version")
        self.resets.append((since, f"{version} = -1"))
        self.block(f"if tables.version != {version}:")
        self.line(
            f"{version} = tables.version; {leaf} = {self.lookup(direction, attribute, a)[0]}(s{key}, ())"
        )
        self.line(f"if type({leaf}) is tuple: {leaf} = {{*{leaf}}}")
        self.depth -= 1
        return f"s{value} in {leaf}"

    def is_fixed(self, node: Node) -> bool:
        return isinstance(node, int) and node not in self.varying

    def emit_triple(self, node: Node) -> None:
        outputs = slots_in(node) & self.free
        if not outputs:
            self.reject_if(f"not ({self.triple_test(node)})")
            return
        access = access_of(node, self.free)
        if access == "shape":
            order: list[int] = []
            rows = self.shape_rows(node, order)
            self.block(f"for {value_source(('tuple', *order))} in {rows}:")
        elif access == "everything":
            self.block(f"for {value_source(('tuple', *node[1:]))} in tables.everything():")
        else:
            self.emit_indexed(node, access)
        self.bind(outputs & self.free)

    def emit_indexed(self, node: Node, access: str) -> None:
        a, o, v = ("" if part is None else self.term(part) for part in node[1:])
        still_there = f"tables.holds({a}, {o}, {v})"
        if access in ("forward", "backward"):
            get, epoch = self.lookup(access, node[1], a)
            key, target = (o, v) if access == "forward" else (v, o)
            self.block(f"for {target} in {get}({key}, ()):")
        else:
            epoch = self.module.fresh("epoch")
            self.line(f"{epoch} = tables.epoch")
            if access == "pairs":
                leaf = self.module.fresh("leaf")
                self.block(f"for {o}, {leaf} in tables.pairs({a}):")
                self.bind([node[2]])
                self.block(f"for {v} in {leaf}:")
            else:
                self.block(f"for {o or v} in tables.{access}({a}):")
                still_there = f"tables.{'forward' if o else 'backward'}({a})({o or v})"
        self.is_erased = f"tables.epoch != {epoch} and not {still_there}"
