from contextlib import suppress
from math import inf

import pytest

from sail_leap import *


def tidy(log, name, seconds=100, clean_up=0):
    try:
        sleep(seconds)
        log.append(f"{name} done")
    finally:
        if clean_up:
            sleep(clean_up)
        log.append(f"{name} ended")


def test_leaving_waits_for_descendants_but_not_for_others():
    outsider = sprout(sleep, 100)
    with Group():
        sprout(lambda: sprout(lambda: (sleep(1), sprout(sleep, 2))))
    later = sprout(sleep, 100)
    assert now() == 3 and outsider.status == later.status == "suspended"


def test_a_timeout_leaves_nobody_behind():
    family = []
    with pytest.raises(TimeoutError, match="after 2"), Group(timeout=2):
        sprout(lambda: family.append(sprout(sleep, 100)))
        family.append(sprout(int, suspend_him=True))
    assert now() == 2 and {p.status for p in family} == {"terminated"}


def test_a_timeout_cuts_the_block_short_and_wins_a_tie():
    log = []
    with pytest.raises(TimeoutError), Group(timeout=2):
        sprout(tidy, log, "member", 2)
        with suppress(Exception):
            sleep(5)
        log.append("went on")
    assert (now(), log) == (2, ["member ended"])


def test_a_timeout_that_is_not_needed_does_not_move_the_clock():
    with Group(timeout=50):
        sprout(sleep, 1)
    run()
    assert now() == 1


def test_an_exception_in_the_block_or_a_member_terminates_the_others_newest_first():
    for fail_now in (lambda: 1 / 0, lambda: sprout(lambda: (sleep(1), 1 / 0))):
        log = []
        with pytest.raises(ZeroDivisionError), Group():
            sprout(tidy, log, "old")
            sprout(tidy, log, "new")
            fail_now()
        assert log == ["new ended", "old ended"]


def test_no_error_of_a_clean_up_is_lost():
    def faulty():
        try:
            suspend()
        finally:
            {}["missing"]

    with pytest.raises(ExceptionGroup) as errors, Group():
        sprout(faulty)
        raise ValueError
    assert list(map(type, errors.value.exceptions)) == [ValueError, KeyError]
    with pytest.raises(KeyError), Group() as group:
        sprout(faulty)
        group.cancel()


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_stopping_the_owner_stops_the_members_first(stop):
    log = []

    def owner():
        try:
            with suppress(Interrupt), Group():
                sprout(tidy, log, "one", 100, 2)
                sprout(tidy, log, "two", 100, 1)
        finally:
            log.append(now())

    process = sprout(owner)
    sleep(1)
    stop(process)
    join(process)
    assert log == ["two ended", "one ended", 3]


def test_the_first_to_cancel_is_the_only_winner():
    winners = []

    def rival(name):
        sleep(1)
        winners.append(name)
        group.cancel()
        winners.append("unreachable")

    def nested():
        with Group():
            sprout(rival, "nested")

    with Group() as group:
        sprout(rival, "first")
        sprout(rival, "second")
        sprout(nested)
        sleep(50)
    assert (winners, now()) == (["first"], 1)
    group.cancel()


def test_cancel_from_outside_returns_when_the_members_have_ended():
    log = []
    group = Group()
    outsider = sprout(lambda: (sleep(1), group.cancel(), log.append(now())))
    with group:
        sprout(tidy, log, "member", 100, 2)
    join(outsider)
    assert log == ["member ended", 3]


def test_a_second_cancel_from_outside_waits_too():
    log, group = [], Group()
    outsiders = [sprout(lambda: (sleep(1), group.cancel(), log.append(now()))) for _ in range(2)]
    with group:
        sprout(tidy, log, "member", 100, 2)
    join(outsiders)
    assert log == ["member ended", 3, 3]


def test_an_outer_timeout_passes_through_an_inner_group():
    log = []
    with pytest.raises(TimeoutError, match="after 1"), Group(timeout=1):
        with suppress(TimeoutError), Group(timeout=5):
            sprout(tidy, log, "inner", 100, 2)
        log.append("went on")
    assert (log, now()) == (["inner ended"], 3)


def test_two_timeouts_at_one_instant():
    with pytest.raises(TimeoutError), Group(timeout=1):
        with suppress(TimeoutError), Group(timeout=1):
            sleep(9)
        sleep(9)
    sleep(1)
    assert now() == 2


def test_what_a_clean_up_sprouts_is_ended_too():
    heirs = []

    def member():
        try:
            suspend()
        finally:
            heirs.append(sprout(sleep, 100))

    with Group() as group:
        sprout(member)
        group.cancel()
    assert (heirs[0].status, now()) == ("terminated", 0)


def test_a_member_may_terminate_an_owner_whose_clean_up_waits_for_it():
    def owner():
        try:
            suspend()
        finally:
            with Group():
                sprout(lambda: (sleep(1), terminate(process)))

    terminate(process := sprout(owner))
    assert (process.status, now()) == ("terminated", 1)


def test_clean_ups_that_wait_in_vain_are_ended_through_an_inner_group():
    log = []

    def inner_owner():
        try:
            suspend()
        finally:
            try:
                with Group():
                    members.extend(sprout(tidy, [], "member", inf, inf) for _ in range(4))
            finally:
                log.extend(member.status for member in members)

    members = []
    with pytest.raises(Deadlock), Group() as group:
        sprout(inner_owner)
        group.cancel()
    assert log == ["terminated"] * 4


def test_a_deadlock_names_the_members():
    with pytest.raises(Deadlock, match="main waits for the end of its group: suspend, suspend #2"), Group():
        members = [sprout(suspend), sprout(suspend)]
    assert {p.status for p in members} == {"terminated"}


def test_slips():
    with pytest.raises(ProcessError, match="before"):
        Group().cancel()
    with pytest.raises(ValueError, match="timeout"):
        Group(-1)
    with Group() as group, pytest.raises(ProcessError, match="only once"), group:
        pass
