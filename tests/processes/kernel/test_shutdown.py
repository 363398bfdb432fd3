"""While a scheduler closes, only what a clean-up waits for runs."""

import pytest

from sail_leap import *

request, reply = items("request reply")


def closing_with(clean_up, prepare=lambda: None):
    """How many ticks a clock makes in a run to time 10, whose newest process then cleans up."""
    ticks, cleaned = [], []

    def clock():
        while True:
            sleep(1)
            ticks.append(now())

    def job(prepared):
        try:
            sleep(100)
        finally:
            cleaned.append(clean_up(prepared))

    with Scheduler():
        sprout(clock)
        sprout(job, prepare())
        run(until=10)
    return len(ticks), *cleaned


def test_a_clean_up_that_sleeps():
    assert closing_with(lambda _: (sleep(5), now())[1]) == (10, 15)


def test_one_that_joins_has_that_process_run_and_those_that_it_joins():
    def chain():
        return sprout(join, sprout(lambda: [sleep(4) for _ in range(5)]))

    assert closing_with(lambda helper: join(helper) and now(), chain) == (10, 20)


def test_a_process_stops_again_when_the_clean_up_no_longer_waits_for_it():
    steps = []

    def helper():
        while True:
            sleep(1)
            steps.append(now())

    assert closing_with(lambda p: (join(p, timeout=2.5), sleep(9)), lambda: sprout(helper))[0] == 10
    assert steps[-1] == 12


def serve():
    asked = interrogate(request, wait=True)
    sleep(3)
    cause(reply, asked + 1)


@pytest.mark.parametrize("options", [{"wait": True}, {"timeout": 50}])
def test_one_that_asks_a_server_gets_its_reply(options):
    def ask(_):
        cause(request, 1)
        return interrogate(reply, **options)

    assert closing_with(ask, lambda: sprout(serve)) == (10, 2)


def test_one_that_only_tells_a_server_does_not_set_it_going():
    def tell(_):
        cause(request, 1)
        sleep(9)
        return len(notices(reply))

    assert closing_with(tell, lambda: sprout(serve)) == (10, 0)


def test_what_a_clean_up_sprouts_is_part_of_it():
    def delegate(_):
        helper = sprout(lambda: (sleep(1), "done")[1], run_me=True)
        sleep(2)
        return helper.result

    assert closing_with(delegate) == (10, "done")


def test_if_nothing_else_can_end_its_wait_the_model_goes_on_until_something_does():
    def later():
        return sprout(lambda: (sleep(12.5), cause(reply, "late")))

    assert closing_with(lambda _: interrogate(reply, wait=True), later) == (12, "late")


def test_one_that_polls_for_another_process_ends():
    def wait_by_polling(other):
        while other.status != "terminated":
            sleep(1)
        return True

    assert closing_with(wait_by_polling, lambda: sprout(sleep, 20))[1]


def test_one_that_waits_in_vain_beside_a_clock_is_reported():
    with pytest.raises(Deadlock, match=r"(?s)does not end.*job waits for the event reply"):
        closing_with(lambda _: interrogate(reply, wait=True))
