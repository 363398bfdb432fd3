"""The reasons of a search that has no match: how far it gets, and the element at which it stops."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from leap.language.expressions import Var
from leap.language.nodes import And, Equal, Exists, Node, Not, Operator, Or, Solve, TripleOf, TupleOf
from leap.language.plans import bound_after, is_known, opened, slots_in
from leap.search.reasons.elements import Element, Explainer
from leap.search.reasons.look_alikes import LookAlikes
from leap.search.reasons.proofs import Prover, with_place
from leap.search.reasons.reading_order import with_scans_postponed
from leap.search.reasons.reason import Reason, new_reason
from leap.search.reasons.tracks import Way, first_way
from leap.search.takes import Untaken

_MOST_COUNTED = 10_000
_MOST_WORK = 200_000  # In rows counted. After that, no more calls are followed.
_WORK_OF_A_CALL = 200


class FailureFinder:
    """A call that fails is followed into its source once, where it is first printed."""

    def __init__(self, prover: Prover) -> None:
        self._prover = prover
        self._store = prover.store
        self._look_alikes = LookAlikes(prover.store)
        self._work = 0
        self._followed: set[tuple[Explainer, tuple[Any, ...]]] = set()
        self._entered: set[Explainer] = set()
        self._calls: list[tuple[Reason, Explainer, tuple[Any, ...]]] = []  # Met, and not yet followed.

    def reasons(self, plan: Element) -> list[Reason]:
        """Rules may call rules deeper than Python's stack, so this goes by a list."""
        reasons = self._furthest(opened(plan.node), plan.values)
        pending: list[tuple[Reason, Explainer, tuple[Any, ...]]] = []
        while pending or self._calls:
            pending += reversed(self._calls)
            self._calls = []
            self._follow(*pending.pop())
        return reasons

    def _follow(self, reason: Reason, explainer: Explainer, arguments: tuple[Any, ...]) -> None:
        call = (explainer, tuple(Var if isinstance(each, Var) else each for each in arguments))
        if call in self._followed:
            reason._text += "   (as above)"
        elif self._work > _MOST_WORK:
            reason._text += "   (not followed further)"
        else:
            self._followed.add(call)
            self._entered.add(explainer)
            self._work += _WORK_OF_A_CALL
            body = explainer.body(arguments)
            reason._because = tuple(self._furthest(opened(body.node), body.values, may_reorder=True))

    def _furthest(self, elements: list[Node], values: list[Any], may_reorder: bool = False) -> list[Reason]:
        """The first way that gets furthest, and then the element that stops it."""
        if not elements:  # A function has changed its mind since the search.
            return []
        if may_reorder:
            elements = with_scans_postponed(elements, Element(And(()), values).free)
        passed = 0
        way = Way([], values)
        while passed < len(elements) - 1:  # All of them together are known to fail.
            further = first_way(Element(And(tuple(elements[: passed + 1])), values), self._store)
            if further is None:
                break
            way = further
            passed += 1

        before = elements[:passed]
        stop = elements[passed]
        if isinstance(stop, Or) and stop.sides:
            return [
                new_reason(
                    False, f"alternative {n}", self._furthest(before + opened(side), values, may_reorder)
                )
                for n, side in enumerate(_sides_of(stop), 1)
            ]
        reasons = self._lines_up_to(stop, way, before, values)
        others = self._count(Element(And(tuple(before)), values)) - 1
        self._work += others
        if others > 0:
            at_least = "at least " if others == _MOST_COUNTED else ""
            fail = "fails" if others == 1 else "fail"
            reasons.append(new_reason(False, f"and {at_least}{others:,} more that {fail} there"))
        if isinstance(stop, Solve) and self._prover.explainer_of(values[stop.source]) in self._entered:
            reasons += self._another_way(before, values)
        return reasons

    def _another_way(self, elements: list[Node], values: list[Any]) -> list[Reason]:
        """The furthest way that stops at one of these elements, if any does.

        A way that ends in a recursive call may only go round a cycle. The cause is then on a shorter one.
        """
        for passed in reversed(range(1, len(elements))):
            before = And(tuple(elements[:passed]))
            stop = elements[passed]
            unbound = (slots_in(stop) & Element(stop, values).free) - bound_after(before)
            stopped = And((before, Not(And((Exists(tuple(sorted(unbound)), stop),)))))
            way = first_way(Element(stopped, values), self._store)
            if way is not None:
                reasons = self._lines_up_to(
                    stop, Way(way.elements[:-1], way.values), elements[:passed], values
                )
                return [new_reason(False, "another way", reasons)]
        return []

    def _lines_up_to(self, stop: Node, way: Way, before: list[Node], given: list[Any]) -> list[Reason]:
        """The proofs of a way through the elements `before`, and then the line of the one that stops it."""
        proofs = self._prover.proofs(way.elements)
        element = Element(stop, way.values)
        last = self._stop_at(element)
        hint = self._look_alikes.hint(element, before, given)
        if hint is not None:
            last._because = (new_reason(False, hint),)
        return [*proofs, last]

    def _count(self, plan: Element) -> int:
        with closing(plan.rows(self._store, TupleOf(()))) as rows:
            return sum(1 for _ in islice(rows, _MOST_COUNTED + 1))

    def _stop_at(self, element: Element) -> Reason:
        values = element.values
        match element.node:
            case Not(inner):
                blocker = Element(inner, values)
                way = first_way(blocker, self._store)
                proofs = self._prover.proofs(way.elements if way else ())
                return new_reason(False, f"but {self._prover.text_of(blocker)} rules it out", proofs)
            case Untaken(Operator(_, (TupleOf(parts), _))):
                taken = Element(TripleOf(parts), values)
                return new_reason(False, f"but an earlier take() has {self._prover.text_of(taken)}")
            case Solve(source) as call:
                explainer = self._prover.explainer_of(values[source])
                if explainer is not None:
                    return self._failed_call(call, values, explainer)
        return new_reason(False, f"but not {self._prover.text_of(element)}")

    def _failed_call(self, call: Solve, values: list[Any], explainer: Explainer) -> Reason:
        """A source sees no pattern, repeated variable or best value. Those are tests of its answers."""
        element = Element(call, values)
        free = element.free
        values = values.copy()
        slots: list[int] = []
        tests: list[Node] = []
        for at, argument in enumerate(call.arguments):
            if isinstance(argument, int) and argument in free and argument not in slots:
                slots.append(argument)
                continue
            slots.append(len(values))
            if is_known(argument, free) and at != explainer.best_position:
                found = element.value_of(self._store, TupleOf((argument,)))
                if found is None:  # An aggregate has no match, so the source was never called.
                    return new_reason(False, f"but not {self._prover.text_of(element)}")
                values += found
            else:
                values.append(Var(explainer.parameters[at]))
                if argument is not None:
                    tests.append(Equal(slots[-1], argument))

        reason = new_reason(False, with_place(f"but not {self._prover.text_of(element)}", explainer.place))
        if tests:
            reason._because = tuple(self._furthest([type(call)(call.source, tuple(slots)), *tests], values))
        else:
            self._calls.append((reason, explainer, tuple(values[slot] for slot in slots)))
        return reason


def _sides_of(either: Or) -> Iterator[Node]:
    for side in either.sides:
        match opened(side):
            case [Or(sides) as inner] if sides:
                yield from _sides_of(inner)
            case _:
                yield side
