import gc
import weakref
from contextlib import suppress

import pytest

from sail_leap import *
from sail_leap.lowlevel import Source
from sail_leap.mlisp2 import solutions
from sail_leap.planner import antecedent, use

on, free, level, skill = items("on free level skill")


def timed(query, **options):
    return sprout(lambda: (wait_for(query, **options), now()))


def holding(query, seconds, log, name=None, **options):
    with claim(query, **options) as match:
        log.append((match if name is None else name, now()))
        sleep(seconds)


def any_tool(tool):
    return take(free(tool, True))


def test_a_waiter_never_sees_half_a_change():
    make(on("a", "table"))
    floating, moved = timed(~on("a", ANY)), timed(lambda y: on("a", y) & (y != "table"))
    sleep(3)
    erase(on("a", ANY))
    make(on("a", "b"))
    run()
    assert moved.result == ("b", 3) and floating.status != "terminated"


def test_the_match_still_holds_when_the_call_returns():
    spoiler = sprout(lambda: (wait_for(on("a", "b")), erase(on("a", "b"))))
    late = timed(on("a", "b"), timeout=9)
    make(on("a", "b"))
    sleep(2)
    assert spoiler.status == "terminated" != late.status
    make(on("a", "b"))
    join(late)
    assert late.result == (True, 2)


def commit():
    with suppose() as branch:
        make(on("a", "b"))
        sleep(2)
    branch.commit()


def by_theorem():
    use(antecedent(lambda: level(1, 1))(lambda: make(on("a", "b"))))
    make(level(1, 1))


@pytest.mark.parametrize(
    ("change", "time"), [(commit, 2), (by_theorem, 0), (lambda: current_store().update([on("a", "b")]), 0)]
)
def test_every_way_of_making_counts(change, time):
    waiter = timed(on("a", "b"))
    change()
    join(waiter)
    assert waiter.result == (True, time)


def test_delete_and_undo_count():
    thing = new()
    make(on(thing, 1))
    gone = timed(~on(ANY, 1))
    delete(thing)
    assert join(gone)
    found = solutions(lambda: make(on(2, 2)))
    next(found)
    undone = timed(~on(2, 2))
    found.close()
    assert join(undone)


def test_a_datum_counts_for_those_that_read_it():
    tank, other, checks = new(100), new(100), []
    make(level(tank, "tank"))
    low = timed(lambda t: level(t, "tank") & where(lambda n: checks.append(n) or n < 50, t.datum))
    for datum in (70, 40):
        other.datum = 0
        sleep(1)
        tank.datum = datum
        sleep(1)
    assert low.result == (tank, 3) and checks == [100, 70, 40, 40]


def test_rules_are_followed_to_their_triples_and_datums():
    @rule
    def above(x, y):
        return on(x, y) | exists(lambda z: on(x, z) & above(z, y))

    @rule
    def heavy(x):
        return on(x, ANY) & (x.datum > 5)

    a, b = new(1), new(1)
    stacked, weighed = timed(above(a, "table")), timed(lambda x: heavy(x))
    for change in (lambda: make(on(a, b)), lambda: make(on(b, "table")), lambda: setattr(b, "datum", 9)):
        sleep(1)
        change()
    run()
    assert (stacked.result, weighed.result) == ((True, 2), (b, 3))


def test_an_unknown_attribute_and_a_pattern_inside_a_value():
    waiter = timed(lambda a, n: a("box", (n, "kg")))
    make(level("box", (1, "lb")))
    sleep(1)
    make(on("box", (2, "kg")))
    join(waiter)
    assert waiter.result == ((on, 2), 1)


def test_timeouts():
    assert wait_for(on("a", "b"), timeout=2) is NIC and now() == 2
    with (
        pytest.raises(TimeoutError, match=r"take\(free\(tool, True\)\) after 1"),
        claim(any_tool, timeout=1),
    ):
        pass
    sprout(lambda: (sleep(1), make(free("saw", True))))
    assert wait_for(any_tool, timeout=1) is NIC  # The timeout wins a tie.
    assert [wait_for(any_tool, timeout=0) for _ in range(2)] == ["saw", NIC]


def test_neighbours_are_claimed_together_or_not_at_all():
    current_store().update((free, node, True) for node in range(10))
    join([sprout(holding, take(free(n, True)) & take(free(n + 1, True)), 1, []) for n in range(9)])
    assert now() == 2 and len(objects_of(free, True)) == 10


def test_two_takes_never_get_one_triple():
    make(free("saw", True))
    pair, two = timed(lambda x, y: any_tool(x) & any_tool(y)), timed(any_tool(ANY) & any_tool(ANY))
    for tool in ("axe", "file", "plane"):
        sleep(1)
        make(free(tool, True))
    run()
    assert (pair.result, two.result, len(current_store())) == ((("axe", "saw"), 1), (True, 3), 0)


def test_only_the_side_that_matched_is_taken_and_in_the_order_of_first():
    current_store().update([skill("ann", 1), skill("bob", 1), level("ann", 2.0), free("bob", True)])

    def query(who):
        return skill(who, 1) & (take(free(who, True)) | exists(lambda n: take(level(who, n))))

    with claim(query) as who:
        assert who == "ann" and free("bob", True) and not level("ann", ANY)
    assert repr(value_of(level, "ann")) == "2.0"


def test_one_who_comes_straight_back_goes_behind_the_waiter():
    make(free("saw", True))
    log = []
    join(
        sprout(lambda: [holding(any_tool, 1, log, "hog") for _ in range(3)]),
        sprout(holding, any_tool, 1, log),
    )
    assert [name for name, _ in log] == ["hog", "saw", "hog", "hog"]


def test_priority_then_age_whatever_the_query_and_no_match_holds_up_nobody():
    log, saw = [], take(free("saw", True))
    sprout(holding, saw & on("never", ANY), 1, log, "stuck", priority=0)
    sprout(holding, any_tool, 1, log, "old")
    sprout(holding, saw, 1, log, "middle")
    sprout(holding, any_tool, 1, log, "young")
    sprout(holding, any_tool, 1, log, "important", priority=3)
    sprout(lambda: holding(saw, 1, log, "urgent", priority=2.5))
    make(free("saw", True))
    run()
    assert [name for name, _ in log] == ["urgent", "important", "old", "middle", "young"]


def test_a_take_can_give_another_waiter_its_match():
    make(level("job", 1))
    make(free("saw", True))
    idle = timed(~level("job", ANY) & take(free("saw", True)))
    wait_for(take(level("job", 1)))
    join(idle)
    assert len(current_store()) == 0


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_a_grant_goes_to_the_next_in_line_if_its_process_is_stopped(stop):
    def patient():
        with suppress(Interrupt):
            wait_for(any_tool)

    one, two = sprout(patient), timed(any_tool)
    make(free("saw", True))
    wait_for(on(1, 1), timeout=0)
    assert one.status == "ready" and not free("saw", True)
    stop(one)
    join(two)
    assert two.result == ("saw", 0)


def test_what_was_claimed_comes_back_however_the_block_ends():
    def paused():
        with claim(any_tool):
            yield

    make(free("saw", True))
    with pytest.raises(KeyError), claim(any_tool):
        raise KeyError
    terminate(sprout(holding, any_tool, 9, []))
    generator = paused()
    join(sprout(next, generator))
    with claim(any_tool, timeout=0):
        generator.close()
        assert not free("saw", True)


def test_an_error_in_a_query_is_raised_in_its_waiter():
    def patient():
        with pytest.raises(TypeError):
            wait_for(lambda n: level("tank", n) & (n < 50))

    process = sprout(patient)
    make(level("tank", "full"))
    assert join(process)


def test_a_function_in_a_query_cannot_wait():
    make(level(1, 1))
    with pytest.raises(ProcessError, match="standing query"):
        wait_for(lambda n: level(n, 1) & where(sleep, n))


def test_a_change_is_tried_only_on_those_it_concerns():
    tried = []

    def noted(value):
        tried.append(value)
        return True

    for n in range(50):
        sprout(wait_for, where(noted, n) & on(n, ANY))
        sprout(holding, where(noted, "pool") & any_tool(ANY) & level(ANY, ANY), 9, [])
        sprout(holding, where(noted, ("own", n)) & take(skill(ANY, 1)), 9, [])
    tried.clear()
    current_store().update([on(7, 1), free("saw", True), skill("ann", 1)])
    sleep(1)
    assert tried == ["pool", ("own", 0), 7, 7]


def test_the_deadlock_report_shows_the_query_and_who_holds_what_it_wants():
    current_store().update([skill("ann", "hip"), skill("bob", "eye"), free("ann", True), free("bob", True)])

    def operate(need):
        with claim(lambda d: skill(d, need) & take(free(d, True))):
            suspend()

    with pytest.raises(Deadlock) as deadlock:
        join([sprout(operate, need) for need in ("eye", "hip", "hip")])
    line = "operate #3 waits for a match of skill(d, 'hip') & take(free(d, True)), held by operate #2, at"
    assert line in str(deadlock.value)


@matching_procedure
def procedure(x):
    succeed(x=1)


@rule
def taking(x):
    return take(free(x, True))


@pytest.mark.parametrize(
    ("slip", "error", "advice"),
    [
        (lambda: wait_for(lambda x: procedure(x)), SearchError, "matching procedure"),
        (lambda: wait_for(~take(free(1, True))), SearchError, "under ~"),
        (lambda: wait_for(lambda x: taking(x)), SearchError, "in a rule"),
        (lambda: watch(any_tool), SearchError, r"wait_for\(\) and claim\(\)"),
        (lambda: first(any_tool), SearchError, r"wait_for\(\) and claim\(\)"),
        (lambda: take(on(1, 1) & on(2, 2)), TypeError, "one triple"),
        (lambda: wait_for(lambda x: ~on(x, 1)), SearchError, "before the variable x is bound"),
        (lambda: wait_for(on(Var("x"), 1)), SearchError, "lambda x"),
        (lambda: wait_for(False), TypeError, "condition"),
        (lambda: wait_for(lambda: now() > 5), SearchError, "plain False"),
        (lambda: wait_for(item("bell")), TypeError, "interrogate"),
        (lambda: claim(any_tool, priority=float("nan")), ValueError, "NaN"),
        (lambda: claim(any_tool, timeout=-1), ValueError, "timeout"),
    ],
)
def test_slips(slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()


def test_a_source_that_says_what_it_reads_can_be_waited_for():
    class Crowded(Source):
        def solve(self, store, arguments):
            with store:
                is_crowded = len(objects_of(on, "table")) > 1
            yield from [()] * is_crowded

        def reads(self):
            return [on]

    waiter = timed(Crowded("crowded", ()))
    for block in "ab":
        sleep(1)
        make(on(block, "table"))
    run()
    assert waiter.result == (True, 2)


@pytest.mark.parametrize("has_one_query", [True, False])
def test_a_waiter_follows_the_priority_of_its_process_and_keeps_its_age(has_one_query):
    idle, served = new(), []

    def wait(name, **options):
        with claim(take(idle("lathe", True if has_one_query or name < "c" else ANY)), **options):
            served.append(name)
            sleep(1)

    a, b, c, d = (sprout(wait, name) for name in "abcd")
    fixed = sprout(lambda: wait("fixed", priority=8))
    last = sprout(lambda: wait_for(take(idle("lathe", True))) and served.append("wait_for"), priority=0)
    sleep(1)
    make(idle("lathe", True))
    a.priority, b.priority, d.priority, fixed.priority, last.priority = 9, 0, 1, 0, 15
    b.priority = 7
    join(a, b, c, d, fixed, last)
    assert served == ["d", "b", "c", "fixed", "a", "wait_for"]


def test_a_lone_waiter_gets_a_match_that_was_made_just_before_its_priority_changed():
    idle = new()
    waiter = sprout(wait_for, take(idle("lathe", True)))
    make(idle("lathe", True))
    waiter.priority = 1
    assert join(waiter, timeout=1)


@pytest.mark.parametrize("waiters", [1, 3])
def test_a_waiter_keeps_only_the_items_whose_datums_it_last_read(waiters):
    waiting = [timed(lambda x: on(x, ANY) & (x.datum > 5)) for _ in range(waiters)]
    staying, references = new(0), []
    make(on(staying, 1))
    for _ in range(20):
        passing = new(0)
        references.append(weakref.ref(passing))
        make(on(passing, 1)), sleep(1), erase(on(passing, 1)), sleep(1)
    gc.collect()
    assert [reference() for reference in references[:-1]] == [None] * 19
    staying.datum = 6
    join(waiting)
    assert [each.result for each in waiting] == [(staying, 40)] * waiters


def test_a_waiter_listens_again_to_a_datum_that_it_reads_again():
    gate, tank = new(1), new(0)
    waiter = timed(lambda g, t: (g == gate) & (g.datum > 0) & (t == tank) & (t.datum > 5))
    for it, datum in [(gate, 0), (tank, 1), (gate, 1), (tank, 6)]:
        sleep(1)
        it.datum = datum
    join(waiter)
    assert waiter.result == ((gate, tank), 4)


@pytest.mark.parametrize(
    "query",
    [
        lambda t: any_tool(t) & (now() >= 8),
        lambda t: any_tool(t) & ((level(t, 1) & False) | (now() >= 8)),
        lambda t: any_tool(t) & exists(lambda u: on(t, u) & False),
    ],
)
def test_a_wait_that_needs_a_plain_false_gets_a_warning(query):
    make(free("saw", True))
    assert wait_for(query, timeout=1) is NIC
    with pytest.warns(RuntimeWarning, match=r"never be met.*sleep_until\(\)") as caught:
        for _ in range(2):
            sprout(holding, query, 1, [])
    assert [warning.filename for warning in caught] == [__file__]


def test_the_ways_to_wait_for_a_time_in_a_query():
    on_duty = item("on_duty")
    make(free("saw", True))
    by_triple = timed(lambda t: free(t, True) & (on_duty(t, True) | False) & ~(level(t, 1) & False))
    by_sleep = sprout(lambda: (sleep_until(8), wait_for(lambda t: free(t, True) & (now() >= 8)), now()))
    sleep_until(8)
    make(on_duty("saw", True))
    join(by_triple, by_sleep)
    assert by_triple.result == by_sleep.result[1:] == ("saw", 8)


def test_a_deadlock_tells_that_time_does_not_wake_a_query():
    make(free("saw", True))
    sprout(sleep, 9)
    with pytest.raises(Deadlock, match=r"calls now\(\), but is not tried again"):
        wait_for(lambda t: any_tool(t) & where(lambda t: now() >= 8, t))


def test_best_gets_the_match_as_one_tuple():
    current_store().update([level("axe", 2), level("saw", 1)])
    with pytest.raises(TypeError, match=r"one argument.*match\[1\] is p"):
        wait_for(lambda t, p: level(t, p), best=lambda t, p: p)
    with pytest.raises(TypeError, match="has no len"):
        wait_for(lambda t, p: level(t, p), best=lambda match: len(match[1]))
    assert wait_for(lambda t, p: level(t, p), best=lambda match: match[1]) == ("saw", 1)
