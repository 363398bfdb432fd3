"""Conditions without variables, over states that are integers with a bit for each fact."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple


class Formula(NamedTuple):
    """All of these facts, none of those, and one way out of each choice."""

    present: frozenset[int] = frozenset()
    absent: frozenset[int] = frozenset()
    choices: tuple[tuple[Formula, ...], ...] = ()


TRUE = Formula()
FALSE = Formula(choices=((),))


def all_of(parts: Iterable[Formula]) -> Formula:
    present: set[int] = set()
    absent: set[int] = set()
    choices: list[tuple[Formula, ...]] = []
    for part in parts:
        if part == FALSE:
            return FALSE
        present |= part.present
        absent |= part.absent
        choices += part.choices
    if present & absent:
        return FALSE
    return Formula(frozenset(present), frozenset(absent), tuple(dict.fromkeys(choices)))


def any_of(parts: Iterable[Formula]) -> Formula:
    ways: dict[Formula, None] = {}
    for part in parts:
        if part == TRUE:
            return TRUE
        is_one_choice = len(part.choices) == 1 and not (part.present or part.absent)
        ways.update(dict.fromkeys(part.choices[0] if is_one_choice else [part]))
    if len(ways) == 1:
        return next(iter(ways))
    return Formula(choices=(tuple(ways),))


def negation(formula: Formula) -> Formula:
    return any_of(
        [
            *[Formula(absent=frozenset([fact])) for fact in sorted(formula.present)],
            *[Formula(frozenset([fact])) for fact in sorted(formula.absent)],
            *[all_of(map(negation, ways)) for ways in formula.choices],
        ]
    )


def substituted(formula: Formula, meaning: Callable[[int], Formula]) -> Formula:
    """With a formula in place of each fact."""
    present = map(meaning, sorted(formula.present))
    absent = map(negation, map(meaning, sorted(formula.absent)))
    choices = [any_of(substituted(way, meaning) for way in ways) for ways in formula.choices]
    return all_of([*present, *absent, *choices])


def mirrored(formula: Formula) -> Formula:
    """It needs absent what the formula needs present, and the other way round."""
    choices = tuple(tuple(map(mirrored, ways)) for ways in formula.choices)
    return Formula(formula.absent, formula.present, choices)


def facts_in(formula: Formula) -> Iterator[int]:
    yield from formula.present
    yield from formula.absent
    for ways in formula.choices:
        for way in ways:
            yield from facts_in(way)


def bits_of(mask: int) -> Iterator[int]:
    """Lowest first. Shifting a long integer for each would copy it, so its digits are searched instead."""
    digits = bin(mask)
    end = at = len(digits)
    while (at := digits.rfind("1", 0, at)) > 0:
        yield end - 1 - at


def mask_of(bits: Iterable[int]) -> int:
    """Adding up powers of two would take time in proportion to the square of their number."""
    listed = list(bits)
    if len(listed) < 32:
        return sum([1 << bit for bit in set(listed)])
    octets = bytearray(max(listed) // 8 + 1)
    for bit in listed:
        octets[bit >> 3] |= 1 << (bit & 7)
    return int.from_bytes(octets, "little")
