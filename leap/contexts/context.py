"""REMEMBER and RESTORE. Its helpers are imported at first use, since few programs have a Context."""

from __future__ import annotations

from collections.abc import Callable, Hashable, MutableSequence
from typing import TYPE_CHECKING, Any

from leap.errors import ContextError
from leap.language.foreign_values import is_array
from leap.support.operations import operations

if TYPE_CHECKING:
    from leap.contexts.contents import Saved
    from leap.contexts.variables import Place


@operations
class Context:
    """Saved values of chosen variables, named in a lambda: remember(lambda: (i, a[3], arm.angle)).

    A variable is a global, a local, an element or an attribute. The contents of lists, dicts, sets and arrays
    are saved too, and restored in place. `context[lambda: i]` is a copy of a saved value, and `(lambda: i) in
    context` tests for one. Triples are not saved: for those, use suppose().
    """

    def __init__(self) -> None:
        self._saved: dict[Hashable, Saved] = {}

    def remember(self, variables: Callable[[], object] | None = None) -> None:
        """Save the values of the variables that the lambda names. Without one, save afresh all that it has.

        A variable that has no value is a ContextError. The cost follows the size of the values.
        """
        from leap.contexts.contents import Contents, Saved
        from leap.contexts.variables import places_named_by, value_at

        if variables is None:
            places = [saved.place for saved in self._saved.values()]
        else:
            places = places_named_by(variables, "remember()")
        values = [value_at(place) for place in places]
        for place, value in zip(places, values, strict=True):
            self._saved.pop(place.identity(), None)  # Where two overlap, the later one is restored last.
            self._saved[place.identity()] = Saved(place, value, Contents([value]))

    def restore(self, variables: Callable[[], object] | None = None) -> None:
        """Give the variables that the lambda names, by default all, their saved values. Those stay saved.

        If one was not remembered or cannot be restored, that is a ContextError, and none is.
        """
        from leap.contexts.contents import Contents
        from leap.contexts.variables import ABSENT

        chosen = list(self._saved.values())
        if variables is not None:
            named = set(self._keys(variables, "restore()"))
            chosen = [saved for key, saved in self._saved.items() if key in named]
        before = Contents(container for saved in chosen for container in saved.contents.containers())
        written: list[tuple[Place, Any]] = []
        for at, (place, value, contents) in enumerate(chosen, 1):
            try:
                contents.put_back()
                old = place.read()
                if old is ABSENT and isinstance(place.holder, MutableSequence):
                    later = (container for saved in chosen[at:] for container in saved.contents.containers())
                    if any(container is place.holder for container in later):
                        continue  # The list has shrunk, but is about to be restored as a whole.
                if old is not value:
                    is_a_view = is_array(place.holder) and is_array(old)  # Writing would change that too.
                    written.append((place, old.copy() if is_a_view else old))
                    place.write(value)
            except Exception as error:
                for earlier, old in reversed(written):
                    if earlier is not place:
                        earlier.write(old)
                before.put_back()
                raise ContextError(f"{place.label} cannot be restored, so nothing was: {error}") from error

    def forget(self, variables: Callable[[], object] | None = None) -> None:
        """Drop the saved values of the variables that the lambda names, by default of all.

        One that was not remembered is a ContextError.
        """
        keys = self._saved if variables is None else self._keys(variables, "forget()")
        for key in set(keys):
            del self._saved[key]

    def __getitem__(self, variables: Callable[[], object]) -> Any:
        """A copy of the saved value; a tuple of them if the lambda names several."""
        chosen = [self._saved[key] for key in self._keys(variables, "A context")]
        values = tuple(saved.contents.copy_of(saved.value) for saved in chosen)
        return values[0] if len(values) == 1 else values

    def __contains__(self, variables: Callable[[], object]) -> bool:
        from leap.contexts.variables import NoValue, places_named_by

        try:
            return all(place.identity() in self._saved for place in places_named_by(variables, "`in`"))
        except NoValue:
            return False

    def __repr__(self) -> str:
        return f"<Context of {', '.join(saved.place.label for saved in self._saved.values()) or 'nothing'}>"

    def _keys(self, variables: object, user: str) -> list[Hashable]:
        from leap.contexts.variables import places_named_by

        places = places_named_by(variables, user)
        for place in places:
            if place.identity() not in self._saved:
                message = f"{place.label} was not remembered in {self!r}."
                if any(saved.place.label == place.label for saved in self._saved.values()):
                    message += (
                        f" The {place.label} there belongs to another object or function call."
                        " restore() without an argument reaches it."
                    )
                raise ContextError(message)
        return [place.identity() for place in places]
