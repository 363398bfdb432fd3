"""The warning for a program that loads a store, forgets `with store:`, and searches an empty one.

After Store.open() a write is warned of too, since it would be lost with the job.

A test in every look-up would slow all programs down. So the empty store's tables change their class, until
they are first read or written.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from leap.storage.triple_set import Tables
from leap.support.subscriptions import Subscription
from leap.support.user_warnings import warn_user

_READS = ("holds", "forward", "backward", "pairs", "objects", "values", "matches", "filed", "state_of")
_OTHER_USES = ("add", "remove", "stored", "fork", "everything")


def remind_of(maker: str, current: Tables) -> Subscription | None:
    """Warn if the current tables are read while they are still empty, unless the result is closed first."""
    if current.size or type(current) is not Tables:
        return None
    reminding = _reminding(maker)
    current.__class__ = reminding

    def cancel() -> None:
        if type(current) is reminding:
            current.__class__ = Tables

    return Subscription(cancel)


@cache
def _reminding(maker: str) -> type[Tables]:
    message = (
        f"This searches an empty store, not the one that Store.{maker}() returned. To search that one, "
        f"write `with Store.{maker}(…):`, or `with store:`, or in a notebook store.make_current()."
    )
    uses_to_warn_of: tuple[str, ...] = _READS
    if maker == "open":
        uses_to_warn_of += ("add", "remove")
        message = (
            "This uses an empty store in memory, not the one that Store.open() returned. To use that one, "
            "write `with store:`, or in a notebook store.make_current()."
        )

    def once(name: str) -> Callable[..., Any]:
        def method(tables: Tables, *arguments: Any) -> Any:
            tables.__class__ = Tables
            if name in uses_to_warn_of:
                warn_user(message)
            return getattr(tables, name)(*arguments)

        return method

    def relations(tables: Tables) -> Any:
        """Compiled searches read this field directly."""
        tables.__class__ = Tables
        warn_user(message)
        return tables.relations

    methods = {name: once(name) for name in _READS + _OTHER_USES}
    return type("RemindingTables", (Tables,), {"__slots__": (), "relations": property(relations), **methods})
