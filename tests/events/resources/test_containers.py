from fractions import Fraction
from math import inf, nan

import pytest

from sail_leap import *
from sail_leap.simulation import *


def calling(function, *arguments, **options):
    """A process whose result is the time of the call's end, and what it returned or was interrupted by."""

    def caller():
        try:
            value = function(*arguments, **options)
        except Interrupt as interruption:
            value = interruption.reason or "interrupted"
        return now(), value

    return sprout(caller)


def results(*processes):
    run()
    return [process.result for process in processes]


def test_each_waits_its_turn_at_a_level():
    tank = Level(10, 3)
    large, small = calling(tank.get, 8), calling(tank.get, 1)
    assert tank.get(1, timeout=0) is NIC
    sleep(2)
    assert tank.put(5) is True
    sleep(2)
    tank.put(2)
    assert results(large, small) == [(2, True), (4, True)]
    assert (tank.amount, tank.contents.mean, tank.contents.max) == (1, 1.5, 3)


def test_one_call_may_set_off_puts_and_gets_in_turn():
    tank = Level(10, 6)
    waiters = [calling(call, 8) for call in (tank.put, tank.put, tank.get, tank.get)]
    sprout(tank.get, 4, priority=0)
    assert results(*waiters) == [(0, True)] * 4 and tank.amount == 2


def test_rounding_holds_up_nobody():
    tank = Level(0.8)
    assert tank.put(0.7) and tank.put(0.1, timeout=0) and tank.get(0.8, timeout=0) and tank.amount == 0
    tank = Level(0.3)
    assert all(tank.put(0.1, timeout=0) for _ in range(3)) and tank.amount == 0.3
    tank = Level(initial=1000)
    assert all(tank.get(0.1, timeout=0) for _ in range(10_000)) and tank.amount == 0
    tank = Level(initial=1e8 + 0.1)
    assert tank.get(1e8) and tank.get(0.1, timeout=0) and tank.amount == 0


def test_a_real_shortfall_is_not_taken_for_rounding():
    account = Level(initial=999_999_999.5)
    assert account.get(1e9, timeout=0) is NIC
    assert account.get(999_999_999.0) and account.amount == 0.5


def test_integers_and_fractions_stay_exact():
    tank = Level(initial=10**30)
    assert tank.get(10**30 + 1, timeout=0) is NIC
    tank.get(Fraction(1, 3))
    assert tank.amount == 10**30 - Fraction(1, 3)


def test_a_buffer_is_first_in_first_out_or_least_key_first():
    plain, by_length = Buffer(), Buffer(key=len)
    for thing in ([1, 2], {}, "ab", [], "c"):
        plain.put(thing), by_length.put(thing)
    assert (len(plain), list(plain)) == (5, [[1, 2], {}, "ab", [], "c"])
    assert [by_length.get() for _ in range(5)] == [{}, [], "c", [1, 2], "ab"]
    assert by_length.get(timeout=0) is NIC


def test_none_and_false_are_things_like_any_other():
    shelf = Buffer()
    getters = calling(shelf.get), calling(shelf.get)
    shelf.put(None), shelf.put(False)
    assert results(*getters) == [(0, None), (0, False)]


def test_a_get_whose_where_fits_nothing_holds_up_nobody():
    shelf = Buffer()
    choosy, easy = calling(shelf.get, lambda n: n > 5), calling(shelf.get)
    shelf.put(1), shelf.put(2)
    assert shelf.get(timeout=0) == 2
    shelf.put(3), shelf.put(9)
    assert results(choosy, easy) == [(0, 9), (0, 1)] and list(shelf) == [3]


def test_an_error_in_where_goes_to_its_own_caller_and_loses_nothing():
    def faulty():
        with pytest.raises(ZeroDivisionError):
            shelf.get(lambda n: 1 / n)

    shelf = Buffer()
    sprout(faulty)
    other = calling(shelf.get)
    assert shelf.put(0) is True
    assert results(other) == [(0, 0)]
    shelf.put(1)
    with pytest.raises(ProcessError, match="`where` cannot wait"):
        shelf.get(lambda n: sleep(1))
    assert list(shelf) == [1]


@pytest.mark.parametrize("kind", [Level, Buffer])
class TestBothKinds:
    """Each has room for one. The amount, or the thing, is 1."""

    @pytest.fixture
    def box(self, kind):
        return kind(1)

    @pytest.fixture
    def get(self, box):
        return (lambda **options: box.get(1, **options)) if isinstance(box, Level) else box.get

    @pytest.mark.parametrize("stop", [terminate, interrupt])
    def test_a_get_that_is_never_used_goes_to_the_next_in_line(self, box, get, stop):
        unlucky, following = calling(get), calling(get)
        box.put(1)
        stop(unlucky)
        assert results(following) == [(0, 1)] and box.contents.value == 0

    def test_a_get_that_is_handed_back_may_overfill_it_for_a_while(self, box, get):
        unlucky = calling(get)
        box.put(1), box.put(1)
        terminate(unlucky)
        assert box.contents.value == 2
        assert get() and box.put(1, timeout=0) is NIC
        assert get() and box.put(1, timeout=0) is True

    @pytest.mark.parametrize("stop", [terminate, interrupt])
    def test_a_put_that_is_stopped_before_it_returns_is_taken_back(self, box, get, stop):
        box.put(1)
        unlucky = calling(box.put, 1)
        get()
        stop(unlucky)
        run()
        assert box.contents.value == 0 and get(timeout=0) is NIC

    def test_a_put_that_has_been_taken_returns_and_its_interrupt_comes_at_the_next_wait(self, box, get):
        returned = []
        box.put(1)
        putter = calling(lambda: (returned.append(box.put(1)), sleep(3)))
        get(), get()
        interrupt(putter)
        assert results(putter) == [(0, "interrupted")] and returned == [True] and box.contents.value == 0

    def test_a_timeout_wins_a_tie_with_a_grant(self, box, get):
        sprout(lambda: (sleep(2), box.put(1), sleep(2), get()))
        assert (get(timeout=2), now()) == (NIC, 2)
        assert (box.put(1, timeout=2), now(), box.contents.value) == (NIC, 4, 0)

    def test_waiters_are_served_by_the_priority_of_their_processes(self, box, get):
        earlier, later = calling(get), calling(get)
        later.priority = 1
        box.put(1), sleep(1), box.put(1)
        assert results(earlier, later) == [(1, 1), (0, 1)]


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda tank, shelf: tank.get(11), ValueError, "from 0 to its capacity of 10, but got 11"),
        (lambda tank, shelf: tank.put(11), ValueError, "capacity of 10"),
        (lambda tank, shelf: tank.put(-1), ValueError, "but got -1"),
        (lambda tank, shelf: tank.get(nan), ValueError, "NaN"),
        (lambda tank, shelf: tank.get("1"), TypeError, "must be a number"),
        (lambda tank, shelf: tank.get(1, timeout=-1), ValueError, "0 or more"),
        (lambda tank, shelf: Level().put(inf), ValueError, "finite"),
        (lambda tank, shelf: Level(0), ValueError, "capacity above 0"),
        (lambda tank, shelf: Level(5, 6), ValueError, "initial=6"),
        (lambda tank, shelf: Level(nan), ValueError, "NaN"),
        (lambda tank, shelf: shelf.put(NIC), ValueError, "Use None"),
        (lambda tank, shelf: shelf.put(nan), ValueError, "NaN"),
        (lambda tank, shelf: shelf.put("one"), TypeError, "not supported"),
        (lambda tank, shelf: shelf.get(5), TypeError, "write timeout="),
        (lambda tank, shelf: Buffer(0), ValueError, "1 or more"),
        (lambda tank, shelf: Buffer(key="size"), TypeError, "key"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(slip, error, words):
    tank, shelf = Level(10, 4), Buffer(key=lambda thing: thing)
    shelf.put(1)
    with pytest.raises(error, match=words):
        slip(tank, shelf)
    assert (tank.amount, list(shelf)) == (4, [1])
    assert tank.get(4, timeout=0) and shelf.get(timeout=0)
