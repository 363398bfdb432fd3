"""What foreach() returns."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from itertools import chain, repeat
from typing import TYPE_CHECKING, Any, NoReturn

from leap.errors import SearchError

if TYPE_CHECKING:
    from leap.language.conditions import Rows
    from leap.language.expressions import Var
    from leap.search.forms import Form
    from leap.search.previews import Preview


class Search(chain[Any]):  # A chain, so that next() stays in C.
    """A lazy iterator over a search's matches."""

    __slots__ = ("__weakref__", "_ahead", "_form", "_rows", "_variables")
    _rows: Rows
    _variables: list[Var]
    _form: Form
    _ahead: Preview  # Only once it has run ahead.

    def close(self) -> None:
        """End the search, and unwind its open matching procedures, innermost first."""
        self._rows.close()

    def to_pandas(self) -> Any:
        """A DataFrame of the remaining matches, with a column named for each variable."""
        from leap.files.frames import to_pandas

        return to_pandas(self._headings(), self._as_tuples(self))

    def _headings(self) -> list[str]:
        names = list(map(repr, self._variables))
        result: Any = self._form.result  # A slot, or a TupleOf slots. The variables have the first ones.
        if isinstance(result, int):
            return names
        # A binding list may also hold values, which have only their position for a name.
        return [names[slot] if slot < len(names) else str(at) for at, slot in enumerate(result.parts)]

    def _as_tuples(self, matches: Iterable[Any]) -> Iterable[tuple[Any, ...]]:
        if isinstance(self._form.result, int):
            return zip(matches)
        return matches

    def _repr_html_(self) -> str | None:
        from leap.files.pictures import html_table

        preview = self._preview()
        if preview is None:
            return None
        return html_table(preview.caption(), self._headings(), self._as_tuples(preview.matches))

    def _preview(self) -> Preview | None:
        """None if the search is in the middle of finding a match."""
        from inspect import GEN_CREATED, GEN_RUNNING, getgeneratorstate

        from leap.search.previews import Preview, copy_of_unstarted

        state = getgeneratorstate(self._rows)
        if state == GEN_RUNNING:
            return None
        if state == GEN_CREATED and not self._form.runs_code:
            # A copy leaves this search to see the store as it will be when the program starts on it.
            preview = Preview(is_partly_used=False)
            preview.fill(copy_of_unstarted(self._rows))
            return preview
        if not isinstance(self, _RunAhead):
            self._ahead = Preview(is_partly_used=state != GEN_CREATED)
            self.__class__ = _run_ahead_class(type(self))
        self._ahead.fill(map(chain.__next__, repeat(self)))
        return self._ahead

    def __repr__(self) -> str:
        return f"<search for {', '.join(map(repr, self._variables)) or 'any match'}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("A search cannot be copied or pickled. Call foreach() again, or list() it.")

    def __bool__(self) -> NoReturn:
        raise SearchError(
            "foreach() is lazy, so it has no truth value. Write `if exists(…):`, or use first() or list()."
        )

    if not TYPE_CHECKING:

        def __getitem__(self, index: object) -> NoReturn:
            raise TypeError("foreach() is lazy, so it cannot be indexed. Use first(), or list() it.")


class _RunAhead(Search):
    """A search that was shown, and first gives the matches that were found for that.

    A search changes to this class only then, since a __next__ in Python would slow down all the others.
    """

    __slots__ = ()

    def __next__(self) -> Any:
        ahead = self._ahead
        ahead.is_partly_used = True
        if ahead.matches:
            return ahead.matches.popleft()
        ahead.raise_any_error()
        return super().__next__()

    def close(self) -> None:
        self._ahead.clear()
        super().close()


@cache
def _run_ahead_class(kind: type[Search]) -> type[Search]:
    return type(kind.__name__, (_RunAhead, kind), {"__slots__": ()})
