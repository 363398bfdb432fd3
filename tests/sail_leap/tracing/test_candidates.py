"""Whom a trace blames for a claim's wait, as the claim's candidates come and go."""

import os
from collections import Counter
from contextlib import nullcontext, suppress
from functools import partial
from random import Random

import pytest

from sail_leap import *
from sail_leap.simulation import *
from tests.lines_run import lines_run_by

on_duty, free, skill, covers, at, is_open, task = items("on_duty free skill covers at is_open task")
process, wants, holds, holder = items("process wants holds holder")
STRESS = int(os.environ.get("STRESS", 1))


def use(query, minutes, **options):
    with suppress(TimeoutError), claim(query, **options):
        sleep(minutes)


def any_nurse(n):
    return on_duty(n, True) & take(free(n, True))


def causes(trace, name, time):
    """What follows the text of the query."""
    return trace.why(name, time).text.rpartition(")")[2]


def test_a_trace_knows_of_a_candidate_that_came_during_the_wait():
    current_store().update([on_duty("day", True), free("day", True), free("night", True)])
    with Trace() as trace:
        for name, minutes in [("short", 10), ("long", 500), ("victim", 1)]:
            sprout(use, any_nurse, minutes, name=name)
        sleep(5)
        erase(on_duty("day", True))
        make(on_duty("night", True))
        run()
    with trace.to_store():
        blamed = foreach(
            lambda p: exists(
                lambda s, it, h: process(s, "victim") & wants(s, it) & holds(h, it) & holder(h, p)
            )
        )
        assert "long" in set(blamed)
    assert causes(trace, "victim", 1) == ", held by 2 others, longest by long for 500"
    assert causes(trace, "long", 1) == ", held by short"


@pytest.mark.parametrize("is_through_a_variable", [False, True])
def test_a_later_query_sees_what_changed_while_no_waiter_read_it(is_through_a_variable):
    def heart_nurse(n):
        if is_through_a_variable:
            return exists(lambda a: a(n, "heart")) & take(free(n, True))
        return skill(n, "heart") & take(free(n, True))

    current_store().update([free("Ng", True), free("Oy", True), skill("Ng", "heart")])
    with Trace() as trace:
        for name, minutes in [("has Ng", 50), ("has Oy", 20), ("early", 1)]:
            sprout(use, lambda n: take(free(n, True)), minutes, name=name)
        sleep(5)
        erase(skill("Ng", "heart"))
        make(skill("Oy", "heart"))
        sprout(partial(use, priority=1), heart_nurse, 1, name="late")
        run()
    assert causes(trace, "late", 6) == ", held by has Oy"


def test_a_holder_is_blamed_only_while_its_triple_is_a_candidate():
    nurses = ResourcePool(name="nurses")

    def patient(minutes):
        with nurses.claim(any_nurse):
            sleep(minutes)

    current_store().update([on_duty("day", True), free("day", True), free("night", True)])
    sprout(patient, 1000, name="early")
    sprout(patient, 1, name="victim")
    with Trace() as trace:
        sleep(10)
        erase(on_duty("day", True))
        sleep(90)
        make(on_duty("night", True))
        run()
    assert trace.why("victim", 50).text == (
        "victim waited 100 for the pool nurses, with no candidate for 90 of that, "
        "and otherwise held by early for 10"
    )
    assert trace.visits()[["resource", "got", "outcome"]].fillna(-1).to_numpy().tolist() == [
        ["nurses", -1, "served"],
        ["nurses", 100, "served"],
    ]


def test_the_culprit_is_found_among_hundreds_of_holders():
    current_store().update(each(number, True) for number in range(300) for each in (on_duty, free))
    with Trace() as trace:
        for number in range(300):
            sprout(use, any_nurse, 100, name=f"holder {number}")
        sprout(use, any_nurse, 1, name="victim")
        sleep(1)
        for number in range(299):
            erase(on_duty(number, True))
        run()
    assert causes(trace, "victim", 1) == ", held by 300 others, longest by holder 299"


def test_the_holder_of_a_room_is_excused_while_another_is_free():
    current_store().update([free("Adler", "doctor"), free(1, "room"), free(2, "room")])
    with Trace() as trace:
        sprout(use, take(free(1, "room")), 100, name="cleaner")
        for name, minutes in [("Ann", 10), ("Ben", 20)]:
            sprout(use, take(free(ANY, "doctor")), minutes, name=name)
        sprout(use, take(free(ANY, "doctor")) & take(free(ANY, "room")), 1, name="Cy")
        run()
    assert causes(trace, "Cy", 1) == ", held by 2 others, longest by Ben for 20"


def test_those_ahead_share_a_candidate_and_come_in_the_order_of_service():
    current_store().update([skill("Ng", "hip"), skill("Ng", "eye"), skill("Oy", "ear")])
    current_store().update([free("Ng", True), free("Oy", True)])

    def patient(need, priority):
        use(lambda n: skill(n, need) & take(free(n, True)), 10, priority=priority)

    cases = {
        "a": ("hip", 0),
        "b": ("ear", 0),
        "c": ("ear", 1),
        "d": ("hip", 9),
        "e": ("hip", None),
        "f": ("eye", 2),
    }
    with Trace() as trace:
        for name, case in cases.items():
            sprout(patient, *case, name=name, priority=4)
        run()
    assert trace.why("d", 1).because[-1].text == "its request has priority 9, and comes after f (2), e (4)"
    assert list(trace.visits().sort_values("got").query("process not in ('b', 'c')").process) == list("afed")


def test_a_task_that_is_consumed_is_no_candidate_any_more():
    make(task(1, True))
    with Trace() as trace:
        for name in ("first", "second"):
            sprout(partial(use, take(task(ANY, True)), 3, consume=True, timeout=10), name=name)
        run()
    assert causes(trace, "second", 1) == ", with no candidate"


def test_a_claim_that_is_sent_back_to_its_line_keeps_its_candidates():
    nurses = ResourcePool(preempt=True, name="nurses")

    def patient(priority, minutes):
        with nurses.claim(any_nurse, priority=priority):
            sleep(minutes)

    def urgent():
        for _ in range(3):  # Enough changes for a query without waiters to be dropped.
            erase(on_duty("Ng", True))
            make(on_duty("Ng", True))
        patient(1, 10)

    make(free("Ng", True))
    with Trace() as trace:
        sprout(patient, 5, 1, name="victim", priority=9)
        sleep(4)
        make(on_duty("Ng", True))
        sprout(urgent, priority=1)
        run()
    assert trace.why("victim", 1).text == (
        "victim waited 14 for the pool nurses, with no candidate for 4 of that, "
        "and otherwise held by urgent for 10"
    )


def test_an_error_in_a_query_does_not_reach_the_model():
    current_store().update([free(0, True), free(1, True)])
    with Trace() as trace:
        sprout(use, take(free(0, True)), 20, name="zero")
        sprout(use, take(free(1, True)), 5, name="one")
        sprout(use, lambda n: take(free(n, True)) & where(lambda n: 1 / n, n), 1, name="victim")
        run()
    assert causes(trace, "victim", 1) == ", held by one"


@rule
def can(nurse, need):
    return skill(nurse, need) | exists(lambda other: skill(nurse, other) & covers(other, need))


NURSES = items("n0 n1 n2 n3")
# Each is given a need, and what to do with the triple of a nurse who is free.
QUERIES = [
    lambda need, get: lambda n: skill(n, need) & get(free(n, True)),
    lambda need, get: lambda n: get(free(n, True)) & can(n, need) & ~on_duty(n, need),
    lambda need, get: lambda n: exists(lambda w: is_open(w, need) & at(n, w)) & get(free(n, True)),
    lambda need, get: lambda n: (skill(n, need) | at(n, need)) & get(free(n, True)) & (n.datum > 0),
    lambda need, get: lambda n: (n == NURSES[need]) & get(free(n, True)) & is_open(ANY, need),
    lambda need, get: (
        lambda n, m: skill(n, need) & get(free(n, True)) & at(m, need) & get(free(m, True)) & (n != m)
    ),
    lambda need, get: lambda n: (skill(n, need) & get(free(n, True))) | (get(free(n, True)) & at(n, need)),
    lambda need, get: lambda n: exists(lambda w: get(free(n, True)) & at(n, w) & ~is_open(w, need)),
]


def random_ward(seed, log):
    """Between two instants, it notes which nurses each waiter could have."""
    chance = Random(seed)
    out = Counter()  # A nurse who is made free again while claimed can be out twice.
    waiting = {}
    for nurse in NURSES:
        nurse.datum = 1
        make(free(nurse, True))

    def nurses_in(match):
        return set(match) if isinstance(match, tuple) else {match}

    def patient(name, query, need, minutes):
        waiting[name] = query(need, lambda triple: triple)
        with suppress(TimeoutError), claim(query(need, take), timeout=30) as match:
            del waiting[name]
            log.append((name, now(), match))
            out.update(nurses_in(match))
            sleep(minutes)
            out.subtract(nurses_in(match))
        waiting.pop(name, None)

    expected = []
    for number in range(40):
        for each in range(chance.choice([0, 1, 1, 4])):
            name = f"p{number}.{each}"
            sprout(
                patient, name, chance.choice(QUERIES), chance.randrange(4), chance.randint(1, 9), name=name
            )
        for _ in range(3):
            nurse, one, other = chance.choice(NURSES), chance.randrange(4), chance.randrange(4)
            facts = [
                skill(nurse, one),
                on_duty(nurse, one),
                at(nurse, one),
                covers(one, other),
                is_open(one, other),
            ]
            chance.choice([make, erase])(chance.choice(facts))
        nurse.datum = chance.randrange(2)
        if free(nurse, True) and chance.random() < 1 / 3:
            erase(free(nurse, True))
        elif not out[nurse]:
            make(free(nurse, True))
        sleep(0.5)
        with suppose():
            current_store().update(free(nurse, True) for nurse in +out)
            for name, query in waiting.items():
                expected.append((name, now(), set().union(*map(nurses_in, foreach(query)))))
        sleep(0.5)
    return expected


@pytest.mark.parametrize("seed", range(4 * STRESS))
def test_candidates_are_those_of_a_fresh_search_and_change_nothing(seed):
    logs = [], []
    for log, tracing in zip(logs, [nullcontext(), Trace()], strict=True):
        with Store(), Scheduler(), tracing as trace:
            expected = random_ward(seed, log)
    assert logs[0] == logs[1] != []
    trace.why("main", 0)
    blame = trace._blame
    for name, time, nurses in expected:
        lane = blame.history.timeline.lanes.by_name[name]
        step = blame.last_step_by(lane.run, time)
        if step < blame.history.end_step:
            assert {
                triple.object for triple in blame._things_wanted(blame.span_at(lane, step), step)
            } == nurses
    assert sum(bool(nurses) for _, _, nurses in expected) > 10


def one_query(size):
    """Half hold, and half wait. Each moves its nurse, which the query reads."""
    current_store().update(each(number, 0) for number in range(size // 2) for each in (at, free))

    def patient(number):
        with claim(lambda n, w: take(free(n, 0)) & at(n, w)) as (nurse, ward):
            sleep(1 + number)
            erase(at(nurse, ward))
            make(at(nurse, ward + 1))

    join([sprout(patient, number) for number in range(size)])


def a_query_each(size):
    current_store().update(each(number, number) for number in range(size // 2) for each in (at, free, skill))

    def patient(need):
        with claim(lambda n, w: skill(n, need) & at(n, w) & take(free(n, need))) as (nurse, ward):
            sleep(1 + need)
            erase(at(nurse, ward))
            make(at(nurse, ward + 1))

    join([sprout(patient, number // 2) for number in range(size)])


def a_queue_that_keeps_emptying(size):
    current_store().update(free(number, 0) for number in range(size // 2))
    for _ in range(size):
        sprout(use, take(free(ANY, 0)), size // 2 + 0.5)
        sleep(1)
    run()


def teams_of_five(size):
    current_store().update(free(number, 0) for number in range(size))
    team = (
        take(free(ANY, 0)) & take(free(ANY, 0)) & take(free(ANY, 0)) & take(free(ANY, 0)) & take(free(ANY, 0))
    )
    join([sprout(use, team, 1) for _ in range(size // 2)])


def a_doctor_and_a_room(size):
    current_store().update(free(number, kind) for number in range(size // 2) for kind in ("doctor", "room"))
    both = take(free(ANY, "doctor")) & take(free(ANY, "room"))
    join([sprout(use, both, 1 + number) for number in range(size)])


@pytest.mark.parametrize(
    "model", [one_query, a_query_each, a_queue_that_keeps_emptying, teams_of_five, a_doctor_and_a_room]
)
def test_ten_times_the_claims_cost_ten_times_as_much(model):
    def trace_and_blame(size):
        with Store(), Scheduler(), Trace() as trace:
            model(size)
        last = trace.visits().iloc[-1]
        assert "held by" in trace.why(last.process, last.asked).text

    def cost(size):
        return lines_run_by(trace_and_blame, size)

    trace_and_blame(40)  # Its searches are compiled once.
    assert cost(400) < 13 * cost(40)
