import pickle
import random
import subprocess
import sys
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from functools import reduce
from operator import and_

import pytest

from leap.language.terms import order_key
from sail_leap import *

price, a, b, c = items("x:price x:a x:b x:c")


def literal(text, datatype="decimal"):
    return item(f'"{text}"^^<http://www.w3.org/2001/XMLSchema#{datatype}>')


def test_rdf_numbers_compare_by_value(tmp_path):
    (tmp_path / "t.ttl").write_text("@prefix : <x:> . :a :price 10.50 . :b :price 9.50 . :c :price 3 .")
    with Store.load(tmp_path / "t.ttl"):
        assert set(foreach(lambda x: exists(lambda p: price(x, p) & (p > 5)))) == {a, b}
        assert first(lambda p, q: price(a, p) & price(b, q) & (p < q)) is NIC
        assert first(lambda x, p: price(x, p) & (p == 10.5)) == (a, literal("10.50"))
        assert count(lambda x, p: price(x, p) & (p == 10.5)) == 1
        assert count(lambda x, p: price(x, p) & (p != 10.5) & (2 * p > 6)) == 1
        assert list(map(float, sorted(values_of(price, ANY)))) == [3, 9.5, 10.5]


@pytest.mark.parametrize(
    "rising",
    [
        lambda: [
            literal("-INF", "double"),
            literal("0", "boolean"),
            1,
            literal("007", "int"),
            literal("10.50"),
        ],
        lambda: [literal("-0500", "gYear"), 1990, literal("1999Z", "gYear")],
        lambda: [item('"\\n"@en'), " ", item('"Z"@fr'), "a", literal("b", "integer")],
        lambda: [
            literal("-0500-01-01T00:00:00Z", "dateTime"),
            literal("-0044-03-15", "date"),
            literal("2020-01-01T00:30:00+01:00", "dateTime"),
            literal("2019-12-31T23:45:00.5", "dateTime"),
            datetime(2019, 12, 31, 23, 50, tzinfo=UTC),
            literal("2019-12-31T24:00:00Z", "dateTime"),
            literal("2020-01-01-05:00", "date"),
            literal("12020-01", "gYearMonth"),
        ],
        lambda: [
            literal("2020-01-01T00:30:00+01:00", "dateTime"),
            "2020-01-01",
            literal("2020-02-01", "date"),
        ],
        lambda: [literal("10:00:00+02:00", "time"), time(8, 30), literal("09:00:00Z", "time")],
        lambda: [literal("PT9M", "duration"), timedelta(minutes=9.5), literal("PT10M", "duration")],
    ],
)
def test_order(rising):
    values = rising()
    for at, low in enumerate(values):
        for high in values[at + 1 :]:
            assert low < high and low <= high and high > low and high >= low
            assert not (high < low or high <= low or low > high or low >= high)


def test_unlike_values_have_no_order():
    for other in ("10", literal("2020-01-01", "date"), None):
        with pytest.raises(TypeError):
            sorted([literal("10.50"), other])


def test_truth_and_arithmetic():
    p, day = literal("10.50"), literal("2020-02-28", "date")
    assert (p + 1, 21 / p, p - p, -p, round(p), int(p), f"{p:.2f}") == (11.5, 2, 0, -10.5, 10, 10, "10.50")
    assert p and not any([literal("0.00"), literal("0", "boolean"), item('""@en')])
    assert day + literal("P2D", "duration") == date(2020, 3, 1)
    late, early = (literal(f"2020-01-01T12:00:00{zone}", "dateTime") for zone in ("Z", "+01:30"))
    assert late - early == timedelta(minutes=90)
    assert p != 10.5 and f"{p}" == p.name


def test_equality_as_a_test_heeds_languages():
    chat = item('"chat"@fr')
    make(price(a, chat))
    others = ["chat", chat, item('"chat"@en'), 3, a]
    p = Var("p")
    assert [count([p], price(a, p) & (p == other)) for other in others] == [1, 1, 0, 0, 0]


def test_a_literal_is_the_same_in_another_program(tmp_path):
    (tmp_path / "t.ttl").write_text("<x:a> <x:price> 10.50 . <x:b> <x:price> 9.50 .")
    store = Store.load(tmp_path / "t.ttl")
    store.save(tmp_path / "t.leap")
    (tmp_path / "t.pickle").write_bytes(pickle.dumps(store))
    for source in ("Store.load('t.leap')", "pickle.load(open('t.pickle', 'rb'))"):
        script = f"import pickle; from sail_leap import *; print(max(v for _, _, v in {source}).datum)"
        assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "10.5\n"


def test_a_literal_of_another_attribute_costs_no_look_up():
    current_store().update([(price, a, literal("1.50")), *[(c, n, f"name {n}") for n in range(99)]])
    assert "assignment" in explain(lambda x, n: c(x, n) & (n == "name 7"), optimize=True)
    make(c(a, item('"name 7"@en')))
    with suppose():
        make(c(b, "name 7"))
        assert count(lambda x, n: c(x, n) & (n == "name 7")) == 3


def mixed_terms(chance):
    terms = [literal(f"{chance.randrange(9)}.{chance.choice('05')}0") for _ in range(12)]
    return [*terms, *range(6), 2.5, 7.5, "m", "z", item('"y"@en'), item('"m"@en'), a, None]


@pytest.mark.parametrize("seed", range(10))
def test_canonical_order_ignores_values(seed):
    chance = random.Random(seed)
    atoms = mixed_terms(chance)
    terms = chance.sample(
        [*atoms, *zip(atoms), *zip(atoms[::-1], atoms, strict=True)], chance.choice([9, 70])
    )
    held, kept = set(), Set()
    for term in chance.choices(terms, k=400):
        if term in held:
            assert erase(price(a, term)) == 1
        else:
            assert make(price(a, term))
        held ^= {term}
        kept ^= {term}
        assert list(values_of(price, a)) == list(kept) == sorted(held, key=order_key)


@pytest.mark.parametrize("seed", range(10))
def test_reordering_keeps_the_results_of_equations(seed):
    chance = random.Random(seed)
    terms, (x, y, p, q) = mixed_terms(chance), map(Var, "xypq")
    stored = terms if seed % 3 else [term for term in terms if not isinstance(term, Item)]
    current_store().update((chance.choice([price, c]), n % 9, chance.choice(stored)) for n in range(60))
    for _ in range(60):
        one, other = chance.choices(terms, k=2)
        extras = [p == one, q == other, p == q, p != q, ~(q == one), (p == one) | (p == other), x == y]
        parts = [price(x, p), c(y, q), *chance.sample(extras, 2)]
        condition = reduce(and_, chance.sample(parts, 4))
        try:
            written = Counter(foreach([x, y, p, q], condition))
        except SearchError:  # A test came before its variable was bound.
            continue
        assert Counter(foreach([x, y, p, q], condition, optimize=True)) == written
        assert count([x, y, p, q], condition) == written.total()
