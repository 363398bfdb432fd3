"""Items, datums, procedure items, and what counts as a term."""

import copy

import pytest

from sail_leap import *

holds, thing = items("holds thing")


def test_a_name_gives_the_same_item_in_every_store():
    with Store():
        inside = item("thing")
    assert inside is thing
    assert items("holds thing") == (holds, thing)
    assert (thing.name, str(thing), f"{thing:>6}") == ("thing", "thing", " thing")


def test_looking_an_item_up_keeps_its_datum_and_giving_one_replaces_it():
    assert item("weighed", datum=3).datum == 3
    assert item("weighed").datum == 3
    assert item("weighed", datum=None).datum is None


def test_new_items_are_nameless_and_distinct():
    datum = [1]
    one, other = new(datum), new(datum)
    assert one != other
    assert one.name is None
    assert one.datum is datum
    assert new().datum is None


def test_a_typed_datum_refuses_other_types_and_keeps_its_value():
    counter = new(1, datum_type=int)
    counter.datum = 2
    with pytest.raises(TypeError, match=r"int.*'three'"):
        counter.datum = "three"
    assert counter.datum == 2


def test_copying_keeps_an_items_identity():
    assert copy.copy(thing) is thing
    assert copy.deepcopy([thing])[0] is thing


def test_items_compare_by_age():
    old, young = new(), new()
    assert (old < young, young > old, old <= old, young < old) == (True, True, True, False)


def test_only_nic_is_falsy():
    assert [bool(it) for it in (NIC, ANY, new(0), new(None), item(""))] == [False, True, True, True, True]
    assert isinstance(NIC, Item) and isinstance(ANY, Item)


@pytest.mark.parametrize("marker", [ANY, NIC])
@pytest.mark.parametrize(
    "parts",
    [
        lambda m: (m, 1, 2),
        lambda m: (holds, m, 2),
        lambda m: (holds, 1, m),
        lambda m: (holds, 1, (2, (m,))),
        lambda m: (holds, holds(1, 2), holds(m, 2)),
    ],
)
def test_markers_cannot_be_stored(marker, parts):
    with pytest.raises(TypeError, match=str(marker)):
        make(*parts(marker))
    assert len(current_store()) == 0


@pytest.mark.parametrize(
    "term", [None, False, True, 0, -7, 10**30, 0.0, 2.5, float("inf"), "", "text", b"", (), (1, ("a", None))]
)
def test_a_plain_value_is_a_term_and_never_a_wildcard(term):
    make(holds(thing, "other"))
    assert not holds(thing, term)
    assert erase(holds(thing, term)) == 0
    make(holds(term, term))
    found = value_of(holds, term)
    assert (found, type(found)) == (term, type(term))
    assert list(objects_of(holds, term)) == [term]


@pytest.mark.parametrize(
    "value", [[1], {}, {1}, frozenset(), Set(), object(), 1j, len, (1, [2]), float("nan")]
)
@pytest.mark.parametrize(
    "use",
    [lambda v: holds(thing, v), lambda v: Triple(v, 1, 2), lambda v: make(holds, v, 1), lambda v: Set([v])],
)
def test_anything_else_is_refused_with_a_pointer_to_new(use, value):
    with pytest.raises(TypeError, match=r"new\(datum\)"):
        use(value)


def test_delete_erases_every_mention_in_the_current_store_only():
    doomed = new()
    elsewhere = Store()
    elsewhere.update([holds(doomed, 1)])
    for triple in (doomed(1, 2), holds(doomed, 1), holds(1, doomed), holds(2, (0, (doomed,))), holds(3, 4)):
        make(triple)
    make(holds(holds(doomed, 9), 5))
    delete(doomed)
    assert list(current_store()) == [holds(3, 4)]
    assert len(elsewhere) == 1
    make(holds(doomed, 1))
    delete(doomed)
    assert list(current_store()) == [holds(3, 4)]


def test_assign_and_apply():
    glue, paste = new(), new()
    assign(glue, lambda *parts: parts)
    assign(paste, glue)
    assert apply(glue) == ()
    assert apply(paste, [1, 2]) == (1, 2)
    assert apply(max, (1, 2)) == 2


TAKE_A_FUNCTION = {
    "apply": (lambda: 1, apply),
    "assign": (lambda: 1, lambda f: assign(it := new(), f) or apply(it)),
    "foreach": (lambda x: x == 1, lambda f: next(foreach(f))),
    "first": (lambda x: x == 1, first),
    "count": (lambda x: x == 1, count),
    "exists": (lambda x: x == 1, lambda f: bool(exists(f))),
    "where": (lambda: 1, lambda f: bool(where(f))),
    "call": (lambda: 1, lambda f: first(lambda x: x == call(f))),
    "sprout": (lambda: 1, lambda f: sprout(f).result),
    "matching_procedure": (lambda x: succeed(x=1), lambda f: first(lambda x: matching_procedure(f)(x))),
    "remember": (lambda: thing, lambda f: (saved := Context()).remember(f) or f in saved),
}


@pytest.mark.parametrize("name", TAKE_A_FUNCTION)
def test_whatever_takes_a_function_takes_a_procedure_item(name):
    function, use = TAKE_A_FUNCTION[name]
    assert use(new(function)) == 1


@pytest.mark.parametrize("datum", [None, 5, thing])
@pytest.mark.parametrize("name", TAKE_A_FUNCTION)
def test_whatever_takes_a_function_refuses_other_items(name, datum):
    with pytest.raises(TypeError, match="procedure item"):
        TAKE_A_FUNCTION[name][1](new(datum))


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: item(3), r"new\(datum\)"),
        (lambda: items(["a", "b"]), r'items\("a b c"\)'),
        (lambda: Item("a"), r'item\("name"\)'),
        (lambda: new("a", datum_type=int), "'a'"),
        (lambda: new(datum_type="int"), "datum_type"),
        (lambda: delete(holds(1, 2)), r"erase\(\)"),
        (lambda: delete(ANY), "ANY"),
        (lambda: assign(len, thing), r"assign\(item, fn\)"),
        (lambda: apply(len, "word"), r"\['word'\]"),
        (lambda: new(len)("word"), "apply"),
        (lambda: setattr(NIC, "datum", 1), "NIC"),
    ],
)
def test_slips(slip, advice):
    with pytest.raises(TypeError, match=advice):
        slip()


@pytest.mark.parametrize("error", [SearchError, ProcessError, Deadlock, ContextError, FileError])
def test_errors_share_a_base(error):
    assert issubclass(error, SailError)
