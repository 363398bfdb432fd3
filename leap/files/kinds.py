"""The kinds of value that a .leap file can hold, and how each is spelled. Every version shares them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any, get_args

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.language.foreign_values import NotATerm, is_array, plain_scalar
from leap.language.items import ANY, NIC, Item
from leap.language.sets import Set
from leap.language.triples import Triple, trusted_triple
from leap.support.wording import brief

TYPES: dict[bytes, type] = {
    b"none": type(None),
    b"bool": bool,
    b"int": int,
    b"float": float,
    b"str": str,
    b"bytes": bytes,
    b"item": Item,
    b"tuple": tuple,
    b"triple": Triple,
    b"list": list,
    b"dict": dict,
    b"set": Set,
    b"date": date,
    b"datetime": datetime,
}
KINDS = {cls: kind for kind, cls in TYPES.items()} | {type(ANY): b"marker", type(NIC): b"marker"}
COMPOUNDS = frozenset({tuple, Triple, list, dict, Set})
# Parts may be shared, so that a small value could stand for one that is too large to hash or print.
FREE_PARTS = 2_000_000
PARTS_PER_REFERENCE = 20

text_in = partial(bytes.decode, errors="surrogatepass")


def _datum_type_in(value: bytes) -> Any:
    classes = tuple(TYPES[kind] for kind in value.split())
    if len(classes) == 1:
        return classes[0]
    return classes or None


PARSERS: dict[bytes, Callable[[bytes], Any]] = {
    b"item": text_in,
    b"new": _datum_type_in,
    b"marker": {b"ANY": ANY, b"NIC": NIC}.__getitem__,
    b"none": {b"": None}.__getitem__,
    b"bool": {b"0": False, b"1": True}.__getitem__,
    b"int": lambda value: int(value, 0),
    b"float": float,
    b"str": text_in,
    b"bytes": bytes,
    b"date": lambda value: date.fromisoformat(value.decode()),
    b"datetime": lambda value: datetime.fromisoformat(value.decode()),
}
BUILDERS: dict[bytes, Callable[[list[Any]], Any]] = {
    b"tuple": tuple,
    b"triple": lambda parts: trusted_triple(tuple(parts)),
    b"list": list,
    b"dict": lambda parts: dict(zip(parts[::2], parts[1::2], strict=True)),
    b"set": Set,
}


def parts_of_compound(compound: Any) -> Iterable[Any]:
    if type(compound) is dict:
        return chain.from_iterable(compound.items())
    parts: Iterable[Any] = compound
    return parts


def spelling_of(value: Any) -> bytes:
    """For a value that is neither an item nor a compound."""
    match value:
        case None:
            return b""
        case bytes():
            return value
        case str():
            return value.encode(errors="surrogatepass")
        case date():
            return value.isoformat().encode()
        case int():  # Python limits the length of decimal numbers.
            if value.bit_length() <= 64:
                return b"%d" % value
            return b"%#x" % value
    return repr(value).encode()


def datum_kinds_of(it: Item) -> bytes:
    """The kinds that a nameless item's datum_type allows."""
    wanted: Any = it._datum_type
    if wanted is None:
        return b""
    if type(wanted) is tuple:
        classes = wanted
    else:
        classes = get_args(wanted) or (wanted,)
    if not all(cls in TYPES.values() for cls in classes):
        raise FileError(f"{it} has the datum_type {brief(wanted)}, which a .leap file cannot keep.")
    return b" ".join(KINDS[cls] for cls in classes)


def plain_instead_of(value: object) -> Any:
    """For a value of no kind. As in a triple, a scalar of NumPy or pandas stands for Python's own value.

    Anything else is a FileError. As with too_deep(), the caller puts what holds it in front of the message.
    """
    with suppress(NotATerm):
        plain = plain_scalar(value)
        if type(plain) in KINDS:
            return plain
    advice = " For an array, use its tolist()." if is_array(value) else ""
    raise FileError(
        f"holds {brief(value)}, of type {type(value).__name__}. A .leap file keeps items, triples, "
        "None, bool, int, float, str, bytes, date, datetime, tuple, list, dict and Set, but no "
        f"subclass of them.{advice}"
    )


def too_deep() -> FileError:
    return FileError(f"contains itself, or is nested deeper than the limit of {DEEPEST}.")


def damaged(cause: str) -> FileError:
    return FileError(f"it is damaged: {cause}.")
