import pytest

from sail_leap import *
from sail_leap.conniver import Method, adieu, au_revoir, fetch, if_needed, note, possibilities, use

likes = item("likes")


def test_stored_matches_come_first_and_a_method_runs_only_when_reached():
    log = []

    @if_needed(lambda who, what: likes(who, what))
    def guess(who, what):
        log.append(who)
        note(what="tea")
        note(who="somebody else", what="ale")
        note(what="jam")

    current_store().update([likes("ann", 0), likes("ann", "figs")])
    found = fetch(lambda what: likes("ann", what))
    assert (found[:2], isinstance(found[2], Method), found[2].name) == ([0, "figs"], True, "guess")
    assert (found.try_next(), found.try_next(), log) == (0, "figs", [])
    assert (found.try_next(), list(found), log) == ("tea", ["jam"], ["ann"])
    assert (found.try_next(), found.try_next(), found.try_next(None)) == ("jam", NIC, None)


def test_the_caller_can_sort_and_edit():
    if_needed(lambda n: likes("ann", n))(lambda n: note(n=9))
    current_store().update(likes("ann", n) for n in (1, 2, 3))
    found = fetch(lambda n: likes("ann", n))
    found.sort(key=lambda n: -n)
    found.remove(2)
    found.insert(0, found.pop())
    assert list(found.each()) == [9, 3, 1]


def test_a_running_method_can_edit_the_list():
    @if_needed(lambda n: likes("ann", n))
    def bossy(n):
        possibilities()[:] = ["instead"]
        note(n=1)
        adieu()
        note(n=2)

    if_needed(lambda n: likes("ann", n))(lambda n: 1 / 0)
    assert list(fetch(lambda n: likes("ann", n)).each()) == [1, "instead"]


def test_a_sleeping_method_keeps_its_supposed_store_and_is_unwound_with_its_list():
    log = []

    @if_needed(lambda who, n: likes(who, n))
    def growing(who, n):
        try:
            with suppose() as mine:
                while True:
                    make(likes(len(mine), "more"))
                    sleep(1)
                    note(who="a", n=len(current_store()))
                    note(who="b", n=len(current_store()))
                    au_revoir()
        finally:
            log.append("unwound")

    found = fetch(lambda n, who: likes(who, n))
    assert [found.try_next() for _ in range(3)] == [(1, "a"), (1, "b"), (2, "a")]
    assert (len(current_store()), now(), log, repr(found[-1])) == (0, 2, [], "<method growing, asleep>")
    del found
    assert log == ["unwound"]


def test_methods_belong_to_stores():
    method = if_needed(lambda who: likes(who, "tea"))(lambda who: note())
    assert fetch(likes("ann", "tea")).try_next() == ()
    assert fetch(likes("ann", "ale")) == []
    with Store():
        assert fetch(likes("ann", "tea")) == []
        use(method)
        assert len(fetch(likes("ann", "tea"))) == 1


def test_any_condition_can_be_fetched_in_either_form():
    x = Var("x")
    assert fetch([x, "given"], member(x, [2, 1]) & (x > 0)) == [(2, "given"), (1, "given")]


def test_slips_are_explained():
    with pytest.raises(SearchError, match="outside an @if_needed"):
        au_revoir()
    if_needed(lambda n: likes("ann", n))(lambda n: note())
    with pytest.raises(SearchError, match=r"note\(n=value\)"):
        fetch(lambda n: likes("ann", n)).try_next()


def test_a_farewell_may_carry_a_last_match():
    kind = new()

    @if_needed(lambda x: kind(x, 0))
    def both(x):
        au_revoir(x=1)
        adieu(x=2)

    assert list(fetch(lambda x: kind(x, 0)).copy().each()) == [1, 2]
