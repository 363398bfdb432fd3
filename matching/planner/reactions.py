"""The theorems in use in a store, and running the antecedent and erasing ones when it changes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from leap.associations import rows_to_make
from leap.language.terms import Parts, Term
from leap.language.triples import Triple, trusted_triple
from leap.storage.changes import ChangeSet
from leap.store import Store, apply_change, as_one_change, current_store, reactor_of, set_reactor, tables_of
from leap.support.operations import operation, unknown_reach
from leap.support.wording import brief
from leap.trail import Trail
from matching.planner.theorems import Advice, Catalogue, Theorem, checked_triple, definer
from matching.procedures.failure import Failed, allowing_failure, refuse_dropped_result
from processes.kernel.current import current
from processes.kernel.process import Process


class _Chain(Trail):
    """One make() or erase() and all that it leads to, which fail() withdraws together.

    A theorem's own changes only put further theorems on the agenda. So a long chain needs no deep stack.
    """

    def __init__(self, store: Store, process: Process) -> None:
        super().__init__(store, self._is_its_own)
        self.process: Process | None = process
        self.agenda: deque[tuple[Theorem, Parts]] = deque()

    def _is_its_own(self) -> bool:
        """A theorem may wait, and what other processes change meanwhile must stay."""
        dispatcher = current().dispatcher
        return (dispatcher.agent or dispatcher.running) is self.process


class Theorems:
    """The theorems that are in use in one store. They are its reactor."""

    def __init__(self, catalogue: Catalogue, shared: bool) -> None:
        self.catalogue = catalogue
        self._shared = shared  # With a parent or a branch, so it is copied before it is added to.
        self._chains: dict[Process, _Chain] = {}

    def reacts_to(self, attribute: Term) -> bool:
        return any(self.catalogue.may_concern(kind, attribute) for kind in ("antecedent", "erasing"))

    def for_branch(self) -> Theorems:
        self._shared = True
        return Theorems(self.catalogue, shared=True)

    def add(self, theorems: Iterable[Theorem]) -> None:
        if self._shared:
            theorems = [*self.catalogue.ranks, *theorems]
            self.catalogue = Catalogue()
            self._shared = False
        for theorem in theorems:
            self.catalogue.add(theorem)

    def change(self, store: Store, change: ChangeSet, advice: Advice | None = None) -> ChangeSet:
        """Apply it and draw the consequences.

        Returns what it changed, which is nothing if a theorem failed.
        """
        due = {parts: self.catalogue.about("erasing", parts) for parts in change.erased}
        for parts in change.made:
            usual = self.catalogue.about("antecedent", parts)
            due[parts] = usual if advice is None else advice.applied_to(usual)
        if not any(due.values()):
            return apply_change(store, change)

        running = current().dispatcher.running
        chain = self._chains.get(running)
        if chain is not None and chain.process is running:  # A theorem is making this change.
            return _apply(chain, store, change, due)
        chain = _Chain(store, running)
        try:
            with chain:
                self._chains[running] = chain
                done = _apply(chain, store, change, due)
                while chain.agenda:
                    _react(store, *chain.agenda.popleft())
        except BaseException as error:
            chain.undo()
            if not isinstance(error, Failed):
                raise
            return ChangeSet()
        finally:
            chain.process = None  # Ctrl-C may have kept it from closing its subscriptions.
            self._chains.pop(running, None)
        return done


def _apply(chain: _Chain, store: Store, change: ChangeSet, due: dict[Parts, list[Theorem]]) -> ChangeSet:
    done = apply_change(store, change)
    for parts in (*done.erased, *done.made):
        chain.agenda += [(theorem, parts) for theorem in due[parts]]
    return done


def _react(store: Store, theorem: Theorem, parts: Parts) -> None:
    was_made = theorem._kind == "antecedent"
    if tables_of(store).holds(*parts) != was_made:
        return  # An earlier theorem has reversed the change.
    arguments = theorem._arguments_for(trusted_triple(parts))
    if arguments is not None:
        returned = allowing_failure(theorem._call, arguments)
        refuse_dropped_result(theorem.name, returned, "make() or fail()")


def theorems_of(store: Store) -> Theorems:
    """The store's theorems; an empty collection that is not attached to it, if it has none."""
    reactor = reactor_of(store)
    if isinstance(reactor, Theorems):
        return reactor
    return Theorems(Catalogue(), shared=False)


@operation(unknown_reach)
def use(*theorems: Theorem) -> None:
    """Turn theorems and methods on in the current store, and in the branches made from it later.

    They are tried in the order in which they were turned on. Doing that twice changes nothing.
    """
    for theorem in theorems:
        if not isinstance(theorem, Theorem):
            advice = "Decorate it with a pattern."
            if isinstance(theorem, Iterable):
                advice = "Write use(*theorems)."
            raise TypeError(f"use() needs theorems, but got {brief(theorem)}. {advice}")
    store = current_store()
    in_use = theorems_of(store)
    set_reactor(store, in_use)
    in_use.add(theorems)


@operation(unknown_reach)
def assert_(
    triple: Triple, first: Iterable[Theorem] | Theorem = (), only: Iterable[Theorem] | Theorem | None = None
) -> bool:
    """make(triple), with a recommendation of antecedent theorems. True if the triple is new, and stays.

    The theorems in `first` run before the others. With `only`, no others run, so `only=()` draws no
    conclusions.
    """
    a, o, v = checked_triple(triple, "assert_()")
    parts = (a, o, v)
    advice = Advice("antecedent", first, only)
    store = current_store()
    change = ChangeSet(made=rows_to_make(parts))
    return parts in as_one_change(store, theorems_of(store).change, store, change, advice).made


@operation(unknown_reach)
def antecedent(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """`@antecedent(lambda x, y: a(x, y))` makes a Theorem, which runs when a triple of that pattern is made.

    The function takes the pattern's variables. If it calls fail(), the make() is withdrawn, with all that it
    led to. Turn it on with use().
    """
    return definer("antecedent", pattern)


@operation(unknown_reach)
def erasing(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """`@erasing(lambda x, y: a(x, y))` makes a Theorem, which runs when a triple of that pattern is erased.

    The function takes the pattern's variables. If it calls fail(), the erase() is withdrawn, with all that it
    led to. Turn it on with use().
    """
    return definer("erasing", pattern)
