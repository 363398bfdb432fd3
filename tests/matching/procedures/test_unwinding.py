"""Leaving a search unwinds its open matching procedures."""

from contextlib import suppress

import pytest

from sail_leap import *


@matching_procedure
def opened(x, clean_up):
    try:
        succeed(x=1)
        succeed(x=2)
    finally:
        clean_up()


def two_open(log):
    return lambda x, y: opened(x, lambda: log.append("outer")) & opened(y, lambda: log.append("inner"))


def by_break(query):
    for _ in foreach(query):
        break


def by_return(query):
    for row in foreach(query):
        return row


def by_exception(query):
    for _ in foreach(query):
        raise KeyError


def by_terminate(query):
    terminate(sprout(lambda: [suspend() for _ in foreach(query)]))


def by_close(query):
    search = foreach(query)
    next(search)
    search.close()
    assert list(search) == []
    return search


def by_the_end_of_the_process(query):
    return sprout(lambda: (search := foreach(query), next(search))).result


def by_the_end_of_the_scheduler(query):
    with Scheduler():
        next(search := foreach(query))
    return search


WAYS = [by_break, by_return, by_terminate, by_close, by_the_end_of_the_process, by_the_end_of_the_scheduler]


@pytest.mark.parametrize("leave", [*WAYS, by_exception, first, lambda query: bool(exists(query))])
def test_procedures_are_unwound_at_once_innermost_first(leave):
    log = []
    try:
        log.append(leave(two_open(log)))
    except KeyError as error:
        log.append(error)
    assert log[:-1] == ["inner", "outer"]


@pytest.mark.parametrize("leave", [*WAYS, first])
def test_an_error_while_unwinding_is_raised_in_the_process_and_the_rest_still_unwinds(leave):
    log = []
    with pytest.raises(ZeroDivisionError):
        leave(lambda x, y: opened(x, lambda: log.append("outer")) & opened(y, lambda: 1 / 0))
        reschedule()
    assert log == ["outer"]


def test_an_error_while_unwinding_after_break_is_raised_at_the_end_of_the_process():
    with pytest.raises(ZeroDivisionError):
        sprout(by_break, lambda x: opened(x, lambda: 1 / 0))


@pytest.mark.parametrize("leave", [by_break, by_terminate, by_close, first])
def test_the_unwinding_may_wait(leave):
    leave(lambda x: opened(x, lambda: sleep(2)))
    assert now() == 2


def test_a_search_kept_in_a_variable_stays_open():
    log = []
    search = foreach(two_open(log))
    for _ in search:
        break
    assert (log, next(search)) == ([], (1, 2))


def test_a_procedures_own_searches_unwind_before_it():
    log = []

    @matching_procedure
    def wrapper(x):
        try:
            for value, _ in foreach(two_open(log)):
                succeed(x=value)
        finally:
            log.append("wrapper")

    by_break(lambda x: wrapper(x))
    assert log == ["inner", "outer", "wrapper"]


def test_terminating_a_process_that_waits_inside_a_procedure():
    log = []

    @matching_procedure
    def stuck():
        try:
            suspend()
        finally:
            log.append("stuck")

    child = sprout(count, lambda x: opened(x, lambda: log.append("outer")) & stuck())
    terminate(child)
    assert (log, child.status, child.exception) == (["stuck", "outer"], "terminated", None)


def test_a_negation_unwinds_its_procedure_after_one_match():
    log = []
    for x in foreach(lambda x: member(x, [1, 3]) & ~opened(x, lambda: log.append("closed"))):
        log.append(x)
    assert log == ["closed", "closed", 3]


def test_a_procedure_that_swallows_its_unwinding_gets_it_again():
    log = []

    @matching_procedure
    def stubborn(x):
        with suppress(BaseException):
            succeed(x=1)
        log.append("swallowed")
        succeed(x=2)
        log.append("went on")

    assert (first(lambda x: stubborn(x)), log) == (1, ["swallowed"])
