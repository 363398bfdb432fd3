"""The theorems in use in a store, and running the antecedent and erasing ones when it changes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from leap.associations import rows_to_make
from leap.language.terms import Parts, Term
from leap.language.triples import Triple, trusted_triple
from leap.store import Store, apply_changes, current_store, reactor_of, set_reactor, tables_of
from leap.support.wording import brief
from matching.planner.theorems import Advice, Catalogue, Theorem, checked_triple, definer
from matching.procedures.failure import Failed, allowing_failure, refuse_dropped_result
from matching.trail import Trail
from processes.kernel.current import current
from processes.kernel.process import Process

_REACTS_TO = {"make": "antecedent", "erase": "erasing"}


class _Chain(Trail):
    """One make() or erase() and all that it leads to. A queue takes the place of recursion."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.agenda: deque[tuple[Theorem, Parts]] = deque()


class Theorems:
    def __init__(self, catalogue: Catalogue, shared: bool) -> None:
        self.catalogue = catalogue
        self._shared = shared  # With a parent or a branch, so it is copied before it is added to.
        self._chains: dict[Process, _Chain] = {}

    def reacts_to(self, attribute: Term) -> bool:
        return any(self.catalogue.may_concern(kind, attribute) for kind in _REACTS_TO.values())

    def for_branch(self) -> Theorems:
        self._shared = True
        return Theorems(self.catalogue, shared=True)

    def add(self, theorems: Iterable[Theorem]) -> None:
        if self._shared:
            theorems = [*self.catalogue.ranks, *theorems]
            self.catalogue, self._shared = Catalogue(), False
        for theorem in theorems:
            self.catalogue.add(theorem)

    def change(self, store: Store, kind: str, rows: list[Parts], advice: Advice | None = None) -> list[Parts]:
        """Make or erase the rows and draw the consequences. Returns those that changed, and stayed so."""
        due = [self.catalogue.about(_REACTS_TO[kind], parts) for parts in rows]
        if advice is not None:
            due = [advice.applied_to(usual) for usual in due]
        if not any(due):
            return apply_changes(store, kind, rows)
        running = current().dispatcher.running
        if (chain := self._chains.get(running)) is not None and chain.process is running:
            return _apply(chain, store, kind, rows, due)
        chain = _Chain(store)
        try:
            with chain:
                self._chains[running] = chain
                changed = _apply(chain, store, kind, rows, due)
                while chain.agenda:
                    theorem, parts = chain.agenda.popleft()
                    if tables_of(store).holds(*parts) != (theorem._kind == "antecedent"):
                        continue  # An earlier theorem has reversed the change.
                    if (arguments := theorem._arguments_for(trusted_triple(parts))) is not None:
                        returned = allowing_failure(theorem._call, arguments)
                        refuse_dropped_result(theorem.name, returned, "make() or fail()")
        except BaseException as error:
            chain.undo()
            if not isinstance(error, Failed):
                raise
            return []
        finally:
            chain.process = None  # Ctrl-C may have kept it from closing its subscriptions.
            self._chains.pop(running, None)
        return changed


def _apply(
    chain: _Chain, store: Store, kind: str, rows: list[Parts], due: list[list[Theorem]]
) -> list[Parts]:
    changed = []
    for parts, theorems in zip(rows, due, strict=True):
        for stored in apply_changes(store, kind, [parts]):
            changed.append(stored)
            chain.agenda += [(theorem, stored) for theorem in theorems]
    return changed


def theorems_of(store: Store) -> Theorems:
    """The store's theorems; an empty collection that is not attached to it, if it has none."""
    reactor = reactor_of(store)
    return reactor if isinstance(reactor, Theorems) else Theorems(Catalogue(), shared=False)


def use(*theorems: Theorem) -> None:
    """Turn theorems and methods on in the current store, and in the branches made from it later."""
    for theorem in theorems:
        if not isinstance(theorem, Theorem):
            advice = (
                "Write use(*theorems)." if isinstance(theorem, Iterable) else "Decorate it with a pattern."
            )
            raise TypeError(f"use() needs theorems, but got {brief(theorem)}. {advice}")
    store = current_store()
    set_reactor(store, in_use := theorems_of(store))
    in_use.add(theorems)


def assert_(
    triple: Triple, first: Iterable[Theorem] | Theorem = (), only: Iterable[Theorem] | Theorem | None = None
) -> bool:
    """make(), with a recommendation of antecedent theorems as in goal(). `only=()` draws no conclusions."""
    a, o, v = checked_triple(triple, "assert_()")
    parts, advice = (a, o, v), Advice("antecedent", first, only)
    store = current_store()
    return parts in theorems_of(store).change(store, "make", rows_to_make(parts), advice)


def antecedent(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """Decorates a function that runs when a triple of this pattern is made. fail() withdraws the make()."""
    return definer("antecedent", pattern)


def erasing(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """Decorates a function that runs when a triple of this pattern is erased. fail() withdraws that."""
    return definer("erasing", pattern)
