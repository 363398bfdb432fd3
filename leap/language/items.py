"""Items, their datums, and procedure items."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NoReturn, Self

from leap.support.advice import Advisable
from leap.support.operations import (
    DATUM,
    RETURNS_SHARED,
    RETURNS_WITH_DATUM,
    assigns_datum,
    has_effects,
    operation,
    reads,
    writes,
)
from leap.support.subscriptions import Subscription, hears_other_jobs
from leap.support.wording import brief

if TYPE_CHECKING:
    from leap.language.triples import Triple

next_serial = count(1).__next__
_NOT_GIVEN: Any = object()
_datum_changes = [1]
_datum_listeners: dict[object, Callable[[Item, Any], object]] = {}
_assign_elsewhere: Callable[[Item, Any], None] | None = None
_check_comparison: Callable[[Item, Item], None] | None = None


class Item(Advisable):
    """An atom with an identity and a datum. Get one from item(), items() or new().

    `it.datum` is any Python object, and can be assigned. Calling an item builds a triple with the item as its
    attribute: parent(ann, bob). Items compare by age, which is their canonical order. Copying one gives
    itself.
    """

    __slots__ = ("__queues__", "__weakref__", "_datum", "_datum_type", "_name", "_serial")
    # The `events` package keeps the item's queues here. Looking them up in a dict would slow each message.
    __queues__: Any
    _datum: Any
    _datum_type: type | None
    _name: str | None
    _serial: int

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError('Write item("name") for a named item, or new() for a nameless one.')

    @property
    def name(self) -> str | None:
        """The item's name, or None if it came from new()."""
        return self._name

    @operation(lambda self: [writes(DATUM, self), assigns_datum(self)])
    def _set_datum(self, datum: Any) -> None:
        if self._datum_type is not None and not isinstance(datum, self._datum_type):
            wanted = getattr(self._datum_type, "__name__", self._datum_type)
            raise TypeError(f"The datum of {self} must be of type {wanted}, but got {brief(datum)}.")
        if _assign_elsewhere is not None:
            return _assign_elsewhere(self, datum)
        if _datum_listeners:
            _tell_of_datum(self, datum)
        _datum_changes[0] += 1
        self._datum = datum

    if TYPE_CHECKING:
        datum: Any

        def __call__(self, *parts: object) -> Triple: ...  # triples.py supplies it.
    else:
        datum = property(attrgetter("_datum"), _set_datum, doc="Any Python object; assignable.")

    def __lt__(self, other: Item) -> bool:
        if isinstance(other, Item):
            if _check_comparison is not None:
                _check_comparison(self, other)
            return self._serial < other._serial
        return self._meets(other)

    def __le__(self, other: Item) -> bool:
        if isinstance(other, Item):
            if _check_comparison is not None:
                _check_comparison(self, other)
            return self._serial <= other._serial
        return self._meets(other)

    def _meets(self, other: object) -> Any:
        """An operator has this item on one side, and something else on the other."""
        if type(other) in (int, float) and not isinstance(self, Marker):
            raise TypeError(f"{self} is an item, not a number. {self._advice_for_a_number()}")
        return NotImplemented

    def _advice_for_a_number(self) -> str:
        if self._name is None or self._datum is not None or _spells_a_number(self._name):
            return (
                "For its value write x.datum. A cell of a loaded table is only a name: write float(x.name), "
                'or in a search call(float, x.name), or load the table with literals="values".'
            )
        return (
            'Its name spells none, and its .datum is None. Such a cell stays an item with literals="values". '
            "To leave it out of a search, first test where(isinstance, n, (int, float)). To keep it, clean "
            "the column in pandas, and use Store.from_pandas(frame)."
        )

    if not TYPE_CHECKING:
        __gt__ = __ge__ = __add__ = __radd__ = __sub__ = __rsub__ = _meets
        __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _meets

    def __str__(self) -> str:
        return repr(self) if self._name is None else self._name

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)

    def __repr__(self) -> str:
        if self._name is None:
            return f"<item {self._serial}>"
        if self._name.isidentifier():
            return self._name
        return f"item({self._name!r})"

    def __reduce__(self) -> str | tuple[Any, ...]:
        from leap.language.pickled_items import reduce_nameless

        if self._name is None:
            return reduce_nameless(self)
        return (item, (self._name,))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Marker(Item):
    """ANY and NIC: items that stand for no term."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return self is not NIC

    def __reduce__(self) -> str:
        return str(self)

    if not TYPE_CHECKING:
        # Unpacking calls this. With __iter__, it would pass for a collection.
        def __getitem__(self, index: object) -> NoReturn:
            if self is NIC:
                raise TypeError(
                    "NIC has no parts: nothing was found. Test for it with `is NIC`, or give a default=."
                )
            raise TypeError(f"{self} has no parts.")

    def _refuse_datum(self, datum: object) -> NoReturn:
        raise TypeError(f"{self} stands for no particular item, so it cannot be given a datum.")

    datum = property(attrgetter("_datum"), _refuse_datum)


def _spells_a_number(name: str) -> bool:
    if name.isidentifier():  # Most names are, and float() would take nan and inf.
        return False
    try:
        float(name)
    except ValueError:
        return False
    return True


def _create(name: str | None, kind: type[Item] = Item) -> Item:
    created = object.__new__(kind)
    created._name = name
    created._serial = next_serial()
    created.__queues__ = created._datum = created._datum_type = None
    return created


_MARKER = {"__slots__": (), "__module__": "sail_leap"}
# A class each, so that Python's own errors read "unsupported operand type(s) for +: 'NIC' and 'int'".
ANY, NIC = (_create(name, type(name, (Marker,), _MARKER)) for name in ("ANY", "NIC"))
_named: dict[str, Item] = {}


def item(name: str, datum: Any = _NOT_GIVEN) -> Item:
    """The item with this name, which is created on first use and then lasts as long as the job.

    It belongs to no store. A given `datum` replaces the one it has.
    """
    if not isinstance(name, str):
        raise TypeError(f"item() needs a name, but got {brief(name)}. For a nameless item write new(datum).")
    found = _named.get(name)
    if found is None:
        if '"' in name:  # It may spell an RDF literal.
            from leap.language.literal_items import create

            found = _named.setdefault(name, create(name))
        else:
            found = _named.setdefault(name, _create(name))
    if datum is not _NOT_GIVEN:
        found.datum = datum
    return found


def items(names: str, *_refused: NoReturn) -> tuple[Item, ...]:
    """The items named in a string, separated by spaces or commas: `a, b = items("a b")`."""
    if _refused or not isinstance(names, str):
        got = f"{1 + len(_refused)} arguments" if _refused else brief(names)
        raise TypeError(f'items() needs one string of names, as in items("a b c"), but got {got}.')
    return tuple(map(item, names.replace(",", " ").split()))


@has_effects(lambda: [RETURNS_WITH_DATUM])
def new(datum: Any = None, *, datum_type: type | None = None) -> Item:
    """A fresh item without a name, which holds `datum`. It is freed when nothing refers to it.

    With `datum_type`, assigning a datum of another type is a TypeError.
    """
    created = _create(None)
    if datum_type is not None:
        try:
            isinstance(None, datum_type)
        except TypeError:
            raise TypeError(f"datum_type must be a class such as int, but got {brief(datum_type)}.") from None
        if datum is not None and not isinstance(datum, datum_type):
            raise TypeError(f"new() got the datum {brief(datum)}, which is no {datum_type}.")
        created._datum_type = datum_type
    created._datum = datum
    return created


def existing_item(name: str) -> Item | None:
    return _named.get(name)


def named_items() -> list[Item]:
    return list(_named.values())


def subscribe_to_datums(listener: Callable[[Item, Any], object]) -> Subscription:
    """Call listener(item, new_datum) just before any item's datum is assigned, in any thread.

    A datum that is changed in place is not heard. It lasts until the Subscription that it returns is closed.
    """
    if isinstance(listener, Item) or not callable(listener):
        raise TypeError(f"subscribe_to_datums() needs a function, but got {brief(listener)}.")
    key = object()
    _datum_listeners[key] = listener
    return Subscription(lambda: _datum_listeners.pop(key, None))


def _tell_of_datum(it: Item, datum: Any) -> None:
    for listener in list(_datum_listeners.values()):
        listener(it, datum)


@operation(lambda it: [reads(DATUM, it), RETURNS_SHARED])
def _datum_of(it: Item) -> Any:
    for listener in list(_read_listeners.values()):
        if listener is not None:
            listener(it)
    return it._datum


_read_listeners: dict[object, Callable[[Item], object] | None] = {}
_FAST_DATUM = vars(Item)["datum"]


@contextmanager
def traceable_datums(on_read: Callable[[Item], object] | None = None) -> Iterator[None]:
    """For the block, reading a datum in any thread calls a Python function, which a trace hook can see."""
    key = object()
    try:
        _read_listeners[key] = on_read
        Item.datum = property(_datum_of, Item._set_datum)
        yield
    finally:
        _read_listeners.pop(key, None)
        if not _read_listeners:
            Item.datum = _FAST_DATUM


def restore_datum(it: Item, datum: Any) -> None:
    """Give back a datum that the item has had. That may be the None that its datum_type refuses."""
    _tell_of_datum(it, datum)
    _datum_changes[0] += 1
    it._datum = datum


def receive_datum(it: Item, datum: Any) -> None:
    """Assign what another job has assigned. No listener can prevent that."""
    try:
        for listener in list(_datum_listeners.values()):
            if hears_other_jobs(listener):
                listener(it, datum)
    finally:
        _datum_changes[0] += 1
        it._datum = datum


def assign_datums_with(assign: Callable[[Item, Any], None]) -> None:
    """From now on, `it.datum = …` checks the type and leaves the rest to this, which may take a lock."""
    global _assign_elsewhere
    _assign_elsewhere = assign


def check_comparisons_with(check: Callable[[Item, Item], None] | None) -> None:
    """From now on, each comparison of two items calls this first."""
    global _check_comparison
    _check_comparison = check


def datum_changes() -> int:
    """Equal at two moments only if no datum has been assigned between them."""
    return _datum_changes[0]


def labelled(label: str) -> Item:
    """A fresh item that shows as this text. Unlike a name, the label does not lead back to it."""
    return _create(label)
