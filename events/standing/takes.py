"""take()."""

from __future__ import annotations

import sys

from events.slips import warn_if_discarded
from leap.language.conditions import Condition, Primitive
from leap.language.nodes import (
    Taking,
)
from leap.language.triples import Triple
from leap.search.templates import builds_only
from leap.support.operations import touches_nothing
from leap.support.wording import brief

_TAKE_NEEDS_A_QUERY = (
    "This take() did nothing, since it is only a part of a query. Write wait_for(take(…)), or "
    "`with claim(take(…)):`."
)


@builds_only
@touches_nothing
def take(triple: Triple) -> Condition:
    """In wait_for() and claim(): matches as the triple does, and erases it when the whole match is granted.

    Two takes never get one triple, in one query or in two. Any other search refuses it, with a SearchError.
    """
    if not isinstance(triple, Triple):
        raise TypeError(
            f"take() needs one triple, but got {brief(triple)}. For two, write take(…) & take(…)."
        )
    warn_if_discarded(_TAKE_NEEDS_A_QUERY, sys._getframe(1))
    return Primitive(Taking, *triple)
