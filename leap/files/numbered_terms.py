"""A store as the numbered terms of a .leap file, and the way from there back to Python objects."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from leap.errors import FileError
from leap.files.common import DEEPEST, LoadedRows
from leap.files.kinds import BUILDERS, FREE_PARTS, PARSERS, PARTS_PER_REFERENCE, TYPES, damaged, text_in
from leap.language.items import Item, item, new
from leap.language.terms import Parts

_ITEMS = (b"item", b"new")
_BITS_PER_PART = 1024


class Numbered(NamedTuple):
    terms: list[tuple[bytes, bytes]]  # Kind and value. The first is number 1.
    triples: array[int]  # Attribute, object, value, attribute, …
    datums: array[int]  # Item, datum, item, …
    prefixes: Sequence[tuple[bytes, bytes]] = ()  # Name and IRI.


def restore(numbered: Numbered) -> LoadedRows:
    parsed = _parse(numbered.terms)
    for numbers in (numbered.triples, numbered.datums):
        if numbers and not 1 <= min(numbers) <= max(numbers) < len(parsed):
            raise damaged("it refers to a term that is not there")
    _check_structure(numbered, parsed)
    _check_datums(numbered, parsed)
    try:
        prefixes = {text_in(name): text_in(iri) for name, iri in numbered.prefixes}
    except ValueError:
        raise damaged("a prefix is not text") from None
    size = len(numbered.triples) // 3
    return LoadedRows(size, _build(numbered, parsed), prefixes, _loose_names(numbered, parsed))


def _parse(terms: list[tuple[bytes, bytes]]) -> list[Any]:
    """By number: a plain value, an item's name or datum types, or the numbers of a compound's parts."""
    parsed: list[Any] = [None]
    try:
        for kind, value in terms:
            if kind in BUILDERS:
                parsed.append(list(map(int, value.split())))
            else:
                parsed.append(PARSERS[kind](value))
    except (KeyError, ValueError):
        raise damaged(f"term {len(parsed)} is of no known kind, or its value does not fit its kind") from None
    return parsed


def _check_structure(numbered: Numbered, parsed: list[Any]) -> None:
    """Refuse cycles, datums where terms are needed, and what is too deep or too large once written out."""
    references = len(numbered.triples) + sum(len(each) for each in parsed if type(each) is list)
    allowance = FREE_PARTS + PARTS_PER_REFERENCE * references
    sizes = [1] * len(parsed)
    depths = [0] * len(parsed)
    non_terms: set[int] = set()
    hashed = array("q", numbered.triples)  # Those that will be hashed, and so must be terms.
    for number, (kind, _) in enumerate(numbered.terms, 1):
        value = parsed[number]
        if kind in BUILDERS:
            _check_parts(number, kind, value)
            depths[number] = 1 + max(map(depths.__getitem__, value), default=0)
            sizes[number] += sum(map(sizes.__getitem__, value))
            if depths[number] > DEEPEST:
                raise FileError(f"a term or datum is nested deeper than the limit of {DEEPEST}.")
            if sizes[number] > allowance:
                raise _too_large(allowance)
            if kind in (b"list", b"dict", b"set") or not non_terms.isdisjoint(value):
                non_terms.add(number)
                if kind in (b"dict", b"set", b"triple"):
                    hashed.extend(value[::2] if kind == b"dict" else value)
        elif kind == b"int":
            sizes[number] += value.bit_length() // _BITS_PER_PART
        elif kind == b"marker" or value != value:
            non_terms.add(number)
    if non_terms and not non_terms.isdisjoint(hashed):
        raise FileError("a triple, a set or a dict's key holds something that is not a term.")
    if max(sizes) > 1 and sum(map(sizes.__getitem__, hashed)) > allowance:
        raise _too_large(allowance)


def _check_parts(number: int, kind: bytes, parts: list[int]) -> None:
    if parts and not 1 <= min(parts) <= max(parts) < number:
        raise damaged(f"term {number} has a part that does not come before it")
    if (kind == b"triple" and len(parts) != 3) or (kind == b"dict" and len(parts) % 2):
        raise damaged(f"term {number} has the wrong number of parts")


def _too_large(allowance: int) -> FileError:
    return FileError(f"written out in full, its nested terms would pass the limit of {allowance:,} parts.")


def _check_datums(numbered: Numbered, parsed: list[Any]) -> None:
    for holder, datum in zip(numbered.datums[::2], numbered.datums[1::2], strict=True):
        holder_kind, _ = numbered.terms[holder - 1]
        datum_kind, _ = numbered.terms[datum - 1]
        if holder_kind not in _ITEMS:
            raise damaged(f"term {holder} has a datum, but is no item")
        allowed_types = parsed[holder] if holder_kind == b"new" else None
        if allowed_types and not issubclass(TYPES.get(datum_kind, Item), allowed_types):
            raise damaged(f"the datum of term {holder} is not of its type")


def _loose_names(numbered: Numbered, parsed: list[Any]) -> list[str]:
    loose = {holder for holder in numbered.datums[::2] if numbered.terms[holder - 1][0] == b"item"}
    if loose:
        parts_of_compounds = [value for value in parsed if type(value) is list]
        loose.difference_update(numbered.triples, numbered.datums[1::2], *parts_of_compounds)
    return [parsed[number] for number in sorted(loose)]


def _build(numbered: Numbered, parsed: list[Any]) -> Iterator[Parts]:
    built: list[Any] = [None]
    for (kind, _), value in zip(numbered.terms, parsed[1:], strict=True):
        if kind == b"item":
            value = item(value)
        elif kind == b"new":
            value = new(datum_type=value)
        elif kind in BUILDERS:
            value = BUILDERS[kind]([built[part] for part in value])
        built.append(value)
    for holder, datum in zip(numbered.datums[::2], numbered.datums[1::2], strict=True):
        built[holder].datum = built[datum]
    cells = map(built.__getitem__, numbered.triples)
    yield from zip(cells, cells, cells, strict=True)
