"""Rules of the language that comparable libraries have got wrong."""

import pytest

from sail_leap import *

edge, size, source = items("edge size source")


def test_falsy_values_are_values():
    a, b, c = new(), new(), new()
    for thing, value in [(a, 0), (b, ""), (c, None)]:
        make(size(thing, value))
    assert erase(size(ANY, 0)) == 1
    assert list(foreach(lambda x: size(x, None))) == [c]
    with pytest.raises(TypeError, match="new"):
        make(size(a, [1]))
    assert len(current_store()) == 2


def test_changing_the_store_inside_a_loop():
    for n in (3, 1, 4, 2):
        make(edge(0, n))
    seen = []
    for n in foreach(lambda n: edge(0, n)):
        seen.append(n)
        erase(edge(0, 2))
        make(edge(0, n + 10))
    assert seen == [1, 3, 4]


def test_any_repeats_nothing_and_a_repeated_variable_agrees():
    for pair in [(1, 1), (1, 2), (3, 2)]:
        make(edge(*pair))
    assert list(foreach(lambda x: edge(ANY, x))) == [1, 2]
    assert list(foreach(lambda x: edge(x, x))) == [1]
    assert list(foreach(lambda x: edge(x, ANY) & ~edge(ANY, x))) == [3]


def test_bracketed_triples():
    census = new()
    make(source(edge(1, 2), census))
    assert edge(1, 2)
    assert list(foreach(lambda y, s: source(edge(1, y), s))) == [(2, census)]
    assert tuple(first(lambda t: source(t, census))) == (edge, 1, 2)


def test_slips_in_a_search_are_named():
    make(edge(1, 2))
    with pytest.raises(SearchError, match="&"):
        list(foreach(lambda x, y: edge(x, y) and edge(y, x)))
    with pytest.raises(SearchError, match="stray"):
        list(foreach(lambda x, stray: edge(x, 2)))
    with pytest.raises(SearchError, match="early"):
        list(foreach(lambda early: (early > 0) & edge(early, 2)))


def test_ordinary_python_on_a_variable_is_no_silent_test():
    make(edge(1, 2))
    for slip in (lambda x: edge(x, 2) & (x in {1}), lambda x: edge(x, 2) & (f"b{x}" == "b1")):
        with pytest.raises(SearchError):
            list(foreach(slip))


def test_say_which_tells_the_latest_type():
    failure, success = new(), new()
    for outcome in (failure, success):
        cause(outcome, "left")
        interrogate([failure, success], say_which=True)
    assert list(values_of(EVENT_TYPE, "left")) == [success]


def test_leaving_a_loop_unwinds_its_procedures_innermost_first():
    log = []

    @matching_procedure
    def forever(label, n):
        try:
            while True:
                succeed(n=1)
        finally:
            log.append(label)

    for _ in foreach(lambda m, n: forever("outer", m) & forever("inner", n)):
        break
    assert log == ["inner", "outer"]


def test_a_matching_procedure_may_wait():
    seen_by_eye = new()

    @matching_procedure
    def visible(x):
        while (thing := interrogate(seen_by_eye, timeout=5)) is not NIC:
            succeed(x=thing)

    def eye():
        for thing in ("a", "b"):
            sleep(1)
            cause(seen_by_eye, thing)

    sprout(eye)
    assert [(x, now()) for x in foreach(lambda x: visible(x))] == [("a", 1), ("b", 2)]


def worker(log, letter, turns):
    for _ in range(turns):
        log.append(letter)
        reschedule()


def test_round_robin_as_the_original():
    log, children = [], []
    for letter in "def":
        children.append(sprout(worker, log, letter, 3))
        log.append("M")
    join(children)
    assert "".join(log) == "dMedMfedMfef"


def test_a_quantum_counts_polls():
    log = []

    def spin(letter):
        for _ in range(4):
            log.append(letter)
            poll()

    join(sprout(spin, "a", quantum=3, run_me=True), sprout(spin, "b", quantum=1, run_me=True))
    assert "".join(log) == "aaababbb"


def test_a_retaining_waiter_leaves_the_notice_as_the_original():
    bell = new()
    keeper = sprout(lambda: interrogate(bell, wait=True, retain=True))
    second = sprout(lambda: interrogate(bell, wait=True))
    cause(bell, "ring")
    join(keeper)
    assert (keeper.result, list(notices(bell)), waiters(bell)) == ("ring", ["ring"], (second,))


def test_no_notice_is_lost():
    mail = new()
    assert interrogate(mail, timeout=1) is NIC
    doomed = sprout(lambda: interrogate(mail, wait=True))
    cause(mail, "letter")
    terminate(doomed)
    assert interrogate(mail) == "letter"


def test_an_exception_arrives_whole():
    class Dropped(Exception):
        def __init__(self, hand, block):
            super().__init__(f"{hand} dropped {block}")

    def clumsy():
        sleep(1)
        raise Dropped("left", "b1")

    sprout(clumsy, name="left_hand")
    with pytest.raises(Dropped) as caught:
        sleep(10)
    assert now() == 1
    assert "left_hand" in "".join(caught.value.__notes__)


def test_deadlock_says_who_waits_for_what_and_where():
    never = item("never_caused")
    stuck = sprout(lambda: interrogate(never, wait=True), name="stuck_eye")
    with pytest.raises(Deadlock) as caught:
        join(stuck)
    for word in ("stuck_eye", "never_caused", "test_rules_of_the_language.py"):
        assert word in str(caught.value)


def test_a_long_chain_of_sprouts():
    def link(n):
        if n:
            join(sprout(link, n - 1))
        return n

    top = sprout(link, 3000)
    join(top)
    assert top.result == 3000


def test_restore_keeps_identity_and_can_be_repeated():
    grid = alias = [[1, 2], [3]]
    saved = Context()
    saved.remember(lambda: grid)
    for _ in range(2):
        grid[0].append(9)
        grid = None
        saved.restore()
        assert grid is alias
        assert grid == [[1, 2], [3]]
