"""Which terms have a name like a given one."""

import difflib
import re
from collections.abc import Iterable

from leap.language.items import Item
from leap.language.terms import Term, sort_terms

_MOST_TO_COMPARE = 20_000
_MOST_OFFERED = 3


def near_names(text: str, among: Iterable[Term], likeness: float = 0.6) -> list[Term]:
    """The nearest few, also where the text is only the last part of an IRI. `likeness` is from 0 to 1."""
    by_ending: dict[str, list[Term]] = {}
    for term in among:
        if isinstance(term, str) or (isinstance(term, Item) and term.name is not None):
            by_ending.setdefault(_ending(str(term)), []).append(term)
    ending = _ending(text)
    if ending in by_ending:
        near = [ending]
    elif len(by_ending) <= _MOST_TO_COMPARE:
        near = difflib.get_close_matches(ending, by_ending, cutoff=likeness)
    else:
        near = []
    return [term for each in near for term in sort_terms(by_ending[each])][:_MOST_OFFERED]


def _ending(name: str) -> str:
    return re.split("[/#:]", name.rstrip("/#:"))[-1][:100].casefold()
