"""Canonical order, and Set against a model."""

import operator
import random
from collections.abc import MutableSet

import pytest

from sail_leap import *

old, young = new(), new()
IN_ORDER = [
    *(old, young, None),
    *(float("-inf"), -1, False, 0.5, 1, 2.0, 10**30),
    *("", "10", "9", "B", "a", b"", b"a"),
    *((), (old,), (old, 1), (young,), (None,), (1,), (1, 2), (1, "a"), ("a",), ((),), (old(1, 2),)),
    *(old(young, 1), old(1, 2), old(1, "a"), young(old, old), Triple(1, 1, 1)),
]


@pytest.mark.parametrize("seed", range(10))
def test_canonical_order_does_not_depend_on_the_order_of_arrival(seed):
    terms = random.Random(seed).sample(IN_ORDER, len(IN_ORDER))
    one_by_one = Set()
    for term in terms:
        one_by_one.add(term)
        make(old, young, term)
    assert list(Set(terms)) == list(one_by_one) == list(values_of(old, young)) == IN_ORDER
    assert list(reversed(one_by_one)) == IN_ORDER[::-1]


def test_triples_sort_in_canonical_order():
    triples = [term for term in IN_ORDER if isinstance(term, Triple)]
    assert sorted(triples[2:] + triples[:2]) == triples


def test_first_is_cop_and_pop_is_lop():
    terms = Set([3, young, old])
    assert isinstance(terms, MutableSet)
    assert [terms.first(), terms.pop(), terms.pop(), terms.first(), len(terms)] == [old, old, young, 3, 1]


@pytest.mark.parametrize("take", [Set.first, Set.pop, lambda terms: terms.remove(1)])
def test_an_empty_set_has_nothing_to_take(take):
    with pytest.raises(KeyError):
        take(Set())


def test_equal_numbers_are_one_member_with_the_type_that_came_first():
    terms = Set([True, 1, 1.0])
    terms.add(1)
    assert repr(list(terms)) == "[True]"
    terms.remove(1.0)
    assert not terms


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s.add([2]),
        lambda s: s.add(NIC),
        lambda s: s.update([2, [3]]),
        lambda s: operator.ior(s, {2, 1j}),
        lambda s: operator.ixor(s, {1, 1j}),
    ],
)
def test_a_refused_change_changes_nothing(change):
    terms = Set([1])
    with pytest.raises(TypeError):
        change(terms)
    assert list(terms) == [1]


@pytest.mark.parametrize("make_set", [Set, lambda one: Set().update(one)])
@pytest.mark.parametrize("one", [old, 5, old(1, 2)])
def test_one_term_in_place_of_an_iterable_is_shown_its_brackets(make_set, one):
    with pytest.raises(TypeError, match=r"\(\[.*\]\)"):
        make_set(one)


def test_a_copy_is_independent():
    terms = Set([1, 2])
    terms.add(3)
    other = terms.copy()
    other.pop()
    terms.add(4)
    assert (list(terms), list(other)) == ([1, 2, 3, 4], [2, 3])


@pytest.mark.parametrize("kinds", [(Set, Set), (Set, set), (set, Set), (frozenset, Set)])
@pytest.mark.parametrize("name", ["or_", "and_", "sub", "xor", "eq", "ne", "le", "lt", "ge", "gt"])
def test_operators_agree_with_built_in_sets(name, kinds):
    rng, operation = random.Random(name), getattr(operator, name)
    for _ in range(60):
        pool = rng.sample(IN_ORDER, rng.choice([2, 20]))
        left, right = ({term for term in pool if rng.random() < 0.6} for _ in range(2))
        expected, got = operation(left, right), operation(kinds[0](left), kinds[1](right))
        if isinstance(expected, bool):
            assert got is expected
        else:
            assert type(got) is Set
            assert list(got) == [term for term in IN_ORDER if term in expected]


@pytest.mark.parametrize("name", ["ior", "iand", "isub", "ixor"])
def test_operators_in_place_keep_the_object_even_against_itself(name):
    operation, terms = getattr(operator, name), Set([1, 2, 3])
    model = operation({1, 2, 3}, {3, 4})
    assert operation(terms, {3, 4}) is terms
    assert terms == model
    assert operation(terms, terms) == operation(model, model)


def test_an_iterator_begins_when_it_is_made():
    terms = Set([1, 3])
    loop = iter(terms)
    terms.add(2)
    terms.remove(1)
    assert list(loop) == [3]


def test_a_reversed_loop_skips_what_was_removed():
    terms, seen = Set([1, 2, 3]), []
    for term in reversed(terms):
        seen.append(term)
        terms.discard(2)
        terms.add(0)
    assert seen == [3, 1]


@pytest.mark.parametrize("size", [6, 60, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_loops_over_a_changing_set_agree_with_a_model(seed, size):
    rng = random.Random(seed)
    model = set(rng.sample(range(size), size * 3 // 4))
    terms, loops, latest = Set(model), [], 0
    for _ in range(1500):
        roll, term = rng.random(), (latest + rng.randrange(-3, 8)) % size
        if roll < 0.25:
            terms.add(term)
            model.add(term)
        elif roll < 0.45:
            terms.discard(term)
            model.discard(term)
        elif roll < 0.48 and model:
            assert terms.pop() == min(model)
            model.remove(min(model))
        elif roll < 0.52 or not loops:
            loops = [*loops[-2:], (iter(terms), filter(model.__contains__, sorted(model)))]
        else:
            got, expected = (next(loop, -1) for loop in rng.choice(loops))
            assert got == expected
            latest = got
        assert (len(terms), term in terms) == (len(model), term in model)
    assert list(terms) == sorted(model)
