"""A change of several triples is applied or undone whole."""

import pytest

from leap.storage.changes import ChangeSet
from leap.store import apply_change
from leap.trail import Trail
from sail_leap import *
from sail_leap.lowlevel import subscribe_to_store

on = new()


def mirror_of(store):
    """A set that follows the store by what a listener is told."""
    mirror = set(map(tuple, store))

    def follow(kind, parts):
        if kind == "make":
            mirror.add(parts)
        else:
            mirror.discard(parts)

    subscribe_to_store(follow, store=store)
    return mirror


def test_what_made_a_difference_is_returned_and_its_inverse_undoes_it():
    store, block = Store(), new("red")
    store.update([on(1, 1.0), on(2, 2)])
    change = ChangeSet([(on, 1, 1), (on, 9, 9)], [(on, 2, 2), (on, 3, 3)], {block: ("red", "blue")})
    done = apply_change(store, change)
    assert repr((done.erased, done.made)) == repr(([(on, 1, 1.0)], [(on, 3, 3)]))
    assert (list(store), block.datum) == ([on(2, 2), on(3, 3)], "blue")
    apply_change(store, done.inverse())
    assert (repr(list(store)), block.datum) == (repr([on(1, 1.0), on(2, 2)]), "red")


def test_a_listener_that_raises_leaves_no_commit_half_done():
    store = Store()
    store.update(on(n, "table") for n in range(3))
    subscribe_to_store(lambda *_: 1 / 0, store=store)
    mirror = mirror_of(store)
    with store.branch() as branch:
        erase(on(ANY, "table"))
        branch.update(on(n, "shelf") for n in range(3))
    with pytest.raises(ZeroDivisionError):
        branch.commit()
    assert list(store) == list(branch)
    assert mirror == set(map(tuple, store))


def test_a_change_that_cannot_be_finished_is_undone():
    class Unhashable(str):
        __hash__ = None

    store = Store()
    store.update([on(0, 0)])
    mirror = mirror_of(store)
    with pytest.raises(TypeError):
        apply_change(store, ChangeSet([(on, 0, 0)], [(on, 1, 1), (on, Unhashable("x"), 2)]))
    assert list(store) == [on(0, 0)]
    assert mirror == {(on, 0, 0)}


def test_a_trail_gives_only_the_net_change():
    block = new(1)
    make(on("a", "table"))
    make(on("b", "table"))
    trail = Trail(current_store())
    with trail:
        erase(on(ANY, "table"))
        make(on("a", "table"))
        make(on("b", "a"))
        make(on("c", "a"))
        erase(on("c", "a"))
        block.datum = 2
        block.datum = 3
    change = trail.change()
    assert (change.erased, change.made) == ([(on, "b", "table")], [(on, "b", "a")])
    assert change.datums == {block: (1, 3)}
    trail.undo()
    assert (list(current_store()), block.datum) == ([on("a", "table"), on("b", "table")], 1)
