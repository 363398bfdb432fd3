"""Who hears of a store's changes, by attribute."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import Any, Protocol, TypeAlias

from leap.language.terms import Parts, Term

Listener: TypeAlias = Callable[[str, Parts], object]


class Reactor(Protocol):
    """A listener that answers make() and erase() with changes of its own, or withdraws them."""

    def reacts_to(self, attribute: Term) -> bool: ...

    def change(self, store: Any, kind: str, rows: list[Parts]) -> list[Parts]:
        """Stands in for apply_changes()."""

    def for_branch(self) -> Reactor:
        """The reactor of a new branch of the store."""


class Listeners:
    """Each group is a tuple that is replaced whole, so a listener may come or go while others are told."""

    __slots__ = ("by_attribute", "of_everything", "reactor")

    def __init__(self) -> None:
        self.by_attribute: dict[Term, tuple[tuple[object, Listener], ...]] = {}
        self.of_everything: tuple[tuple[object, Listener], ...] = ()
        self.reactor: Reactor | None = None

    def add(self, key: object, listener: Listener, attributes: Sequence[Term] | None) -> None:
        if attributes is None:
            self.of_everything += ((key, listener),)
        for a in attributes or ():
            self.by_attribute[a] = (*self.by_attribute.get(a, ()), (key, listener))

    def remove(self, key: object, attributes: Sequence[Term] | None) -> None:
        self.of_everything = tuple([entry for entry in self.of_everything if entry[0] is not key])
        for a in attributes or ():
            if others := [entry for entry in self.by_attribute.get(a, ()) if entry[0] is not key]:
                self.by_attribute[a] = tuple(others)
            else:
                self.by_attribute.pop(a, None)

    def attributes(self) -> Container[Term]:
        """Those that anyone cares about. As a rule it is a dict, so that make() asks without a call."""
        return self if self.of_everything or self.reactor else self.by_attribute

    def __contains__(self, a: object) -> bool:
        if self.of_everything or a in self.by_attribute:
            return True
        return self.reactor is not None and self.reactor.reacts_to(a)
