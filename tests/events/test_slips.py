import gc
import sys
from contextlib import ExitStack

import pytest

from sail_leap import *
from sail_leap.simulation import *

free = item("free")


@pytest.fixture(params=["hold", "claim"])
def ask(request):
    """Returns a context manager, as hold() or claim() gives it."""
    make(free("desk", True))
    if request.param == "hold":
        return Resource().hold
    return lambda: claim(take(free("desk", True)))


def test_a_missing_with_is_reported_once_at_its_line():
    desk = Resource()
    with pytest.warns(RuntimeWarning) as caught:
        for _ in range(3):
            line = sys._getframe().f_lineno
            desk.hold()
            claim(take(free("desk", True)))
    assert [(each.filename, each.lineno) for each in caught] == [(__file__, line + 1), (__file__, line + 2)]
    assert "with resource.hold():" in str(caught[0].message) and "with claim(" in str(caught[1].message)


def test_a_missing_with_is_reported_though_the_result_is_kept(ask):
    def customer():
        got = ask()
        if got:
            sleep(1)

    with pytest.warns(RuntimeWarning, match="did nothing, since no `with` used it"):
        join(sprout(customer))


def test_it_may_be_kept_for_a_later_with(ask, recwarn):
    later = ask()
    sleep(1)
    with ExitStack() as stack:
        stack.enter_context(later)
    del later
    gc.collect()
    assert not recwarn


def test_a_take_outside_a_query_is_reported():
    make(free("desk", True))
    with pytest.warns(RuntimeWarning, match=r"wait_for\(take"):
        take(free("desk", True))
    assert wait_for(take(free("desk", True)), timeout=0) and not free("desk", True)
