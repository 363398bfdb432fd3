from itertools import count as counter
from itertools import islice, permutations

import pytest

from sail_leap import *
from sail_leap.mlisp2 import flush, pass_back, passed_back, select, solutions

chosen = item("chosen")


def test_alternatives_go_depth_first_over_any_iterable():
    def program():
        return select({2, 1}), select(letter for letter in "ab"), select(Set([None]))

    assert list(solutions(program)) == [(1, "a", None), (1, "b", None), (2, "a", None), (2, "b", None)]
    assert list(solutions(lambda: select([]))) == []
    assert list(solutions(lambda: None)) == [None]


def test_a_lazy_domain_sees_the_locals_of_its_own_run():
    def program():
        taken = []
        for _ in range(3):
            taken.append(select(n for n in range(3) if n not in taken))
        return tuple(taken)

    assert list(solutions(program)) == list(permutations(range(3)))


def test_an_alternative_is_an_object_of_this_run():
    def program():
        rows = [[], []]
        select(row for row in rows).append(select("xy"))
        return rows

    assert list(solutions(program)) == [[["x"], []], [["y"], []], [[], ["x"]], [[], ["y"]]]


def test_an_iterator_made_outside_is_read_once():
    outside = iter([[1], [2]])
    assert list(solutions(lambda: (select(outside), select("ab")))) == [
        ([1], "a"),
        ([1], "b"),
        ([2], "a"),
        ([2], "b"),
    ]


def test_an_endless_domain_is_read_a_linear_number_of_times():
    reads = counter()

    def program():
        n = select(n for n in counter() if next(reads) >= 0)
        return n if n % 2000 == 1999 else fail()

    assert list(islice(solutions(program), 2)) == [1999, 3999]
    assert next(reads) < 5 * 4000


@pytest.mark.parametrize("domain", [list, iter])
def test_a_final_value_when_they_run_out(domain):
    assert list(solutions(lambda: select(domain([1, 2]), otherwise="none left"))) == [1, 2, "none left"]


def test_triples_and_datums_are_undone():
    tally = new(0)
    make(chosen("before", 1))

    def program():
        erase(chosen("before", ANY))
        for turn in range(2):
            make(chosen(turn, select([True, False])))
            tally.datum += 1
        return fail() if chosen(0, True) else tally.datum

    assert [(n, list(current_store())) for n in solutions(program)] == [
        (2, [chosen(0, False), chosen(1, True)]),
        (2, [chosen(0, False), chosen(1, False)]),
    ]
    next(solutions(program))
    with pytest.raises(ZeroDivisionError):
        list(solutions(lambda: program() / 0))
    assert (tally.datum, list(current_store())) == (0, [chosen("before", 1)])


def test_the_loop_body_keeps_its_own_changes_and_may_wait():
    for n in solutions(lambda: select([1, 2])):
        make(chosen(n, now()))
        sleep(1)
    assert list(current_store()) == [chosen(1, 0), chosen(2, 1)]


def test_flush_drops_the_open_choices():
    def program():
        n = select(counter())
        if n < 2:
            fail()
        flush()
        return n, select("ab")

    assert list(solutions(program)) == [(2, "a"), (2, "b")]


def test_a_value_passes_back_across_failures():
    def program():
        hand = select(["right", "left"])
        if passed_back():
            return hand, passed_back()
        pass_back(f"{select(['gently', 'firmly'])} burns")
        fail()

    assert list(solutions(program)) == [("left", ("gently burns", "firmly burns"))]


def test_what_a_branch_learns_can_reorder_the_rest():
    tried = []

    def nearest_first(remaining, hints):
        return sorted(remaining, key=lambda n: abs(n - hints[-1]))

    def program():
        tried.append(n := select(range(6), revise=nearest_first))
        if n == 0:
            pass_back(4.2)
        fail()

    assert (list(solutions(program)), tried) == ([], [0, 4, 5, 3, 2, 1])


def test_it_mixes_with_searches_procedures_and_itself():
    @matching_procedure
    def picked(x):
        succeed(x=select(iter([1, 2])))

    def program():
        x = first(lambda x: picked(x))
        return x, sum(solutions(lambda: select([x, 10]))), now()

    assert list(solutions(program)) == [(1, 11, 0), (2, 12, 0)]


@pytest.mark.parametrize(
    "unsteady",
    [
        lambda run: select([1, 2]) if run else select([3, 4]),
        lambda run: select(range(2 + run)),
        lambda run: (select([run]), select([1, 2])),
        lambda run: run or select([1, 2]),
    ],
)
def test_a_different_path_on_replay_is_detected(unsteady):
    runs = counter()
    with pytest.raises(SearchError, match="different path"):
        list(solutions(lambda: unsteady(next(runs))))


@pytest.mark.parametrize(
    "call",
    [
        lambda: sleep(1),
        lambda: sprout(print, suspend_him=True),
        lambda: cause(chosen, 1),
        lambda: interrogate(chosen),
        lambda: join(this_process()),
        reschedule,
        suspend,
        terminate,
        run,
    ],
)
def test_process_and_event_calls_are_refused(call):
    with pytest.raises(ProcessError, match="inside solutions"):
        list(solutions(call))
    assert interrogate(chosen, timeout=1) is NIC


def test_select_outside_solutions_is_explained():
    with pytest.raises(SearchError, match="outside solutions"):
        select([1])


@pytest.mark.parametrize("domain", [lambda: foreach(lambda x: chosen(x, 1)), lambda: objects_of(chosen, 1)])
def test_a_domain_that_the_loop_body_shifts_is_detected(domain):
    current_store().update(chosen(name, 1) for name in "abc")
    with pytest.raises(SearchError, match="different path"):
        for name in solutions(lambda: select(domain())):
            erase(chosen(name, 1))


def test_a_shuffled_domain_is_detected():
    orders = permutations([1, 2, 3])
    with pytest.raises(SearchError, match="in place of"):
        list(solutions(lambda: select(next(orders))))
