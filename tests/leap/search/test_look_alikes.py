"""why() says so where a term only looks like the one in the store."""

import datetime

import pytest

from sail_leap import *
from tests.lines_run import lines_run_by

name, rep, paid, born, city, kind = items("name rep paid born city kind")
HOSPITAL = "https://schema.org/Hospital"


@pytest.fixture(autouse=True)
def staff(fresh_world):
    one, two = items("1 2")
    current_store().update(
        [
            *(name(one, item("Ann")), name(two, item("Bob")), rep(item("A"), 2), paid(one, item("true"))),
            *(born(one, datetime.date(1990, 1, 2)), city(one, "Oban"), city(two, item('"Wien"@de'))),
            *(item("Salary")(one, 5), kind(one, item(HOSPITAL))),
        ]
    )


def hints(query):
    reason = why(query)
    assert not reason
    return [below.text for line in reason.because if not line.holds for below in line.because]


@pytest.mark.parametrize(
    ("query", "works", "difference"),
    [
        (name(ANY, "Ann"), "name(ANY, item('Ann'))", "'Ann' is a string, and the store has an item"),
        (name(ANY, item("ann")), "name(ANY, item('Ann'))", "item('ann') is spelled otherwise"),
        (name(2, "Bob"), "name(item('2'), item('Bob'))", "2 is a number, and the store has an item; 'Bob'"),
        (city(ANY, item("Oban")), "city(ANY, 'Oban')", "item('Oban') is an item, and the store has a string"),
        (rep(ANY, "2"), "rep(ANY, 2)", "'2' is a string, and the store has a number"),
        (paid(ANY, True), "paid(ANY, item('true'))", "True is a truth value"),
        (born(ANY, "1990-01-02"), "born(ANY, datetime.date(1990, 1, 2))", "'1990-01-02' is a string"),
        (city(ANY, "Wien"), """city(ANY, item('"Wien"@de'))""", "'Wien' is a string"),
        (kind(ANY, item("schema:Hospital")), f"kind(ANY, item('{HOSPITAL}'))", "item('schema:Hospital') is"),
        (take(name(ANY, "Ann")), "name(ANY, item('Ann'))", "'Ann' is a string"),
        (lambda n: name(ANY, n) & (n == "Bob"), "name(ANY, item('Bob'))", "'Bob' is a string"),
    ],
    ids=range(11),
)
def test_the_spelling_that_it_gives_matches(query, works, difference):
    (hint,) = hints(query)
    assert hint.startswith(f"{works} would match: {difference}")
    assert eval(works)


def test_a_join_is_told_how_to_convert_its_variable():
    (hint,) = hints(lambda p, n: rep(ANY, p) & name(p, n))
    assert hint.endswith("For p, write call(item, call(str, p))")
    assert first(lambda p, n: rep(ANY, p) & name(call(item, call(str, p)), n)) == (2, item("Bob"))
    (hint,) = hints(lambda p, o: name(p, item("Bob")) & rep(o, p))
    assert hint.endswith("For p, write call(int, call(str, p))")
    assert count(lambda p, o: name(p, item("Bob")) & rep(o, call(int, call(str, p)))) == 1


@pytest.mark.parametrize("attribute", [item("salary"), item("Salery"), "Salary", item("schema:salary")])
def test_an_attribute_without_triples_is_offered_a_near_name(attribute):
    (hint,) = hints(Triple(attribute, ANY, ANY))
    assert hint.startswith("no triple has the attribute") and hint.endswith("Did you mean item('Salary')?")


def test_the_hint_reaches_into_rules_and_adds_no_fact():
    named = rule(lambda p, n: name(p, n))
    reason = why(lambda p: named(p, "Ann"))
    assert "item('Ann')) would match" in repr(reason) and not reason.facts


def test_there_is_no_hint_where_no_other_spelling_would_match():
    assert hints(name(ANY, "Cy")) == hints(name(item("2"), "Ann")) == hints(item("height")(ANY, 1)) == []
    assert hints(lambda n: name(item("1"), n) & (n == item("Bob"))) == []
    assert hints(lambda n: name(ANY, n) & (n == [1])) == []


def test_a_hint_costs_the_same_in_a_larger_store():
    def cost(size):
        with Store() as store:
            store.update(name(item(f"p{n}"), item(f"Name{n}")) for n in range(size))
            assert hints(name(ANY, "Name7"))
            return lines_run_by(lambda: why(name(ANY, "Name7")))

    assert cost(2000) <= 1.1 * cost(100)
