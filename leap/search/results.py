"""What foreach() returns."""

from __future__ import annotations

from itertools import chain
from typing import TYPE_CHECKING, Any, NoReturn

from leap.errors import SearchError

if TYPE_CHECKING:
    from leap.language.conditions import Rows
    from leap.language.expressions import Var


class Search(chain[Any]):  # A chain, so that next() stays in C.
    """A lazy iterator over a search's matches."""

    __slots__ = ("__weakref__", "_result", "_rows", "_variables")
    _rows: Rows
    _variables: list[Var]
    _result: Any  # The slot that it yields, or a TupleOf slots. The variables have the first ones.

    def close(self) -> None:
        """End the search, and unwind its open matching procedures, innermost first."""
        self._rows.close()

    def to_pandas(self) -> Any:
        """A DataFrame of the remaining matches, with a column named for each variable."""
        from leap.files.frames import to_pandas

        names = list(map(repr, self._variables))
        if isinstance(self._result, int):
            return to_pandas(names, zip(self))
        # A binding list may also hold values, which have only their position for a name.
        slots = enumerate(self._result.parts)
        return to_pandas([names[slot] if slot < len(names) else str(at) for at, slot in slots], self)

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
