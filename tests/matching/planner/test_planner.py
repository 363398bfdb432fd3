import pytest

from sail_leap import *
from sail_leap.planner import antecedent, assert_, consequent, erasing, goal, hypothetical, use

edge, path, seen, held = items("edge path seen held")


def giving(value):
    @consequent(lambda x, y: path(x, y))
    def theorem(x, y):
        succeed(y=value)

    return theorem


@consequent(lambda x, z: path(x, z))
def walk(x, z):
    return edge(x, z) | exists(lambda y: edge(x, y) & goal(path(y, z)))


def test_stored_triples_come_first_then_theorems_as_recommended():
    one, two, unused = giving(1), giving(2), giving(3)
    use(one, two)
    make(path(0, 9))

    def answers(**advice):
        return list(foreach(lambda y: goal(path(0, y), **advice)))

    assert answers() == [9, 1, 2]
    assert answers(first=[two]) == [9, 2, 1]
    assert answers(only=[unused, one]) == [9, 3, 1]
    assert answers(only=()) == [9]
    assert list(foreach(lambda y: path(0, y))) == [9]


def test_a_theorem_is_not_entered_again_for_the_goal_it_works_on():
    use(walk)
    current_store().update([edge(1, 2), edge(2, 3), edge(3, 1)])
    assert list(foreach(lambda z: goal(path(1, z)))) == [2, 3, 1]
    assert not goal(path(1, 4))


def test_a_goal_that_has_succeeded_may_be_asked_again_beside_itself():
    use(walk)
    make(edge(1, 2))
    assert goal(path(1, 2)) & goal(path(1, 2))


def test_a_deep_proof_needs_no_deep_python_stack():
    use(walk)
    current_store().update(edge(n, n + 1) for n in range(1500))
    assert goal(path(0, 1500))


def test_goals_with_structure_expressions_repeats_and_any():
    @consequent(lambda n, m: held((n, "plus one"), m))
    def successor(n, m):
        return member(n, [0, 1, 2]) & (m == n + 1)

    use(successor, walk)
    current_store().update([edge(1, 1), edge(1, 2)])
    assert list(foreach(lambda k, w, m: (k == 0) & goal(held((k + 1, w), m)))) == [(0, "plus one", 2)]
    assert list(foreach(lambda p: goal(held(p, 3)))) == [(2, "plus one")]
    assert not goal(held((0, "minus one"), ANY))
    assert set(foreach(lambda x: goal(path(x, x)))) == {1}
    assert list(foreach(lambda x: goal(path(x, ANY)))) == [1]


def test_irrelevant_theorems_are_not_even_matched(monkeypatch):
    use(*[consequent(lambda x: path(x, n))(lambda x: True) for n in range(1000)])
    use(*[antecedent(lambda x: edge(n, x))(lambda x: None) for n in range(1000)])
    matched, kind = [], type(walk)
    real = kind._arguments_for
    monkeypatch.setattr(kind, "_arguments_for", lambda self, t: matched.append(self) or real(self, t))
    assert goal(path("a", 500))
    make(edge(7, 7))
    assert len(matched) == 2


def test_theorems_belong_to_a_store_and_its_later_branches():
    earlier = suppose()
    use(giving(1))
    with suppose():
        use(giving(2))
        assert count(lambda y: goal(path(0, y))) == 2
    assert count(lambda y: goal(path(0, y))) == 1
    for other in (earlier, Store()):
        with other:
            assert not goal(path(0, ANY))


@antecedent(lambda n: seen(n, True))
def spread(n):
    for following in foreach(lambda following: edge(n, following)):
        make(seen(following, True))


def test_a_long_forward_chain_over_a_cycle():
    use(spread)
    current_store().update(edge(n, (n + 1) % 5000) for n in range(5000))
    assert make(seen(0, True))
    assert len(objects_of(seen, True)) == 5000


def test_an_assertion_may_recommend_theorems_or_none():
    log = []
    one, two = [antecedent(lambda x: held(x, 1))(lambda x, n=n: log.append((n, x))) for n in (1, 2)]
    use(one, two)
    assert assert_(held("a", 1), only=())
    assert assert_(held("b", 1), first=two)
    assert assert_(held("c", 1), only=[two])
    assert not make(held("c", 1))
    assert log == [(2, "b"), (1, "b"), (2, "c")]


@pytest.mark.parametrize("stop", [fail, lambda: 1 / 0])
def test_failure_withdraws_the_make_and_all_it_led_to(stop):
    tally = new(0)

    @antecedent(lambda t: held(t, "start"))
    def begin(t):
        tally.datum += 1
        erase(edge(1, 2.0))
        make(seen(5, True))

    use(begin, spread, antecedent(lambda: seen(6, True))(stop))
    current_store().update([edge(1, 2), edge(5, 6)])
    before = repr(list(current_store()))
    if stop is fail:
        assert make(held(path(1, 1), "start")) is False
    else:
        with pytest.raises(ZeroDivisionError):
            make(held(path(1, 1), "start"))
    assert (repr(list(current_store())), tally.datum) == (before, 0)


def test_withdrawal_spares_what_another_process_did_meanwhile():
    use(antecedent(lambda x: held(x, "slow"))(lambda x: (sleep(2), fail())), spread)
    sprout(lambda: (sleep(1), make(seen(1, True))))
    assert not make(held(0, "slow"))
    assert list(current_store()) == [seen(1, True)]


def test_erasing_theorems_run_for_each_triple_and_may_refuse():
    @erasing(lambda x, y: edge(x, y))
    def tidy(y, x):
        if x == "fixed":
            fail()
        make(path(x, y))

    use(tidy)
    current_store().update([edge(1, 2), edge(1, 3), edge("fixed", 0)])
    assert (erase(edge(ANY, ANY)), len(current_store())) == (0, 3)
    assert (erase(edge(1, ANY)), list(values_of(path, 1))) == (2, [2, 3])


def test_a_hypothesis_binds_variables_and_leaves_no_trace():
    use(walk)
    make(edge(2, 3))
    rows = foreach(lambda x, z: member(x, [1]) & hypothetical(edge(x, 2), path(x, z)))
    assert [(row, len(current_store())) for row in rows] == [((1, 2), 1), ((1, 3), 1)]
    with pytest.raises(SearchError, match="x, in its assumption"):
        count(lambda x: hypothetical(edge(x, 2), edge(x, 2)))


def test_slips_are_explained():
    with pytest.raises(TypeError, match=r"Write lambda x, y: …"):
        consequent(lambda x, y: edge(x, y))(lambda x: None)
    with pytest.raises(TypeError, match="single triple"):
        antecedent(lambda x: edge(x, 1) & edge(x, 2))
    with pytest.raises(SearchError, match="stray"):
        erasing(lambda x, stray: edge(x, 1))
    with pytest.raises(TypeError, match="@consequent"):
        goal(edge(1, 2), only=[spread])
    with pytest.raises(TypeError, match=r"use\(\*theorems\)"):
        use([walk])


def test_every_triple_in_a_hypothetical_conclusion_is_a_goal():
    use(walk)
    assert hypothetical(edge(1, 2), path(1, 2) & edge(1, 2))
    assert not hypothetical(edge(1, 2), ~exists(lambda z: path(1, z)))


def test_a_theorem_does_not_run_for_a_triple_that_is_gone_again():
    @antecedent(lambda x, y: held(x, y))
    def only_one(x, y):
        for other in values_of(held, x) - {y}:
            erase(held(x, other))

    use(only_one, antecedent(lambda: seen(0, 0))(lambda: (make(held("a", 1)), make(held("a", 2)))))
    make(seen(0, 0))
    assert len(values_of(held, "a")) == 1
