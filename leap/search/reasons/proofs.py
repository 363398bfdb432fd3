"""The reasons of elements that hold."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import count
from typing import Any

from leap.language.nodes import (
    Aggregate,
    And,
    CallOf,
    DatumOf,
    Equal,
    Node,
    Not,
    Or,
    Scoped,
    Solve,
    Test,
    TripleOf,
    Try,
    TupleOf,
    Value,
)
from leap.language.plans import is_known, with_any_named
from leap.language.triples import Triple
from leap.search.plan_text import name_of, text_of
from leap.search.reasons.elements import Conclusion, Element, Explainer, padded
from leap.search.reasons.reason import Reason, new_reason
from leap.search.sources import OwnSource
from leap.search.takes import AsWritten, Noting, Untaken
from leap.store import Store
from leap.support.wording import brief

_UNWRITTEN = (Try, AsWritten, Noting, Untaken)  # The optimiser and take() add these.


class Prover:
    """For one state of a store. A conclusion has one Reason, however often it is used."""

    def __init__(self, store: Store, show: Callable[[Any], str] = brief) -> None:
        """show() gives the text of a value."""
        self.store = store
        self.show = show
        self._explainers: dict[Hashable, Explainer] = {}
        self._reasons: dict[Conclusion, Reason] = {}
        self._unproved: list[Conclusion] = []  # Their reasons have nothing below them yet.

    def explainer_of(self, source: object) -> Explainer | None:
        if isinstance(source, OwnSource):
            return source.explainer(self.store, self._explainers)
        return None

    def proofs(self, elements: Iterable[Element]) -> list[Reason]:
        """A proof may be deeper than Python's stack, so this goes by a list."""
        reasons = self._lines(elements)
        while self._unproved:
            conclusion = self._unproved.pop()
            self._reasons[conclusion]._because = tuple(self._lines(conclusion.premises()))
        return reasons

    def _lines(self, premises: Iterable[Element | Conclusion]) -> list[Reason]:
        reasons = []
        for premise in premises:
            if not isinstance(premise, Element):
                reasons.append(self._of_conclusion(premise))
            elif not isinstance(premise.node, _UNWRITTEN):
                reasons.append(self._of_element(premise))
        return reasons

    def _of_conclusion(self, conclusion: Conclusion) -> Reason:
        if conclusion not in self._reasons:
            call = f"{conclusion.name}({', '.join(map(self.show, conclusion.arguments))})"
            self._reasons[conclusion] = new_reason(True, with_place(call, conclusion.place))
            self._unproved.append(conclusion)
        return self._reasons[conclusion]

    def _of_element(self, element: Element) -> Reason:
        match element.node:
            case TripleOf() as pattern:
                triple = self._stored(pattern, element.values)
                return new_reason(True, text_of(TripleOf((0, 1, 2)), list(triple), self.show), fact=triple)
            case Solve(source, arguments):
                explainer = self.explainer_of(element.values[source])
                if explainer is not None:
                    conclusion = explainer.conclusion(element.value_of(self.store, TupleOf(arguments)))
                    if conclusion is not None:
                        return self._of_conclusion(conclusion)
        return new_reason(True, self.text_of(element))

    def _stored(self, pattern: TripleOf, values: list[Any]) -> Triple:
        """The first triple that fits."""
        spare_slots = count(len(values))
        named = with_any_named(pattern, spare_slots)
        slot = next(spare_slots)
        assert isinstance(named, TripleOf)
        search = Element(And((named, Equal(slot, named))), padded(values, slot + 1))
        triple: Triple = search.first(self.store, slot)
        return triple

    def text_of(self, element: Element) -> str:
        """With the values that a reader cannot tell from it: those of datums, functions and aggregates."""
        node = element.node
        free = element.free
        if isinstance(node, Test) and isinstance(node.value, CallOf):
            node = TupleOf(node.value.arguments)
        remarks = []
        for hidden in _hidden_values_in(node):
            if is_known(hidden, free):
                value = element.value_of(self.store, TupleOf((hidden,)))
                outcome = "has no match" if value is None else f"is {self.show(value[0])}"
                remarks.append(f"{_short_text(hidden, element.values)} {outcome}")
        text = text_of(element.node, element.values, self.show)
        if not remarks:
            return text
        return f"{text}   where {', and '.join(dict.fromkeys(remarks))}"


def with_place(call: str, place: str) -> str:
    return f"{call}   by {place}" if place else call


def _hidden_values_in(node: Value) -> Iterator[Node]:
    if isinstance(node, DatumOf | CallOf | Aggregate):
        yield node
    elif isinstance(node, Node) and not isinstance(node, Scoped | And | Or | Not):
        for child in node.children():
            yield from _hidden_values_in(child)


def _short_text(node: Node, values: list[Any]) -> str:
    if isinstance(node, Aggregate):
        return f"aggregate({name_of(values[node.function])}, …)"
    return text_of(node, values)
