"""The store against a plain set of tuples, at sizes where its indexes change form."""

import random
from itertools import product

import pytest

from sail_leap import *

ATTRIBUTES = [new(), new(), new()]
# For each position: k is known, f is a variable, _ is ANY.
SHAPES = ["".join(shape) for shape in product("kf_", repeat=3)]


def search(shape, probe):
    parts = [{"k": part, "f": Var("x"), "_": ANY}[mode] for mode, part in zip(shape, probe, strict=True)]
    return foreach([part for part in parts if isinstance(part, Var)], Triple(*parts))


def answers(triples, shape, probe):
    for at, mode in enumerate(shape):
        if mode == "k":
            triples = [triple for triple in triples if triple[at] == probe[at]]
    free = [at for at, mode in enumerate(shape) if mode == "f"]
    return sorted({tuple([triple[at] for at in free]) for triple in triples})


def filled(shape, probe, row):
    values = iter(row)
    return tuple(next(values) if mode == "f" else part for mode, part in zip(shape, probe, strict=True))


class Model:
    def __init__(self, seed, objects, values):
        self.rng, self.objects, self.values = random.Random(seed), objects, values
        self.triples = set()

    def pick(self):
        rng = self.rng
        return (
            rng.choice(ATTRIBUTES[:2] * 5 + ATTRIBUTES),
            rng.randrange(self.objects),
            rng.randrange(self.values),
        )

    def make(self, triple):
        assert make(*triple) is (triple not in self.triples)
        self.triples.add(triple)

    def erase(self, triple):
        assert erase(*triple) == (triple in self.triples)
        self.triples.discard(triple)

    def check(self, shape):
        probe = self.pick()
        assert list(search(shape, probe)) == answers(self.triples, shape, probe), (shape, probe)
        assert len(current_store()) == len(self.triples)


SIZES = [(3, 3), (25, 25), (2, 900), (900, 2), (300, 300)]


@pytest.mark.parametrize(("objects", "values"), SIZES)
def test_every_shape_stays_right_while_the_store_grows_and_drains(objects, values):
    model = Model(objects, objects, values)
    for _ in range(min(2500, 3 * objects * values)):
        model.make(model.pick())
        if model.rng.random() < 0.06:
            model.check(model.rng.choice(SHAPES))
    for shape in SHAPES:
        model.check(shape)
    assert [tuple(triple) for triple in current_store()] == sorted(model.triples)
    for triple in sorted(model.triples):
        model.erase(triple)
        if model.rng.random() < 0.06:
            model.check(model.rng.choice(SHAPES))
    assert list(current_store()) == []


@pytest.mark.parametrize(("objects", "values"), SIZES)
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if "_" not in shape and "f" in shape])
def test_a_loop_offers_what_was_there_at_entry_and_still_is(shape, objects, values):
    model = Model(shape, objects, values)
    rng = model.rng
    for _ in range(min(1500, 2 * objects * values)):
        model.make(model.pick())
    for _ in range(2):
        probe = rng.choice(sorted(model.triples) or [model.pick()])
        at_entry = [filled(shape, probe, row) for row in answers(model.triples, shape, probe)]
        expected = ((at, triple) for at, triple in enumerate(at_entry) if triple in model.triples)
        for row in search(shape, probe):
            at, triple = next(expected)
            assert filled(shape, probe, row) == triple
            nearby = at_entry[min(at + rng.randrange(4), len(at_entry) - 1)]
            rng.choice([model.erase, model.erase, model.make])(nearby)
            model.make(
                filled(shape, probe, [p for p, m in zip(model.pick(), shape, strict=True) if m == "f"])
            )
            if rng.random() < 0.01:
                model.check(shape)
        assert next(expected, None) is None
    model.check("fff")


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if "_" in shape and "f" in shape])
def test_a_loop_with_any_offers_nothing_once_the_store_is_emptied(shape):
    current_store().update(product(ATTRIBUTES, range(20), range(20)))
    rows = search(shape, (ATTRIBUTES[0], 0, 0))
    next(rows)
    erase(ANY, ANY, ANY)
    current_store().update([(ATTRIBUTES[0], 0, 99), (ATTRIBUTES[0], 99, 0)][shape[1] == "f" :][:1])
    assert list(rows) == []


def test_a_long_run_of_appends_is_read_in_order_between_writes():
    a = ATTRIBUTES[0]
    for n in range(900):
        make(a, 0, -n)
        make(a, n, 0)
        assert first(lambda v: a(0, v)) == -n
        assert first(lambda o, v: a(o, v)) == (0, -n)
    taken = []
    while (row := first(lambda o, v: a(o, v))) is not NIC:
        erase(a, *row)
        taken.append(row)
    assert taken == [(0, -n) for n in range(899, 0, -1)] + [(n, 0) for n in range(900)]


@pytest.mark.parametrize("size", [3, 40, 400])
@pytest.mark.parametrize("wrap", [lambda n: n, lambda n: (n, "in a tuple")])
def test_objects_and_values_come_back_with_the_types_they_were_stored_with(wrap, size):
    rng, a, stored = random.Random(size), ATTRIBUTES[0], {}

    def spell(n):
        return wrap(rng.choice([int, float, bool] if n < 2 else [int, float])(n))

    for step in range(size * 8):
        o, v = spell(rng.randrange(3)), spell(rng.randrange(size))
        if rng.random() < 0.3:
            assert erase(a, o, v) == (stored.pop((o, v), None) is not None)
        else:
            assert make(a, o, v) is ((o, v) not in stored)
            stored.setdefault((o, v), (o, v))
        if step % (size // 3):
            continue
        pairs = sorted(stored.values())
        for got, expected in [
            (foreach(lambda x, y: a(x, y)), pairs),
            (foreach(lambda x, y: ANY(x, y)), pairs),
            ((tuple(triple)[1:] for triple in current_store()), pairs),
            (values_of(a, o), [y for x, y in pairs if x == o]),
            (values_of(ANY, o), [y for x, y in pairs if x == o]),
            (objects_of(a, v), [x for x, y in pairs if y == v]),
        ]:
            assert repr(list(got)) == repr(expected)
        assert {*map(repr, values_of(a, ANY))} <= {repr(y) for _, y in pairs}
        assert {*map(repr, objects_of(a, ANY))} <= {repr(x) for x, _ in pairs}


def test_attributes_that_keep_passing_between_none_one_and_two_triples():
    model = Model(0, 2, 1)
    branches = []
    for step in range(600):
        model.rng.choice([model.make, model.erase])(model.pick())
        model.check(model.rng.choice(SHAPES))
        if step % 20 == 0:
            branches.append((current_store().branch(), sorted(model.triples)))
    assert [list(map(tuple, branch)) for branch, _ in branches] == [triples for _, triples in branches]


def test_a_triple_erased_in_the_loop_is_skipped_though_the_probe_after_it_passes():
    edge, near = ATTRIBUTES[:2]
    current_store().update([(a, 0, n) for a in (edge, near) for n in range(5)])
    seen = []
    for n in foreach(lambda n: edge(0, n) & near(0, n)):
        seen.append(n)
        erase(edge, 0, 1)
        erase(near, 0, 3)
    assert seen == [0, 2, 4]
