"""What containers held at one moment, so that it can be put back in place."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

from leap.contexts.variables import Place
from leap.language.foreign_values import is_array
from leap.language.sets import Set
from leap.language.terms import same_spelling


class Contents:
    """What every list, dict, set, Set, bytearray and array within some values held at one moment."""

    def __init__(self, values: Iterable[Any]) -> None:
        self._held: dict[int, tuple[Any, Any]] = {}  # By id: each container, and what it held.
        self.others: dict[int, Any] = {}  # By id: the other objects that were met.
        pending = list(values)
        while pending:
            value = pending.pop()
            if id(value) in self._held or id(value) in self.others:
                continue
            if isinstance(value, dict):
                self._held[id(value)] = (value, list(value.items()))
                pending += value.values()
            elif isinstance(value, list):
                self._held[id(value)] = (value, list(value))
                pending += value
            elif isinstance(value, set | Set | bytearray) or is_array(value):
                self._held[id(value)] = (value, value.copy())
                if is_array(value) and value.dtype == object:
                    pending += value.flat
            elif isinstance(value, tuple):
                self.others[id(value)] = value
                pending += value
            elif not isinstance(value, int | float | str):
                self.others[id(value)] = value

    def containers(self) -> list[Any]:
        return [container for container, _ in self._held.values()]

    def put_back(self) -> None:
        for container, held in self._held.values():
            _refill(container, held)

    def copy_of(self, value: Any) -> Any:
        """`value` as it was, in new containers. Other objects are the same ones."""
        copies = {key: other for key, other in self.others.items() if not isinstance(other, tuple)}
        for key, (container, held) in self._held.items():
            if isinstance(container, dict | list):
                copies[key] = container.copy()
            else:
                copies[key] = held.copy()

        def copied(part: Any) -> Any:
            if isinstance(part, tuple):
                return deepcopy(part, copies)
            return copies.get(id(part), part)

        for key, (container, held) in self._held.items():
            if isinstance(container, dict):
                _refill(copies[key], [(name, copied(part)) for name, part in held])
            elif isinstance(container, list):
                _refill(copies[key], [copied(part) for part in held])
        return copied(value)


def _refill(container: Any, held: Any) -> None:
    if isinstance(container, dict):
        container.clear()
        for key, value in held:
            container[key] = value
    elif isinstance(container, set | Set):
        # A loop may be going over the set, so change no more than needed. 1 equals True, hence the types.
        spelled = {element: element for element in held}
        for element in [each for each in container if not _is_kept(each, spelled)]:
            container.discard(element)
        container |= held - container
    elif not is_array(container):
        container[:] = held
    elif container.flags.writeable:
        if container.shape != held.shape:
            container.resize(held.shape, refcheck=container.size != held.size)
        container[...] = held


def _is_kept(element: Any, spelled: dict[Any, Any]) -> bool:
    return element in spelled and (spelled[element] is element or same_spelling(spelled[element], element))


class Saved(NamedTuple):
    """One variable of a Context."""

    place: Place
    value: Any
    contents: Contents
