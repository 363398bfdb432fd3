"""A GreenletExit that a program raises itself, as gevent's habits suggest, ends just that process."""

import pytest

PROGRAM = """
    from greenlet import GreenletExit
    from sail_leap import *

    def leave(*_):
        raise GreenletExit

    def after_a_wait():
        sleep(1)
        leave()

    def in_a_group():
        with Group():
            sprout(sleep, 5)
            leave()

    @matching_procedure
    def leaving(x):
        succeed(x=1)
        leave()

    def in_a_matching_procedure():
        list(foreach(lambda x: leaving(x)))

    def in_a_filter():
        list(foreach(lambda x: member(x, [1]) & where(leave, x)))

    def in_a_clean_up():
        try:
            sleep(5)
        finally:
            leave()

    with Scheduler():
        process = sprout({})
        sleep(2)
        print(process.status)
    print(process.status, process.exception)
"""


@pytest.mark.parametrize(
    ("function", "status"),
    [
        ("leave", "terminated"),
        ("after_a_wait", "terminated"),
        ("in_a_group", "terminated"),
        ("in_a_matching_procedure", "terminated"),
        ("in_a_filter", "terminated"),
        ("in_a_clean_up", "suspended"),
    ],
)
def test_it_is_a_quiet_end(python, function, status):
    assert python(PROGRAM.format(function)) == f"{status}\nterminated None\n"
