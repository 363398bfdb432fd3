"""The code for a triple element: which index serves it, and the loop or test over that.

A loop goes over a snapshot, so the user's code may change the store meanwhile. But a triple that has been
erased since must not be given. Asking the store for each would double the cost. So a loop notes the tables'
`epoch`, which moves with each erasure, and asks only if that has moved.
"""

from __future__ import annotations

from leap.language.nodes import Node, Structure, TripleOf, TupleOf, Value
from leap.language.plans import Slots, is_known, slots_in, walk
from leap.search.engine.codegen import FunctionWriter, row_source, value_source
from leap.storage.shapes import KNOWN, Shape

_NEVER = (0, 0)  # The place where a slot that is never assigned counts as assigned.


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


def access_of(triple: TripleOf, free: Slots) -> str:
    modes = "".join(_mode_of(part, free) for part in triple.parts)
    has_a_repeated_variable = modes.count("f") > len(slots_in(triple) & free)
    return "shape" if has_a_repeated_variable else ACCESS.get(modes, "shape")


def _mode_of(part: Value, free: Slots) -> str:
    if part is None:
        return "_"
    if is_known(part, free):
        return "k"
    if isinstance(part, int):
        return "f"
    return "?"  # A tuple or a triple with something unknown inside.


class TripleLoops(FunctionWriter):
    # Whether the latest loop's triple has been erased. That is asked after any probes that follow.
    is_erased: str | None = None

    def is_plain_probe(self, node: Node) -> bool:
        return isinstance(node, TripleOf) and all(
            type(part) is int and part not in self.free for part in node.parts
        )

    def skip_erased(self) -> None:
        if self.is_erased is not None:
            self.reject_if(self.is_erased)
            self.is_erased = None

    def term(self, node: Value) -> str:
        """A name for a known part of a triple, so that an expression is worked out once."""
        if isinstance(node, int):
            return f"s{node}"
        name = self.fresh("term")
        self.line(f"{name} = as_term({value_source(node)})")
        return name

    def lookup(self, direction: str, attribute: Value, a: str) -> tuple[str, str]:
        """Names for an index's `get`, and for the epoch at which the search entered this element."""
        get = self.fresh("get")
        epoch = self.fresh("epoch")
        fetch = f"{epoch} = tables.epoch; {get} = tables.{direction}({a})"
        if self.is_fixed(attribute):
            self.preamble.append(f"{epoch} = -1")
            self.line(f"if tables.epoch != {epoch}: {fetch}")
        else:
            self.line(fetch)
        return get, epoch

    def shape(self, node: Value, known: list[str], outputs: list[int]) -> Shape:
        if node is None:
            return None
        if is_known(node, self.free):
            known.append(self.term(node))
            return KNOWN
        if isinstance(node, Structure):
            kind = "triple" if isinstance(node, TripleOf) else "tuple"
            return (kind, *[self.shape(part, known, outputs) for part in node.parts])
        assert isinstance(node, int)
        if node not in outputs:
            outputs.append(node)
        return outputs.index(node)

    def shape_rows(self, node: Node, outputs: list[int]) -> str:
        known: list[str] = []
        shape = self.shape(node, known, outputs)
        return f"tables.matches({shape!r}, {row_source(known)})"

    def triple_test(self, node: TripleOf) -> str:
        """An expression for whether a triple without free slots has a match."""
        attribute, o, v = node.parts
        access = access_of(node, self.free)
        if access == "shape":
            return f"next({self.shape_rows(node, [])}, None) is not None"
        a = self.term(attribute)
        if access == "attribute":
            return f"tables.state_of({a}) is not None"
        if access == "probe":
            return self.probe(attribute, a, o, v)
        key = self.term(o if access == "forward" else v)
        get, _ = self.lookup(access, attribute, a)
        return f"{get}({key}) is not None"

    def probe(self, attribute: Value, a: str, o: Value, v: Value) -> str:
        """An expression for whether a fully known triple is stored."""
        if isinstance(o, int) and isinstance(v, int) and self.is_fixed(attribute):
            if self.assigned_at(o) < self.assigned_at(v):
                return self.probe_in_kept_leaf("forward", attribute, a, key=o, member=v)
            if self.assigned_at(v) < self.assigned_at(o):
                return self.probe_in_kept_leaf("backward", attribute, a, key=v, member=o)
        key = self.term(o)
        member = self.term(v)
        get, _ = self.lookup("forward", attribute, a)
        return f"leaf_holds({get}({key}, ()), {member})"

    def probe_in_kept_leaf(self, direction: str, attribute: Value, a: str, key: int, member: int) -> str:
        """The key changes less often, so its leaf is kept as a set until it or the store does."""
        leaf = self.fresh("leaf")
        version = self.fresh("version")
        self.resets.append((self.assigned_at(key), f"{version} = -1"))
        self.block(f"if tables.version != {version}:")
        get, _ = self.lookup(direction, attribute, a)
        self.line(f"{version} = tables.version; {leaf} = {get}(s{key}, ())")
        self.line(f"if type({leaf}) is tuple: {leaf} = {{*{leaf}}}")
        self.depth -= 1
        return f"s{member} in {leaf}"

    def assigned_at(self, slot: int) -> tuple[int, int]:
        return self.varying.get(slot, _NEVER)

    def is_fixed(self, node: Value) -> bool:
        return isinstance(node, int) and node not in self.varying

    def emit_triple(self, node: TripleOf) -> None:
        outputs = slots_in(node) & self.free
        if not outputs:
            self.reject_if(f"not ({self.triple_test(node)})")
            return
        access = access_of(node, self.free)
        if access == "shape" and None not in walk(node):
            self.emit_shaped(node)
        elif access == "shape":
            order: list[int] = []
            rows = self.shape_rows(node, order)
            self.block(f"for {value_source(TupleOf(tuple(order)))} in {rows}:")
        elif access == "everything":
            self.block(f"for {value_source(TupleOf(node.parts))} in tables.everything():")
        else:
            self.emit_indexed(node, access)
        self.bind(outputs & self.free)

    def emit_shaped(self, node: TripleOf) -> None:
        """Without ANY, no two entries of the shape's index have the same values. So it is read directly."""
        known: list[str] = []
        order: list[int] = []
        shape = self.shape(node, known, order)
        parts = self.fresh("parts")
        epoch = self.fresh("epoch")
        self.preamble.append(f"{parts}_filing = by_shape({shape!r})")
        self.line(f"{epoch} = tables.epoch")
        targets = row_source([*map(value_source, order), parts])
        self.block(f"for {targets} in tables.filed({parts}_filing).get({row_source(known)}, ()):")
        self.is_erased = f"tables.epoch != {epoch} and not tables.holds(*{parts})"

    def emit_indexed(self, node: TripleOf, access: str) -> None:
        a, o, v = ("" if part is None else self.term(part) for part in node.parts)
        still_there = f"tables.holds({a}, {o}, {v})"
        if access in ("forward", "backward"):
            get, epoch = self.lookup(access, node.parts[0], a)
            key, target = (o, v) if access == "forward" else (v, o)
            self.block(f"for {target} in {get}({key}, ()):")
        else:
            epoch = self.fresh("epoch")
            self.line(f"{epoch} = tables.epoch")
            if access == "pairs":
                leaf = self.fresh("leaf")
                self.block(f"for {o}, {leaf} in tables.pairs({a}):")
                self.bind(slots_in(node.parts[1]))
                self.block(f"for {v} in {leaf}:")
            elif access == "objects":
                self.block(f"for {o} in tables.objects({a}):")
                still_there = f"tables.forward({a})({o})"
            else:
                self.block(f"for {v} in tables.values({a}):")
                still_there = f"tables.backward({a})({v})"
        self.is_erased = f"tables.epoch != {epoch} and not {still_there}"
