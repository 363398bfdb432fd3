"""Users' own cause and interrogate procedures."""

import pytest

from sail_leap import *

bell, horn = new(), new()


def on_cause(kind):
    return lambda procedure: make(CAUSE_PROC(kind, new(procedure)))


def on_interrogate(kind):
    return lambda procedure: make(INTERROGATE_PROC(kind, new(procedure)))


def test_a_cause_procedure_replaces_cause_for_its_type_until_it_is_erased():
    log = []
    on_cause(bell)(lambda *args, **options: log.append((args, options)))
    cause(bell, 1, dont_save=True)
    cause(horn, 2)
    erase(CAUSE_PROC(bell, ANY))
    cause(bell, 3)
    assert log == [((bell, 1), {"tell_everyone": False, "dont_save": True, "reschedule": False})]
    assert (list(notices(bell)), list(notices(horn))) == ([3], [2])


def test_an_interrogate_procedure_works_on_the_live_queue():
    on_interrogate(bell)(lambda kind, **options: notices(kind).pop() if notices(kind) else NIC)
    for notice in (1, 2):
        cause(bell, notice)
    assert [interrogate(bell), interrogate_which(bell), interrogate(bell)] == [2, (bell, 1), NIC]


def test_answer_picks_the_waiter():
    on_cause(bell)(lambda kind, notice, **options: answer(kind, notice, waiters(kind)[-1]))
    one, other = (sprout(lambda: interrogate(bell, wait=True)) for _ in range(2))
    cause(bell, 1)
    run()
    assert (other.result, waiters(bell), list(notices(bell))) == (1, (one,), [])


def test_an_answer_that_is_not_received_is_offered_again():
    doomed = sprout(lambda: interrogate(bell, wait=True))
    answer(bell, 1, doomed)
    terminate(doomed)
    assert list(notices(bell)) == [1]


def test_causes_wait_for_the_return_but_default_cause_acts_at_once():
    seen = []

    @on_cause(bell)
    def relay(kind, notice, **options):
        cause(horn, notice)
        default_cause(kind, notice, **options)
        seen.append((list(notices(bell)), list(notices(horn))))

    cause(bell, 1)
    assert (seen, list(notices(horn))) == ([([1], [])], [1])


def test_no_other_process_runs_until_the_procedure_returns():
    log = []

    def doomed():
        try:
            suspend()
        finally:
            log.append("terminated")

    victim, sleeper = sprout(doomed), sprout(lambda: log.append(suspend()))
    sprout(log.append, "urgent", priority=0, run_me=True)

    @on_cause(bell)
    def busy(kind, notice, **options):
        terminate(victim)
        resume(sleeper, "resumed", ready_me=True)
        sprout(log.append, "sprouted")
        reschedule()
        for _ in range(9):
            poll()
        log.append((victim.status, sleeper.status))

    cause(bell, 1)
    assert log[0] == ("suspended", "suspended")
    assert sorted(log[1:]) == ["resumed", "sprouted", "terminated", "urgent"]


def test_a_procedure_may_suspend_its_caller_once_it_has_returned():
    log = []
    on_cause(bell)(lambda kind, notice, **options: (suspend(), cause(horn, notice), log.append("returned")))
    causer = sprout(cause, bell, 1)
    assert (log, causer.status, list(notices(horn))) == (["returned"], "suspended", [1])


@pytest.mark.parametrize(
    "wait",
    [
        lambda: sleep(1),
        run,
        lambda: join(sprout(int)),
        lambda: interrogate(horn, wait=True),
        lambda: interrogate(horn, timeout=1),
    ],
)
def test_waiting_is_refused(wait):
    on_cause(bell)(lambda kind, notice, **options: wait())
    with pytest.raises(ProcessError, match="atomic"):
        cause(bell, 1)
    sleep(5)
    assert (now(), waiters(horn)) == (5, ())


def test_a_wait_in_default_interrogate_ends_the_atomic_part():
    @on_interrogate(bell)
    def order_one(kind, **options):
        cause(horn, "order")
        return default_interrogate(kind, **options)

    sprout(lambda: cause(bell, interrogate(horn, wait=True) + " filled"))
    assert interrogate(bell, wait=True) == "order filled"


def test_for_several_types_each_procedure_is_asked_without_wait_and_then_the_caller_waits():
    asked = []
    for kind in (bell, horn):
        on_interrogate(kind)(lambda kind, wait, **options: asked.append((kind, wait)) or NIC)
    sprout(lambda: (sleep(1), cause(bell, 1)))
    assert interrogate_which([horn, bell], wait=True) == (bell, 1)
    assert asked == [(horn, False), (bell, False)]


def test_a_notice_that_a_procedure_causes_for_a_type_already_tried_is_not_slept_through():
    on_interrogate(horn)(lambda kind, **options: cause(bell, 1) or NIC)
    assert interrogate_which([bell, horn], wait=True) == (bell, 1)


def test_say_which_does_not_lose_what_a_procedure_took_from_the_queue():
    on_interrogate(bell)(lambda kind, **options: notices(kind).popleft())
    cause(bell, [1])
    cause(bell, [2])
    with pytest.raises(TypeError, match="stays queued"):
        interrogate(bell, say_which=True)
    assert list(notices(bell)) == [[1], [2]]


def test_a_cause_procedure_that_causes_its_own_type_for_ever_is_pointed_to_default_cause():
    on_cause(bell)(lambda kind, notice, **options: cause(kind, notice, **options))
    with pytest.raises(RecursionError) as raised:
        cause(bell, 1)
    assert ["default_cause" in note for note in raised.value.__notes__] == [True]


def test_an_interrogate_procedure_that_asks_itself_for_ever_is_pointed_to_default_interrogate():
    on_interrogate(bell)(lambda kind, **options: interrogate(kind, **options))
    with pytest.raises(RecursionError) as raised:
        interrogate(bell)
    assert ["default_interrogate" in note for note in raised.value.__notes__] == [True]


def test_an_item_that_is_no_procedure_is_refused():
    make(CAUSE_PROC(bell, new(5)))
    with pytest.raises(TypeError, match="CAUSE_PROC"):
        cause(bell, 1)


def test_an_atomic_procedures_requests_keep_their_order():
    log, bell = [], new()
    p = sprout(lambda: (log.append(suspend()), suspend()))
    make(CAUSE_PROC(bell, new(lambda *a, **k: (resume(p, 1, ready_me=True), terminate(p)))))
    cause(bell, 0)
    assert (log, p.status) == ([1], "terminated")


def test_a_notice_offered_again_goes_through_the_cause_procedure():
    desk, served = new(), []

    def to_the_most_urgent(kind, notice, **options):
        answer(kind, notice, min(waiters(kind), key=lambda process: process.priority))

    def client():
        interrogate(desk, wait=True)
        served.append(this_process().priority)

    make(CAUSE_PROC(desk, new(to_the_most_urgent)))
    clients = [sprout(client, priority=priority) for priority in (9, 5, 1)]
    sleep(1)
    cause(desk, "free")
    terminate(clients[-1])
    run()
    assert served == [5]


def test_one_that_the_procedure_passes_on_keeps_its_place():
    desk = new()
    make(CAUSE_PROC(desk, new(default_cause)))
    client = sprout(lambda: interrogate(desk, wait=True))
    cause(desk, "first")
    cause(desk, "second")
    terminate(client)
    assert list(notices(desk)) == ["first", "second"]


def test_one_on_which_the_procedure_fails_is_not_lost():
    desk = new()
    make(CAUSE_PROC(desk, new(lambda kind, notice, **_: answer(kind, notice, waiters(kind)[0]))))
    client = sprout(lambda: interrogate(desk, wait=True))
    cause(desk, "free")
    with pytest.raises(IndexError):
        terminate(client)
    assert client.status == "terminated" and list(notices(desk)) == ["free"]
