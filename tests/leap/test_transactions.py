"""Transactions, which behave alike on an ordinary store and an opened one."""

import threading
from contextlib import ExitStack, closing, suppress

import pytest

from sail_leap import *
from sail_leap.lowlevel import subscribe_to_store
from sail_leap.planner import antecedent, use
from sail_leap.simulation import Resource

on, free, paid = items("on free paid")


@pytest.fixture(params=["ordinary", "opened"])
def store(request, tmp_path):
    store = Store() if request.param == "ordinary" else Store.open(tmp_path / "lab.leap")
    with store:
        yield store
    if request.param == "opened":
        assert list(Store.load(tmp_path / "lab.leap")) == list(store)
    store.close()


def test_a_failure_undoes_triples_datums_and_prefixes(store):
    box = new("empty")
    make(on(box, 1))
    with pytest.raises(KeyError), store.transaction():
        erase(on(box, ANY))
        make(on(box, 1.0))
        box.datum = "full"
        store.prefixes["e"] = "http://example.org/"
        raise KeyError
    assert repr(list(store)) == repr([on(box, 1)])
    assert (box.datum, store.prefixes) == ("empty", {})


def test_an_inner_failure_leaves_the_outer_changes_and_an_outer_one_takes_all(store):
    with store.transaction():
        make(on("a", 1))
        with suppress(KeyError), store.transaction():
            erase(on("a", 1))
            make(on("b", 2))
            raise KeyError
        with store.transaction():
            make(on("c", 3))
    with suppress(KeyError), store.transaction():
        with store.transaction():
            make(on("d", 4))
        raise KeyError
    assert list(store) == [on("a", 1), on("c", 3)]


def test_it_does_not_make_the_store_current(store):
    with Store() as other, suppress(KeyError), store.transaction():
        make(on("a", 1))
        store.update([on("b", 2)])
        raise KeyError
    assert (list(other), list(store)) == ([on("a", 1)], [])


@pytest.mark.parametrize(
    "wait",
    [
        lambda: sleep(1),
        lambda: wait_for(on("a", 1)),
        lambda: interrogate(paid, wait=True),
        lambda: default_interrogate(paid, wait=True),
        lambda: offload(print),
        lambda: Group().__enter__(),
        run,
    ],
)
def test_waiting_is_refused(store, wait):
    with pytest.raises(ProcessError, match="A transaction cannot wait"), store.transaction():
        make(free("arm", True))
        wait()
    assert len(store) == 0


def test_no_other_process_runs_and_what_is_put_off_comes_afterwards(store):
    order = []
    sprout(lambda: order.append(interrogate(paid, wait=True)))
    sprout(order.append, "ready", run_me=True)
    with store.transaction():
        cause(paid, "notice")
        sprout(order.append, "child")
        reschedule()
        poll()
        order.append("inside")
    run()
    assert order[0] == "inside" and sorted(order[1:]) == ["child", "notice", "ready"]


def test_a_failed_transaction_causes_and_sprouts_nothing(store):
    ran = []
    with store.transaction():
        cause(paid, "kept")
        with suppress(KeyError), store.transaction():
            cause(paid, "dropped")
            child = sprout(ran.append, "child")
            raise KeyError
    run()
    assert (list(notices(paid)), ran, child.status) == (["kept"], [], "terminated")


def test_waiters_and_watches_see_only_the_outcome_and_subscriptions_everything(store):
    heard = []
    waiter = sprout(wait_for, take(free("arm", True)))
    arms = watch(lambda arm: free(arm, True))
    make(on("a", 1))
    with subscribe_to_store(lambda kind, parts: heard.append(kind), attributes=[free]):  # noqa: SIM117
        with suppress(KeyError), store.transaction():
            make(free("arm", True))
            assert wait_for(on("a", 1))  # Outside a transaction, this would serve the waiter first.
            assert list(arms.matches) == ["arm"]
            raise KeyError
    run()
    assert waiter.status == "suspended" and not notices(arms.added) and not notices(arms.removed)
    assert heard == ["make", "erase"]


def test_what_a_failed_transaction_took_or_concluded_is_undone(store):
    use(antecedent(lambda x: on(x, 1))(lambda x: make(on(x, 2))))
    make(free("arm", True))
    with suppress(KeyError), store.transaction(), Resource().hold():
        make(on("a", 1))
        assert wait_for(take(free("arm", True))) and on("a", 2)
        raise KeyError
    assert list(store) == [free("arm", True)]


def test_another_threads_datums_are_not_undone(store):
    theirs = new(0)
    with suppress(KeyError), store.transaction():
        thread = threading.Thread(target=setattr, args=(theirs, "datum", 1))
        thread.start()
        thread.join()
        raise KeyError
    assert theirs.datum == 1


def test_a_block_can_be_used_again_and_by_an_exit_stack_but_not_within_itself(store):
    block = store.transaction()
    with ExitStack() as stack:
        stack.enter_context(block)
        make(on("a", 1))
    with block:
        make(on("b", 1))
        with pytest.raises(SailError, match="in use"), block:
            pass
    assert len(store) == 2


def test_ctrl_c_at_the_very_start_of_the_exit_does_not_leave_it_open(store):
    import sys

    def strike(frame, event, argument):
        if event == "call" and frame.f_code.co_qualname == "TransactionBlock.__exit__":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), store.transaction():
        make(on("a", 1))
        sys.setprofile(strike)
    make(on("b", 1))
    sleep(1)
    assert list(store) == [on("b", 1)]


def test_a_consumed_claim_comes_back_only_if_its_block_does_not_end_well(store):
    store.update([free("arm", True)])

    def hold(finish):
        with claim(take(free("arm", True)), consume=True):
            finish()

    with suppress(ZeroDivisionError):
        hold(lambda: 1 / 0)
    terminate(sprout(hold, suspend))
    assert len(store) == 1
    hold(lambda: None)
    assert len(store) == 0


def test_make_current_sets_the_default_of_one_thread(python):
    script = """
        import threading
        from sail_leap import *
        first, second = Store(), Store()
        first.make_current()
        with second:
            assert current_store() is second
        join(sprout(make, item("a")(1, 2)))
        thread = threading.Thread(target=lambda: print(len(current_store())))
        thread.start()
        thread.join()
        print(len(first), len(second))
    """
    assert python(script) == "0\n1 0\n"


def test_the_explorer_finds_no_lost_update_in_a_transaction():
    def program(guard):
        def add():
            with guard():
                total = value_of(paid, "till")
                erase(paid("till", total))
                make(paid("till", total + 1))

        make(paid("till", 0))
        join(sprout(add, run_me=True), sprout(add, run_me=True))
        assert paid("till", 2)

    assert not explore(lambda: program(lambda: current_store().transaction()), switch_at="operations").failure
    assert explore(lambda: program(suppress), switch_at="operations").failure


def test_a_paused_scheduler_cannot_be_stepped_inside(store):
    with closing(Scheduler()) as paused:
        with paused.active():
            waiter = sprout(wait_for, take(free("arm", True)))
        with pytest.raises(ProcessError, match="during a transaction"), store.transaction():
            make(free("arm", True))
            with paused.active():
                run()
        assert waiter.status == "suspended"


def test_an_older_claim_that_ends_inside_a_failed_transaction_still_comes_back(store):
    make(free("arm", True))
    with ExitStack() as held:
        held.enter_context(claim(take(free("arm", True))))
        with suppress(KeyError), store.transaction():
            held.close()
            raise KeyError
    with Scheduler(real_time=True):
        assert wait_for(free("arm", True), timeout=30)
