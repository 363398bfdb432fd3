"""MAKE, ERASE, DELETE and the derived sets, on the current store.

These calls are most of what a script does with a store. So each first takes the case of plain terms that
nobody listens to straight to the tables, with no change set and no call that can be spared.
"""

from collections.abc import Iterable
from typing import Any, NoReturn

from leap.language.foreign_values import refuse_foreign
from leap.language.items import ANY, NIC, Item, Marker
from leap.language.sets import Set, presorted
from leap.language.terms import ATOMS, Parts, Term, checked_pattern, checked_term, parts_of, within
from leap.language.triples import Triple
from leap.storage.changes import ChangeSet
from leap.storage.shapes import by_mention, has_wildcard, shape_of
from leap.store import CURRENT, HAS_OPENED, Store, as_one_change, check_ground, current_store, current_tables
from leap.support.operations import TRIPLE, operation, reads, through_its_calls, unknown_reach
from leap.support.wording import brief

_chosen_store = CURRENT.get
_ATTRIBUTE, _OBJECT, _VALUE = range(3)

_ATOMS_AND_FLAGS = ATOMS | {bool}  # As values, these need no check. Properties such as free(x, True) abound.


def _three_parts(given: tuple[Any, ...], name: str) -> Parts:
    """The arguments of make() or erase(), if they are not one Triple."""
    if len(given) != 3:
        _refuse_arguments(given, name)
    if type(given[0]) in ATOMS:
        return given
    refuse_foreign(given[0])
    if type(given[0]) is type(given[1]) is type(given[2]) is Triple:
        raise TypeError(
            f"{name}() takes one triple, but got three. Call it for each; for a triple made of "
            f"those, write {name}(Triple(…))."
        )
    return given


def _refuse_arguments(given: tuple[Any, ...], name: str) -> NoReturn:
    if given:
        first = given[0]
        refuse_foreign(first[0] if isinstance(first, tuple) and first else first)
    got = brief(given[0]) if len(given) == 1 else f"{len(given)} arguments"
    raise TypeError(f"{name}() needs one triple, but got {got}. Write {name}(a(o, v)) or {name}(a, o, v).")


@operation(through_its_calls)
def make(*triple: Any) -> bool:
    """Put a triple in the current store: make(a(o, v)) or make(a, o, v). True if it is new.

    Any triples inside it are stored too. A part that is no term, such as a list, is a TypeError, and a search
    variable a SearchError. It takes about constant time.
    """
    if len(triple) == 1 and type(triple[0]) is Triple:
        parts = triple[0]._parts
    else:
        parts = _three_parts(triple, "make")
    a, o, v = parts
    store = _chosen_store(None)  # This spares the call of current_store().
    if store is None:
        store = current_store()
    if not (type(a) in ATOMS and type(o) in ATOMS and type(v) in _ATOMS_AND_FLAGS):
        rows = rows_to_make(parts)
        return rows[-1] in store._change(ChangeSet((), rows)).made
    if store._heard and a in store._heard:
        return bool(store._change(ChangeSet((), [parts])).made)
    return store._tables.add(a, o, v, type(v) is not bool)


def rows_to_make(parts: Parts) -> list[Parts]:
    """A triple's parts, after those of the triples inside it."""
    parts = checked_term(parts)
    if not any(map(parts_of, parts)):
        return [parts]
    inner_triples = [inner._parts for inner in within(parts) if type(inner) is Triple]
    return [*inner_triples, parts]


@operation(through_its_calls)
def erase(*triple: Any) -> int:
    """Take triples out of the current store: erase(a(o, v)) or erase(a, o, v). Returns how many there were.

    ANY matches anything, at any depth. A search variable is a SearchError. The cost follows the matches.
    """
    if len(triple) == 1 and type(triple[0]) is Triple:
        parts = triple[0]._parts
    else:
        parts = _three_parts(triple, "erase")
    a, o, v = parts
    store = current_store()
    if not (type(a) in ATOMS and type(o) in ATOMS and type(v) in _ATOMS_AND_FLAGS):
        pattern = checked_pattern(parts)
        check_ground(pattern, "erase()")
        if HAS_OPENED:
            return as_one_change(store, _erase_matches, store, pattern)
        return _erase_matches(store, pattern)
    if store._heard and a in store._heard:
        if store._change(ChangeSet([parts])).erased:
            return 1
    elif store._tables.remove(a, o, v):
        return 1
    if store._loans is not None:
        store._loans.note_erasing(parts, ())
    return 0


def _erase_matches(store: Store, pattern: Parts) -> int:
    matches = list(store._tables.matching(*pattern))
    if store._loans is not None and matches != [pattern]:
        store._loans.note_erasing(pattern, matches)
    if not matches:
        return 0
    return len(store._change(ChangeSet(matches)).erased)


@operation(unknown_reach)
def delete(it: Item) -> None:
    """Erase the current store's triples that mention this item, at any depth. The item keeps its datum.

    The first call on a store goes through all its triples, to index them. After that the cost follows the
    triples that are erased.
    """
    if not isinstance(it, Item) or isinstance(it, Marker):
        raise TypeError(f"delete() needs an item, but got {brief(it)}. To remove triples, use erase().")
    store = current_store()
    if store._loans is not None:
        store._loans.note_deleting(it)
    as_one_change(store, _erase_mentions, store, it)


def _erase_mentions(store: Store, it: Item) -> None:
    mentions = [parts for (parts,) in store._tables.filed(by_mention).get(it, ())]
    store._tables.let_go(store._change(ChangeSet(mentions)).erased)


def _derived(wanted: int, one: Term, other: Term, user: str) -> Iterable[Term]:
    """In canonical order, what stands at position `wanted` when the other two match."""
    one, other = checked_pattern((one, other))
    check_ground((one, other), user)
    tables = current_tables()
    if wanted == _ATTRIBUTE and one is ANY and other is ANY:
        return tables.relations.snapshot().keys()
    is_attribute_known = wanted != _ATTRIBUTE and not has_wildcard(one)
    if is_attribute_known and other is ANY:
        if wanted == _VALUE:
            return tables.values(one)
        return tables.objects(one)
    if is_attribute_known and not has_wildcard(other):
        leaf_of = tables.forward(one) if wanted == _VALUE else tables.backward(one)
        return leaf_of(other, ())  # type: ignore[no-any-return]
    known: list[Term] = []
    shapes = [shape_of(one, known), shape_of(other, known)]
    shapes.insert(wanted, 0)  # The shape's only variable.
    return (term for (term,) in tables.matches(("triple", *shapes), tuple(known)))


@operation(lambda a, o: [reads(TRIPLE, a, o, ANY)])
def values_of(a: Any, o: Any) -> Set:
    """A new Set of every v with a(o, v) in the current store.

    Either argument may be ANY, but no search variable. The cost follows the size of the result.
    """
    if type(a) in ATOMS and type(o) in ATOMS:
        return presorted(current_tables().forward(a)(o, ()))
    return presorted(_derived(_VALUE, a, o, "values_of()"))


@operation(lambda a, v: [reads(TRIPLE, a, ANY, v)])
def objects_of(a: Any, v: Any) -> Set:
    """A new Set of every o with a(o, v) in the current store.

    Either argument may be ANY, but no search variable. The first call for an attribute indexes its triples by
    value. After that the cost follows the size of the result.
    """
    if type(a) in ATOMS and type(v) in ATOMS:
        return presorted(current_tables().backward(a)(v, ()))
    return presorted(_derived(_OBJECT, a, v, "objects_of()"))


@operation(lambda o, v: [reads(TRIPLE, ANY, o, v)])
def attributes_of(o: Any, v: Any) -> Set:
    """A new Set of every a with a(o, v) in the current store.

    Either argument may be ANY, but no search variable. The first call indexes the whole store. After that the
    cost follows the size of the result.
    """
    return presorted(_derived(_ATTRIBUTE, o, v, "attributes_of()"))


@operation(lambda a, o: [reads(TRIPLE, a, o, ANY)])
def value_of(a: Any, o: Any, default: Any = NIC) -> Any:
    """The first of values_of(a, o), or `default` if there is none. It builds no Set.

    Test the result with `is NIC`, since a value may itself be false.
    """
    if type(a) in ATOMS and type(o) in ATOMS:
        values = current_tables().forward(a)(o, ())
    else:
        values = _derived(_VALUE, a, o, "value_of()")
    for value in values:
        return value
    return default
