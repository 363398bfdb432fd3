"""The best match, the slips of a dispatcher, and waiting in a crowd."""

import math
import os
import random
import warnings
from contextlib import suppress

import pytest

from sail_leap import *
from sail_leap.simulation import stream
from tests.lines_run import lines_run_by

skill, covers, free, at, away, done, needs = items("skill covers free at away done needs")


@rule
def can(nurse, need):
    return skill(nurse, need) | exists(lambda other: skill(nurse, other) & covers(other, need))


def any_cab(cab, miles):
    return take(free(cab, miles))


def test_the_best_match_is_granted_and_the_first_among_equals():
    current_store().update([free("far", 9), free("near", 2), free("next", 2)])
    with claim(any_cab, best=lambda match: match[1]) as match:
        assert match == ("near", 2) and count(lambda cab: free(cab, ANY)) == 2
    assert wait_for(lambda cab, miles: free(cab, miles), best=lambda match: -match[1]) == ("far", 9)


def test_each_waiter_of_one_query_chooses_for_itself_when_its_turn_comes():
    def ride(place):
        return wait_for(lambda cab: take(free(cab, True)), best=lambda cab: abs(value_of(at, cab) - place))

    riders = [sprout(ride, place) for place in (9, 0, 9)]
    sleep(1)
    current_store().update([at("a", 1), at("b", 5), at("c", 8), *[free(cab, True) for cab in "abc"]])
    with Store():  # The function reads the waiter's store, whichever is current when the turn ends.
        join(riders)
    assert [rider.result for rider in riders] == ["c", "a", "b"]


@pytest.mark.parametrize(
    ("best", "error", "message"),
    [
        (lambda match: sleep(1), ProcessError, "cannot wait"),
        (lambda match: math.nan, ValueError, r"gave nan for the match \('near', 2\)"),
        (lambda match: None, ValueError, "gave None"),
        (lambda cab, miles: miles, TypeError, "argument"),
        ("miles", TypeError, "best= needs a function"),
    ],
)
def test_a_bad_best_is_its_waiters_error_and_takes_nothing(best, error, message):
    def ride():
        with pytest.raises(error, match=message):
            wait_for(any_cab, best=best)

    rider = sprout(ride)
    sleep(1)
    make(free("near", 2))
    join(rider)
    assert free("near", 2)


def test_a_claim_that_takes_nothing_gets_one_warning():
    make(free("Ng", True))
    with pytest.warns(RuntimeWarning, match=r"takes nothing.*take\(free") as caught:
        for _ in range(3):
            with claim(lambda nurse: free(nurse, True)):
                pass
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "remove",
    [
        lambda nurse, value: erase(free(nurse, value)),
        lambda nurse, value: erase(free(nurse, ANY)),
        lambda nurse, value: erase(ANY, nurse, ANY),
        lambda nurse, value: delete(nurse),
    ],
)
@pytest.mark.parametrize("value", [True, "yes"])
def test_removing_a_claimed_triple_gets_one_warning(remove, value):
    nurses = items("Ng Oy Pa")
    current_store().update(free(nurse, value) for nurse in nurses)
    with pytest.warns(RuntimeWarning, match=r"cannot remove free\(Ng, .*on_duty") as caught:
        for nurse in nurses[:2]:
            with claim(take(free(nurse, value))):
                remove(nurse, value)
    assert [each.filename for each in caught] == [__file__]
    with claim(take(free(nurses[2], value))):
        remove(nurses[0], value)  # It is back, so this is no slip.
        remove(nurses[0], value)
    assert list(objects_of(free, value)) == list(nurses[1:])


def test_erasing_what_is_being_consumed_or_was_kept_is_no_slip():
    current_store().update([free("a", 1), free("b", 1)])
    wait_for(take(free("a", 1)))
    with claim(take(free("b", 1)), consume=True), warnings.catch_warnings(record=True) as caught:
        erase(free(ANY, 1))
    assert caught == []


def test_erasing_a_value_that_stands_in_for_the_claimed_one_is_no_slip():
    make(at("Ng", "idle"))
    with claim(take(at("Ng", "idle"))):
        make(at("Ng", "busy"))
        assert erase(at("Ng", ANY)) == 1
    assert at("Ng", "idle")


def test_the_best_may_be_drawn_by_lot():
    current_store().update(free(cab, 0) for cab in range(5))
    cabs = {wait_for(lambda cab: free(cab, 0), best=lambda _: stream("lot").random()) for _ in range(40)}
    assert cabs == set(range(5))


LEVEL = "junior"


@rule
def is_on_call(nurse):
    return skill(nurse, LEVEL)


def test_a_query_that_is_asked_again_follows_its_rules(monkeypatch):
    def call_one():
        with claim(lambda nurse: is_on_call(nurse) & take(free(nurse, True))) as nurse:
            return nurse

    current_store().update([skill("Ng", "junior"), skill("Oy", "senior"), free("Ng", True), free("Oy", True)])
    assert {call_one() for _ in range(40)} == {"Ng"}
    monkeypatch.setitem(globals(), "LEVEL", "senior")
    assert call_one() == "Oy"
    erase(skill("Oy", "senior"))
    make(skill("Ng", "senior"))
    assert call_one() == "Ng"


def test_a_query_that_is_asked_again_gives_what_first_gives():
    @rule
    def reaches(x, y):
        return at(x, y) | exists(lambda z: reaches(x, z) & reaches(z, y))

    def query(x, y):
        return free(x, True) & reaches(x, y) & ~away(y, True)

    rng = random.Random(1)
    current_store().update(at(rng.randrange(12), rng.randrange(12)) for _ in range(20))
    for _ in range(200):
        triple = rng.choice([free, away])(rng.randrange(12), True)
        erase(triple) or make(triple)
        assert wait_for(query, timeout=0) == first(query)


QUERIES = [
    lambda need: lambda n: skill(n, need) & take(free(n, True)),
    lambda need: lambda n: take(free(n, True)) & skill(n, need) & ~away(n, True),
    lambda need: lambda n: can(n, need) & at(n, ANY) & take(free(n, True)),
    lambda need: lambda n: take(free(n, True)) & can(n, need),
    lambda need: lambda n: take(free(n, True)) & (skill(n, need) | needs(n, need)),
    lambda need: lambda n: exists(lambda s: needs(need, s) & skill(n, s) & take(free(n, True))),
    lambda need: lambda n: (skill(n, need) | at(n, need)) & take(free(n, True)) & where(lambda n: n > 0, n),
    lambda need: lambda n: take(free(n, True)) & (skill(n, need) | covers(need, 0)) & ~away(n, True),
    lambda need: lambda n, m: take(free(n, True)) & at(n, m) & skill(m, need) & take(free(m, True)),
    lambda need: lambda n, m: at(n, m) & skill(n, m) & covers(m, need) & take(free(n, True)),
    lambda need: lambda n, m: skill(n, need) & optional(at(n, m), 0) & ~away(m, True) & take(free(n, True)),
    lambda need: lambda n: skill(n, need) & (aggregate(len, lambda m: at(n, m)) > 1) & take(free(n, True)),
]


def grants_in_a_random_crowd(seed):
    rng = random.Random(seed)
    log = []

    def patient(number, query, minutes, **options):
        with claim(query, **options) as match:
            log.append((now(), number, match))
            sleep(minutes)

    with Store(), Scheduler():
        current_store().update(free(nurse, True) for nurse in range(4))
        for number in range(120):
            query = rng.choice(QUERIES)(rng.randrange(5))
            sprout(patient, number, query, rng.randrange(4))
            for _ in range(rng.randrange(3)):
                triple = rng.choice([skill, covers, at, needs])(rng.randrange(4), rng.randrange(5))
                triple = rng.choice([triple, triple, away(rng.randrange(4), True)])
                if not erase(triple) and rng.random() < 0.4:
                    make(triple)
            sleep(1)
        run()
    return log


@pytest.mark.parametrize("seed", range(6 * int(os.environ.get("STRESS", "1"))))
def test_listening_only_for_what_was_looked_up_changes_no_grant(seed, monkeypatch):
    monkeypatch.setattr("events.standing.waiters._CROWD", math.inf)
    expected = grants_in_a_random_crowd(seed)
    monkeypatch.setattr("events.standing.waiters._CROWD", 0)
    monkeypatch.setattr("events.standing.lines._FAILURES_BEFORE_NARROWING", 1)
    assert len(expected) > 20 and grants_in_a_random_crowd(seed) == expected


@pytest.mark.parametrize("query", QUERIES)
def test_passing_over_a_triple_without_its_companions_changes_no_grant(query, monkeypatch):
    monkeypatch.setitem(globals(), "QUERIES", [query])  # Among many, the waiters' companions would differ.
    seeds = range(3 * int(os.environ.get("STRESS", "1")))
    grants = list(map(grants_in_a_random_crowd, seeds))
    monkeypatch.setattr("events.standing.companions.Companions.are_there_for", lambda *arguments: True)
    assert any(grants) and grants == list(map(grants_in_a_random_crowd, seeds))


def test_a_busy_nurse_who_moves_costs_no_search():
    def moves(nurses):
        with Store(), Scheduler():
            current_store().update(each(n, 0) for n in range(nurses) for each in (skill, at))
            sprout(wait_for, lambda n, ward: skill(n, 0) & at(n, ward) & take(free(n, True)))
            return lines_run_by(lambda: [(make(at(0, ward)), sleep(1)) for ward in range(1, 20)])

    assert moves(400) < 1.1 * moves(40)


def backlog(query):
    def model(size):
        current_store().update([skill("Ng", "general"), free("Ng", True), at("Ng", 0)])
        for patient in range(size):
            sprout(wait_for, query(patient))
        for ward in range(size):
            with claim(take(free("Ng", True))):
                sleep(1)
                erase(at("Ng", ward))
                make(at("Ng", ward + 1))
            sleep(1)

    return model


def deadlock(size):
    def hold_and_wait(nurse):
        with claim(take(free(nurse, True))):
            wait_for(take(free(nurse, False)))

    current_store().update(free(nurse, True) for nurse in range(size))
    with suppress(Deadlock):
        join([sprout(hold_and_wait, nurse) for nurse in range(size)])


def counting(follow):
    def model(size):
        sprout(follow, size)
        for task in range(size):
            sleep(1)
            make(done(task, True))

    return model


def tasks_done():
    return aggregate(len, lambda task: done(task, True))


@pytest.mark.parametrize(
    "model",
    [
        *map(backlog, QUERIES[:6]),
        deadlock,
        counting(lambda size: wait_for(tasks_done() >= size)),
        counting(lambda size: watch(lambda n: n == tasks_done())),
    ],
)
def test_four_times_the_crowd_costs_four_times_as_much(model):
    costs = []
    for size in (20, 40, 160):  # The first compiles the queries.
        with Store(), Scheduler():
            costs.append(lines_run_by(model, size))
    assert costs[2] < 5.5 * costs[1]
