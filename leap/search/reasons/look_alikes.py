"""Hints for a triple that fails only because a term is not the one it looks like, as "Ann" and item("Ann").

Comparing the term with all that the store has would be a scan for each line of a reason. So its other
spellings are guessed, and each guess is a look-up. A few of the attribute's triples tell which namespaces and
languages to try.
"""

from __future__ import annotations

import re
from datetime import date
from itertools import islice, product
from typing import Any

from leap.language.expressions import Var
from leap.language.items import Item, existing_item
from leap.language.near_names import near_names
from leap.language.nodes import And, Equal, Node, TripleOf, TupleOf
from leap.language.spellings import value_in
from leap.language.terms import Term
from leap.search.plan_text import text_of
from leap.search.reasons.elements import Element
from leap.store import Store, tables_of
from leap.support.wording import brief

_SAMPLE_SIZE = 32
_MOST_ATTRIBUTES = 1000
_MOST_GUESSES = 200
_LIKENESS = 0.8  # An attribute may well be empty for now, so only a very near name is a likely slip.
_TRUTH_VALUES = {"true": True, "false": False}
_KINDS = {str: "a string", bool: "a truth value", int: "a number", float: "a number"}
# What stands before and after the part of a name that a reader goes by.
_LITERAL = re.compile(r'(")(.*)("[@^].*)', re.DOTALL)
_IRI = re.compile(r"([A-Za-z][\w+.-]*:(?:\S*[/#:])?)([^\s/#:]+)()")
Affixes = tuple[str, str]


class LookAlikes:
    """For one state of a store."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._relations = tables_of(store).relations
        self._affixes: dict[Term, list[Affixes]] = {}
        self._near_attributes: dict[Term, list[Term]] = {}

    def hint(self, stop: Element, before: list[Node], given: list[Any]) -> str | None:
        """For the element that stops a search. `given` are the values ahead of the elements `before` it."""
        match stop.node:
            case TripleOf() as triple:
                return self._for_triple(triple, stop.values, given)
            case Equal(int(left), int(right)) if isinstance(given[left], Var) != isinstance(
                given[right], Var
            ):
                variable, constant = (left, right) if isinstance(given[left], Var) else (right, left)
                return self._for_equality(variable, given[constant], before, given)
        return None

    def _for_equality(
        self, variable: int, constant: Term, before: list[Node], given: list[Any]
    ) -> str | None:
        """name(p, n) & (n == "Ann") has the same fault as name(p, "Ann")."""
        if _text_of(constant) is None:
            return None
        values = given.copy()
        values[variable] = constant
        for node in before:
            is_its_triple = isinstance(node, TripleOf) and variable in node.parts
            if is_its_triple and _is_plain(node) and not self._has_match(node, values):
                return self._for_triple(node, values, values)
        return None

    def _for_triple(self, triple: Any, values: list[Any], given: list[Any]) -> str | None:
        if not _is_plain(triple):
            return None
        attribute = None if triple.parts[0] is None else values[triple.parts[0]]
        is_named = _text_of(attribute) is not None
        if is_named and attribute not in self._relations:
            return self._for_attribute(attribute)
        affixes = self._affixes_of(attribute) if is_named else []
        slots = [slot for slot in dict.fromkeys(triple.parts[1:]) if slot is not None]
        guesses = product(*[[values[slot], *self._spellings(values[slot], affixes)] for slot in slots])
        for guess in islice(guesses, 1, _MOST_GUESSES):  # The first is what has failed.
            guessed = values.copy()
            for slot, term in zip(slots, guess, strict=True):
                guessed[slot] = term
            if self._has_match(triple, guessed):
                differences = [
                    _difference(values[slot], guessed[slot], given[slot])
                    for slot in slots
                    if guessed[slot] is not values[slot]
                ]
                head, *ends = triple.parts
                shown = ", ".join(text_of(end, guessed, _spelled) for end in ends)
                return f"{text_of(head, values)}({shown}) would match: {'; '.join(differences)}"
        return None

    def _for_attribute(self, attribute: Term) -> str | None:
        if attribute not in self._near_attributes:
            others = self._relations.some_keys(_MOST_ATTRIBUTES)
            self._near_attributes[attribute] = near_names(str(attribute), others, _LIKENESS)
        near = " or ".join(map(_spelled, self._near_attributes[attribute]))
        if not near:
            return None
        return f"no triple has the attribute {_spelled(attribute)}. Did you mean {near}?"

    def _has_match(self, triple: Node, values: list[Any]) -> bool:
        return Element(And((triple,)), values).first(self._store, TupleOf(())) is not None

    def _affixes_of(self, attribute: Term) -> list[Affixes]:
        if attribute not in self._affixes:
            index = self._relations.get(attribute).forward
            objects = index.some_keys(_SAMPLE_SIZE)
            values = [value for o in objects for value in islice(index.get(o), _SAMPLE_SIZE)]
            parts = [_split(str(term)) for term in objects + values if isinstance(term, Item)]
            self._affixes[attribute] = list(dict.fromkeys((start, end) for start, _, end in parts))
        return self._affixes[attribute]

    def _spellings(self, term: Term, affixes: list[Affixes]) -> list[Term]:
        """The other terms that a reader could take for this one."""
        text = _text_of(term)
        if text is None:
            return []
        start, core, _ = _split(text)
        texts = [text, text.lower(), text.upper(), text.title()]
        names = texts.copy()
        namespace = self._store.prefixes.get(start.removesuffix(":"))
        if start and namespace is not None:
            names.append(namespace + core)
        names += [before + core + after for before, after in affixes]
        found: list[Term] = [it for it in map(existing_item, names) if it is not None]
        found += texts
        for value in (value_in(text), _TRUTH_VALUES.get(text.lower())):
            if value is not None:
                found.append(value)
        return [each for each in dict.fromkeys(found) if each != term]


def _is_plain(triple: Node) -> bool:
    """Whether each part is a value, a variable or ANY. A guess must not call the program's functions."""
    return not any(isinstance(part, Node) for part in triple.children())


def _text_of(term: Term) -> str | None:
    """As a cell would spell it. None for what no cell spells, such as a variable."""
    if isinstance(term, Item):
        return term.name
    if isinstance(term, int) and term.bit_length() > 1000:  # Python may refuse to write it.
        return None
    if isinstance(term, str | int | float | date):
        return str(term)
    return None


def _split(name: str) -> tuple[str, ...]:
    found = _LITERAL.fullmatch(name) or _IRI.fullmatch(name)
    return found.groups() if found else ("", name, "")


def _spelled(term: Term) -> str:
    """As a program would write it, with no name cut short."""
    if isinstance(term, Item) and term.name is not None:
        return f"item({term.name!r})"
    return brief(term)


def _kind_of(term: Term) -> str:
    if isinstance(term, Item):
        return "an item"
    return _KINDS.get(type(term), "a date")


def _difference(asked: Term, stored: Term, written: Term) -> str:
    """`written` is a variable if an earlier element has found the term, so that it cannot be respelled."""
    if _kind_of(asked) == _kind_of(stored):
        return f"{_spelled(asked)} is spelled otherwise"
    difference = f"{_spelled(asked)} is {_kind_of(asked)}, and the store has {_kind_of(stored)}"
    is_pythons_variable = isinstance(written, Var) and repr(written).isidentifier()  # `sail query` has ?p.
    if is_pythons_variable and str(asked) == str(stored):
        if isinstance(stored, Item):
            return f"{difference}. For {written!r}, write call(item, call(str, {written!r}))"
        if type(stored) in (int, float, str):
            return (
                f"{difference}. For {written!r}, write call({type(stored).__name__}, call(str, {written!r}))"
            )
    return difference
