"""MAKE, ERASE, DELETE and the derived sets, on the current store."""

from collections.abc import Iterable
from typing import Any

from leap.language.foreign_triples import refuse_foreign
from leap.language.items import ANY, NIC, Item, Marker
from leap.language.sets import Set, presorted
from leap.language.terms import ATOMS, Parts, Term, checked_pattern, checked_term, parts_of, within
from leap.language.triples import Triple
from leap.storage.shapes import by_mention, has_wildcard, shape_of
from leap.store import CURRENT, check_ground, current_store
from leap.support.wording import brief

_chosen_store = CURRENT.get


def _three_parts(given: tuple[Any, ...], name: str) -> Parts:
    if len(given) == 3:
        if type(given[0]) in ATOMS:
            return given
        refuse_foreign(given[0])
        if type(given[0]) is type(given[1]) is type(given[2]) is Triple:
            raise TypeError(
                f"{name}() takes one triple, but got three. Call it for each; for a triple made of "
                f"those, write {name}(Triple(…))."
            )
        return given
    for each in given[:1]:
        refuse_foreign(each[0] if isinstance(each, tuple) and each else each)
    got = brief(given[0]) if len(given) == 1 else f"{len(given)} arguments"
    raise TypeError(f"{name}() needs one triple, but got {got}. Write {name}(a(o, v)) or {name}(a, o, v).")


def make(*triple: Any) -> bool:
    """Store a triple, and any triples inside it: make(a(o, v)) or make(a, o, v). True if it is new."""
    one = len(triple) == 1 and type(triple[0]) is Triple
    a, o, v = parts = triple[0]._parts if one else _three_parts(triple, "make")
    if (store := _chosen_store(None)) is None:  # Spares a call.
        store = current_store()
    if not (type(a) in ATOMS and type(o) in ATOMS and type(v) in ATOMS):
        rows = rows_to_make(parts)
        return rows[-1] in store._change("make", rows)
    if store._heard and a in store._heard:
        return bool(store._change("make", [parts]))
    return store._tables.add(a, o, v, True)


def rows_to_make(parts: Parts) -> list[Parts]:
    """A triple's parts, after those of the triples inside it."""
    parts = checked_term(parts)
    if not any(map(parts_of, parts)):
        return [parts]
    return [*[inner._parts for inner in within(parts) if type(inner) is Triple], parts]


def erase(*triple: Any) -> int:
    """Remove every match of erase(a(o, v)) or erase(a, o, v), with ANY anywhere. Returns how many."""
    one = len(triple) == 1 and type(triple[0]) is Triple
    a, o, v = parts = triple[0]._parts if one else _three_parts(triple, "erase")
    store = current_store()
    if not (type(a) in ATOMS and type(o) in ATOMS and type(v) in ATOMS):
        a, o, v = parts = checked_pattern(parts)
        check_ground(parts, "erase()")
        return len(store._change("erase", list(store._matching(a, o, v))))
    if store._heard and a in store._heard:
        return len(store._change("erase", [parts]))
    return 1 if store._tables.remove(a, o, v) else 0


def delete(it: Item) -> None:
    """Erase the current store's triples that mention this item, at any depth."""
    if not isinstance(it, Item) or isinstance(it, Marker):
        raise TypeError(f"delete() needs an item, but got {brief(it)}. To remove triples, use erase().")
    store = current_store()
    doomed = [parts for (parts,) in store._tables.filed(by_mention).get(it, ())]
    store._tables.let_go(store._change("erase", doomed))


def _derived(wanted: int, one: Term, other: Term, user: str) -> Iterable[Term]:
    """In canonical order, what stands at position `wanted` when the other two match."""
    one, other = checked_pattern((one, other))
    check_ground((one, other), user)
    tables = current_store()._tables
    if wanted == 0 and one is ANY and other is ANY:
        return tables.relations.snapshot().keys()
    if wanted != 0 and not has_wildcard(one):
        if other is ANY:
            return tables.values(one) if wanted == 2 else tables.objects(one)
        if not has_wildcard(other):
            leaf: Iterable[Term] = (tables.forward if wanted == 2 else tables.backward)(one)(other, ())
            return leaf
    known: list[Term] = []
    shapes = [shape_of(one, known), shape_of(other, known)]
    shapes.insert(wanted, 0)
    return (term for (term,) in tables.matches(("triple", *shapes), tuple(known)))


def values_of(a: Any, o: Any) -> Set:
    """A new Set of every v with a(o, v) in the current store. ANY is allowed."""
    if type(a) in ATOMS and type(o) in ATOMS:
        return presorted(current_store()._tables.forward(a)(o, ()))
    return presorted(_derived(2, a, o, "values_of()"))


def objects_of(a: Any, v: Any) -> Set:
    """A new Set of every o with a(o, v) in the current store. ANY is allowed."""
    if type(a) in ATOMS and type(v) in ATOMS:
        return presorted(current_store()._tables.backward(a)(v, ()))
    return presorted(_derived(1, a, v, "objects_of()"))


def attributes_of(o: Any, v: Any) -> Set:
    """A new Set of every a with a(o, v) in the current store. ANY is allowed."""
    return presorted(_derived(0, o, v, "attributes_of()"))


def value_of(a: Any, o: Any, default: Any = NIC) -> Any:
    """The first of values_of(a, o), or `default` if there is none."""
    if type(a) in ATOMS and type(o) in ATOMS:
        values = current_store()._tables.forward(a)(o, ())
    else:
        values = _derived(2, a, o, "value_of()")
    for value in values:
        return value
    return default
