"""Who hears of a store's changes, by attribute."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from leap.language.terms import Parts, Term
from leap.support.subscriptions import for_own_changes, hears_other_jobs

if TYPE_CHECKING:
    from leap.storage.changes import ChangeSet

MAKE = "make"
ERASE = "erase"
Listener: TypeAlias = Callable[[str, Parts], object]  # It is given MAKE or ERASE, and the triple.
# Each listener after the key of its subscription. A group is replaced whole, so that a listener may come or
# go while the others are being told.
ListenerGroup: TypeAlias = tuple[tuple[object, Listener], ...]


class Reactor(Protocol):
    """A listener that answers make() and erase() with changes of its own, or withdraws them."""

    def reacts_to(self, attribute: Term) -> bool: ...

    def change(self, store: Any, change: ChangeSet) -> ChangeSet:
        """Stands in for apply_change()."""

    def for_branch(self) -> Reactor:
        """The reactor of a new branch of the store."""


class Listeners:
    __slots__ = ("by_attribute", "of_everything", "reactor")

    def __init__(self) -> None:
        self.by_attribute: dict[Term, ListenerGroup] = {}
        self.of_everything: ListenerGroup = ()
        self.reactor: Reactor | None = None

    def add(self, key: object, listener: Listener, attributes: Sequence[Term] | None) -> None:
        """With None for `attributes`, it hears of all."""
        if attributes is None:
            self.of_everything += ((key, listener),)
            return
        for a in attributes:
            self.by_attribute[a] = (*self.by_attribute.get(a, ()), (key, listener))

    def remove(self, key: object, attributes: Sequence[Term] | None) -> None:
        if attributes is None:
            self.of_everything = _without(key, self.of_everything)
            return
        for a in attributes:
            others = _without(key, self.by_attribute.get(a, ()))
            if others:
                self.by_attribute[a] = others
            else:
                self.by_attribute.pop(a, None)

    def attributes(self) -> Container[Term]:
        """Those that anyone cares about. As a rule it is a dict, so that make() asks without a call."""
        if self.of_everything or self.reactor:
            return self
        return self.by_attribute

    def __contains__(self, a: object) -> bool:
        if self.of_everything or a in self.by_attribute:
            return True
        return self.reactor is not None and self.reactor.reacts_to(a)

    def tell_of_another_job(self, kind: str, parts: Parts) -> None:
        a, _, _ = parts
        for _, listener in self.of_everything + self.by_attribute.get(a, ()):
            if hears_other_jobs(listener):
                listener(kind, parts)

    def with_errors_ignored(self) -> Listeners:
        """The same listeners, none of which can now keep the others from being told."""
        forgiving = Listeners()
        forgiving.of_everything = _forgiven(self.of_everything)
        forgiving.by_attribute = {a: _forgiven(group) for a, group in self.by_attribute.items()}
        return forgiving


def _without(key: object, group: ListenerGroup) -> ListenerGroup:
    return tuple([entry for entry in group if entry[0] is not key])


def _forgiven(group: ListenerGroup) -> ListenerGroup:
    return tuple((key, _forgiving(listener)) for key, listener in group)


def _forgiving(listener: Listener) -> Listener:
    def tell_regardless(kind: str, parts: Parts) -> None:
        with suppress(Exception):
            listener(kind, parts)

    if hears_other_jobs(listener):
        return tell_regardless
    return for_own_changes(tell_regardless)
