"""What rules keep from one call to the next, and that it is never stale."""

import gc
import random
import weakref

import pytest

from matching.rules import drafts
from sail_leap import *

link, other = items("link other")


def chain(length):
    current_store().update(link(n, n + 1) for n in range(length))


@rule
def kid(x, y):
    return link(x, y)


@pytest.mark.parametrize(
    "body",
    [
        lambda x: kid(x, ANY) & kid(x, ANY) & kid(x, ANY),
        lambda x: exists(lambda a, b, c: kid(x, a) & kid(x, b) & kid(x, c)),
        lambda x: exists(lambda a, b, c: link(x, a) & link(x, b) & kid(x, c)),
    ],
)
def test_values_that_nothing_uses_multiply_no_rows(body):
    current_store().update(link("root", n) for n in range(30))
    rows = []

    @rule
    def parent(x):
        return body(x) & where(lambda _: not rows.append(1), x)

    assert list(foreach(lambda x: parent(x))) == ["root"] and len(rows) <= 30


def test_nor_do_they_under_exists_in_a_plain_search():
    current_store().update(link("root", n) for n in range(30))
    rows = []
    assert not exists(lambda a, b: kid("root", a) & link("root", b) & where(rows.append, 1))
    assert rows == [1]


def test_a_function_does_not_stop_the_calls_of_one_search_from_sharing():
    chain(50)
    asked = []

    @rule
    def reaches(x, y):
        return link(x, y) | exists(
            lambda z: link(x, z) & where(lambda n: not asked.append(n), z) & reaches(z, y)
        )

    assert count(lambda x: link(x, ANY) & reaches(x, 50)) == 50 and len(asked) <= 100


def test_a_datum_or_a_triple_that_changes_in_the_loop_shows_in_the_next_call():
    chain(3)
    gate = new(0)

    @rule
    def opens(x, n):
        return (x == gate) & (n == x.datum)

    @rule
    def sees(n):
        return n == call(lambda: len(values_of(other, 0)))

    seen = []
    for _, m, n in foreach(lambda x, m, n: link(x, ANY) & opens(gate, m) & sees(n)):
        seen.append((m, n))
        make(other(0, 0)) if m else setattr(gate, "datum", 1)
    assert seen == [(0, 0), (1, 0), (1, 1)]


def test_a_later_search_sees_whatever_has_changed():
    rng, world, cell = random.Random(3), {"attribute": link, "limit": 2, "skip": 0, "some": [1]}, new([1])

    def define():
        @rule
        def step(x, y):
            return world["attribute"](x, y) & (y != world["limit"])

        @rule
        def reaches(x, y):
            return step(x, y) | exists(lambda z: step(x, z) & reaches(z, y))

        @rule
        def picky(x, y):
            return reaches(x, y) & where(lambda n: n != world["skip"], y) & ~member(y, world["some"])

        @rule
        def by_datum(x, y):
            return reaches(x, y) & exists(lambda c: (c == cell) & (y != c.datum[0]))

        return reaches, picky, by_datum

    kept = define()
    for _ in range(300):
        n, m = rng.randrange(6), rng.randrange(6)
        rng.choice(
            [
                lambda: make(rng.choice([link, other])(n, m)),
                lambda: erase(link(n, m)),
                lambda: world.update({rng.choice(["limit", "skip"]): n}),
                lambda: world.update(attribute=rng.choice([link, other])),
                lambda: world["some"].__setitem__(0, n),
                lambda: cell.datum.__setitem__(0, n),
                *[lambda: None] * 6,
            ]
        )()
        for old, fresh in zip(kept, define(), strict=True):
            assert list(foreach(lambda y: old(n, y))) == list(foreach(lambda y: fresh(n, y)))
            assert bool(old(n, m)) == bool(fresh(n, m))


def test_kept_tables_do_not_keep_a_store_alive():
    with Store() as store:
        chain(3)
        assert kid(0, 1) and first(lambda y: kid(0, y)) == 1
    gone = weakref.ref(store)
    del store
    gc.collect()
    assert gone() is None


def test_a_plain_body_is_built_once_for_many_searches(monkeypatch):
    link, closed = items("link closed")
    is_closed = rule(lambda x: closed(x, True))
    leads_to = rule(lambda x, y: link(x, y) & ~is_closed(y))
    make(link(1, 2))
    assert list(foreach(lambda y: leads_to(1, y))) == [2]

    monkeypatch.setattr(drafts, "_draft", None)
    make(link(1, 3))
    make(closed(2, True))
    assert list(foreach(lambda y: leads_to(1, y))) == [3]


def test_a_body_is_built_again_if_it_could_come_out_otherwise():
    size, is_strict = items("size is_strict")
    box = new([0])
    limit = 1
    make(size("a", 2))
    inner = rule(lambda x: size(x, 2))
    rules = [
        rule(lambda x: exists(lambda n: size(x, n) & (n > limit))),
        rule(lambda x: exists(lambda n: size(x, n) & (n > len(box.datum)))),
        rule(lambda x: exists(lambda n: size(x, n) & (n > 2 * bool(is_strict(1, 1))))),
        rule(lambda x: inner(x)),
    ]
    assert all(each("a") for each in rules)

    limit = 2
    box.datum.append(0)
    make(is_strict(1, 1))
    inner = rule(lambda x: size(x, 3))
    assert not any(each("a") for each in rules)


def test_a_rule_whose_code_is_replaced_has_the_new_body():
    size = item("size")
    make(size("a", 2))
    is_small = rule(lambda x: size(x, 1))
    assert not is_small("a")
    is_small.__wrapped__.__code__ = (lambda x: size(x, 2)).__code__
    assert is_small("a")
