"""Reason: a tree of lines, and how it prints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from leap.language.sets import Set
from leap.language.triples import Triple
from leap.support.wording import printable

_MOST_LEVELS = 50
_OPEN_LEVELS = 3  # In a notebook, the deeper ones are folded.
_ELIDED = "… (the rest is in .because)"
_REPEATED = "   (as above)"


class Reason:
    """Why something holds, or why it does not. why() makes one.

    It prints as a tree, in which each subproof stands once, and which ends 50 levels down. In a notebook its
    branches fold. It is true if it holds.
    """

    __slots__ = ("_because", "_fact", "_holds", "_text")

    def __init__(self, *_refused: object) -> None:
        raise TypeError("A Reason cannot be made by hand. Call why(query).")

    _holds: bool
    _text: str
    _because: tuple[Reason, ...]
    _fact: Triple | None

    @property
    def holds(self) -> bool:
        """Whether what its line is about is so."""
        return self._holds

    @property
    def text(self) -> str:
        """One line, with the values filled in."""
        return self._text

    @property
    def because(self) -> tuple[Reason, ...]:
        """The reasons right below it. A subproof that is used twice is one object."""
        return self._because

    @property
    def facts(self) -> Set[Triple]:
        """A new Set of the stored triples in the tree.

        If it holds, and neither the query nor its rules have ~, optional() or aggregate(), these alone make
        it hold.
        """
        return Set(reason._fact for reason in _all_in(self) if reason._fact is not None)

    def __reduce__(self) -> tuple[Any, ...]:
        # As a flat list, since pickle recurses, and a proof may be thousands of steps deep.
        reasons = _all_in(self)
        numbers = {reason: number for number, reason in enumerate(reasons)}
        lines = [(each._holds, each._text, each._fact) for each in reasons]
        links = [[numbers[below] for below in each._because] for each in reasons]
        return _linked, (lines, links)

    def __bool__(self) -> bool:
        return self._holds

    def __repr__(self) -> str:
        return "\n".join("  " * level + text for level, text in _lines_of(self))

    def _repr_html_(self) -> str:
        from html import escape

        from leap.files.pictures import NO_MATH

        parts = [f'<div class="{NO_MATH}" style="font-family: monospace; white-space: pre-wrap">']
        for (level, text), (next_level, _) in pairwise([*_lines_of(self), (0, "")]):
            if next_level > level:
                opening = "<details open>" if level < _OPEN_LEVELS else "<details>"
                parts.append(f'{opening}<summary style="display: list-item">{escape(text)}</summary>')
                parts.append('<div style="margin-left: 1.2em">')
            else:
                parts.append(f'<div style="margin-left: 1.1em">{escape(text)}</div>')
                parts += ["</div></details>"] * (level - next_level)
        return "".join([*parts, "</div>"])


def new_reason(holds: bool, text: str, because: Iterable[Reason] = (), fact: Triple | None = None) -> Reason:
    reason = object.__new__(Reason)
    reason._holds = holds
    reason._text = printable(text)
    reason._because = tuple(because)
    reason._fact = fact
    return reason


def _all_in(root: Reason) -> list[Reason]:
    """Each once, the root first."""
    reasons = [root]
    seen = {root}
    for reason in reasons:  # The list grows.
        for below in reason._because:
            if below not in seen:
                seen.add(below)
                reasons.append(below)
    return reasons


def _linked(lines: list[tuple[bool, str, Triple | None]], links: list[list[int]]) -> Reason:
    """Pickles name this function."""
    reasons = [new_reason(holds, text, fact=fact) for holds, text, fact in lines]
    for reason, numbers in zip(reasons, links, strict=True):
        reason._because = tuple(reasons[number] for number in numbers)
    return reasons[0]


def _lines_of(root: Reason) -> Iterator[tuple[int, str]]:
    """Each with its level."""
    shown: set[Reason] = set()
    pending = [(0, root)]
    while pending:
        level, reason = pending.pop()
        if not reason.because:
            yield level, reason.text
        elif reason in shown:
            yield level, reason.text + _REPEATED
        elif level == _MOST_LEVELS:
            yield level, f"{reason.text}   {_ELIDED}"
        else:
            shown.add(reason)
            yield level, reason.text
            pending += [(level + 1, below) for below in reversed(reason.because)]
