"""A term or a datum as one cell of a line: JSON, in ASCII, with no tab or line break.

Text, numbers, booleans and None are JSON's own, and a tuple is an array. Anything else is an object with one
member, which names its kind: {"item":"box"}, {"date":"1972-12-05"}, {"list":[1,2]}. A cell stands alone. So
unlike the numbered terms that save() writes, it needs no table that all jobs must agree on and clear out.
"""

import json
import re
from collections.abc import Iterable
from json.encoder import encode_basestring_ascii
from math import isfinite
from typing import Any

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.files.kinds import (
    BUILDERS,
    COMPOUNDS,
    FREE_PARTS,
    KINDS,
    PARSERS,
    PARTS_PER_REFERENCE,
    datum_kinds_of,
    parts_of_compound,
    plain_instead_of,
    spelling_of,
    text_in,
    too_deep,
)
from leap.language.items import Item, item
from leap.language.pickled_items import identity_of, item_with
from leap.language.terms import PLAIN_ITEMS

# What reading a cell that this module did not write may raise.
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError)
_PLAIN_CELL = re.compile(r'{"item":"([^"\\]*)"}|"([^"\\]*)"|(-?[0-9]+)')
_CONSTANTS = {None: "null", True: "true", False: "false"}


def cell_of(value: Any) -> str:
    """Raises FileError, with a message that starts with its verb, for what no file can hold."""
    kind = type(value)
    if kind in PLAIN_ITEMS:
        return _item_cell(value)
    if kind is str:
        return _text_cell(value)
    if (kind is int and value.bit_length() <= 64) or (kind is float and isfinite(value)):
        return repr(value)
    if kind is bool or value is None:
        return _CONSTANTS[value]
    if kind in COMPOUNDS:
        return _CompoundWriter().cell_of(value, 0)
    if kind is bytes:
        return f'{{"bytes":"{value.hex()}"}}'
    if kind not in KINDS:
        return cell_of(plain_instead_of(value))
    return f'{{"{KINDS[kind].decode()}":"{spelling_of(value).decode()}"}}'


def _item_cell(it: Item) -> str:
    if it._name is not None:
        return f'{{"item":{_text_cell(it._name)}}}'
    try:
        kinds = datum_kinds_of(it).decode()
    except FileError as error:
        raise FileError(f"holds an item that cannot be kept: {error}") from None
    description = f"{identity_of(it).hex()} {kinds}"
    return f'{{"new":"{description.rstrip()}"}}'


def _text_cell(text: str) -> str:
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:  # It has surrogates, of which JSON would join two into one character.
            return f'{{"str":"{spelling_of(text).hex()}"}}'
    return encode_basestring_ascii(text)


class _CompoundWriter:
    """A shared part is written out each time, so it keeps count of how much that comes to."""

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._allowance = FREE_PARTS

    def cell_of(self, value: Any, depth: int) -> str:
        if type(value) not in COMPOUNDS:
            return cell_of(value)
        if depth == DEEPEST:
            raise too_deep()
        parts = list(parts_of_compound(value))
        if id(value) not in self._seen:
            self._seen.add(id(value))
            self._allowance += PARTS_PER_REFERENCE * len(parts)
        self._allowance -= len(parts)
        if self._allowance < 0:
            raise FileError(f"shares its parts so often that it would pass the limit of {FREE_PARTS:,}.")
        array = "[" + ",".join([self.cell_of(part, depth + 1) for part in parts]) + "]"
        if type(value) is tuple:
            return array
        return f'{{"{KINDS[type(value)].decode()}":{array}}}'


def value_in(cell: str) -> Any:
    """A new value each time. Raises one of MALFORMED."""
    # Most cells are one of these, and the parser takes three times as long.
    plain = _PLAIN_CELL.fullmatch(cell)
    if plain is None:
        return _built(json.loads(cell), 0)
    name, text, digits = plain.groups()
    if name is not None:
        return item(name)
    return text if digits is None else int(digits)


def _built(parsed: Any, depth: int) -> Any:
    if type(parsed) is list:
        return tuple(_built_parts(parsed, depth))
    if type(parsed) is not dict:
        return parsed
    ((kind, content),) = parsed.items()
    if kind == "item":
        return item(content if type(content) is str else _built(content, depth + 1))
    if kind == "new":
        identity, _, kinds = content.partition(" ")
        return item_with(bytes.fromhex(identity), None, PARSERS[b"new"](kinds.encode()))
    if kind == "bytes":
        return bytes.fromhex(content)
    if kind == "str":
        return text_in(bytes.fromhex(content))
    if kind == "triple" and len(content) != 3:
        raise ValueError("a triple has three parts")
    if type(content) is list:
        return BUILDERS[kind.encode()](_built_parts(content, depth))
    return PARSERS[kind.encode()](content.encode())


def _built_parts(parts: list[Any], depth: int) -> list[Any]:
    if depth >= DEEPEST:
        raise ValueError("it is nested too deep")
    return [_built(part, depth + 1) for part in parts]


def items_in(values: Iterable[Any]) -> list[Item]:
    """Each mention of an item, at any depth, but not in the items' own datums."""
    found = []
    for value in values:
        if type(value) in PLAIN_ITEMS:
            found.append(value)
        elif type(value) in COMPOUNDS:
            found += items_in(parts_of_compound(value))
    return found
