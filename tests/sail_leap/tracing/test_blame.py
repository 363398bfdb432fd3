"""trace.why()."""

import io
import re
from contextlib import suppress
from fractions import Fraction
from functools import partial
from random import Random

import numpy
import pytest

from sail_leap import *
from sail_leap._cli.trace_summary import summary
from sail_leap.simulation import *
from tests.lines_run import lines_run_by

from .models import bank, inversion
from .random_models import END, workshop


def lines(reason):
    return str(reason).splitlines()


def use(resource, length, *amount, **options):
    with resource.hold(*amount, **options):
        sleep(length)


def test_a_missed_deadline_leads_to_its_culprit():
    cpu, bus = Processor(name="cpu"), Resource(name="bus")

    def on_the_bus(seconds, deadline=None):
        with bus.hold():
            cpu.work(seconds, deadline=deadline)

    with Trace() as trace:
        sprout(on_the_bus, 4, name="weather", priority=9)
        sleep(1)
        steering = sprout(on_the_bus, 2, 20, name="steering", priority=1)
        sprout(cpu.work, 150, name="radio", priority=5)
        run()
    for time in (20, 100, numpy.float32(155), 156):
        assert lines(trace.why(steering, time)) == [
            "steering missed its deadline of 20 by 136: released at 1, it had 19 and took 155",
            "  steering waited 153 for the resource bus, held by weather",
            "    weather was outranked by radio for 150",
            "  steering worked on cpu for 2",
        ]
    in_time = trace.why("steering", 19)
    assert lines(in_time) == [
        "steering waited 153 for the resource bus, held by weather",
        "  weather was outranked by radio for 150",
        "  its request has priority 1, and is first in line",
    ]
    assert isinstance(in_time, Reason) and in_time.holds and not in_time.facts


@pytest.mark.parametrize(
    ("policy", "words"),
    [("priority", "outranked by"), ("deadline", "queued behind"), ("shortest", "queued behind")],
)
def test_only_a_processor_that_goes_by_priority_has_work_outranked(policy, words):
    cpu = Processor(policy=policy)
    with Trace() as trace:
        sprout(partial(cpu.work, 2, deadline=5), name="urgent", priority=1)
        join(sprout(cpu.work, 3, name="lowly", priority=9))
    assert trace.why("lowly", 1).text == f"lowly was {words} urgent for 2"


def test_a_late_round_delays_the_next():
    cpu = Processor(name="cpu")
    with Trace() as trace:
        Periodic(lambda: (cpu.work(2), sleep(1), cpu.work(1), sleep(1)), 6, name="control")
        sprout(cpu.work, 5, name="hog", priority=1)
        run(until=30)
    assert lines(trace.why("control", 7)) == [
        "control missed its deadline of 6 by 4: released at 0, it had 6 and took 10",
        "  control was outranked by hog for 5",
        "  control worked on cpu for 3",
        "  control slept for 2",
    ]
    assert lines(trace.why("control", 14.5)) == [
        "control missed its deadline of 12 by 3: released at 6, it had 6 and took 9",
        "  still in an earlier round, control worked on cpu for 2",
        "  still in an earlier round, control slept for 2",
        "  control worked on cpu for 3",
        "  control slept for 2",
    ]


def test_what_is_overdue_is_accounted_for_while_the_trace_goes_on():
    cpu, bus = Processor(name="cpu"), Resource(name="bus")
    with Trace() as trace:
        bus.acquire()
        Periodic(partial(use, bus, 1), 4, name="control")
        sprout(partial(cpu.work, 100, deadline=3), name="slow")
        for time in (5, 7):
            sleep_until(time)
            assert trace.why("slow", time).text.startswith(f"slow missed its deadline of 3 by {time - 3}:")
    assert lines(trace.why("control", 7))[:2] == [
        "control missed its deadline of 4 by 3: released at 0, it had 4 and took 7 without ending",
        "  control waited 7 for the resource bus, held by main",
    ]


def test_a_round_that_is_older_than_the_trace_is_known_from_its_release():
    cpu = Processor(name="cpu")
    Periodic(partial(cpu.work, 8), 20, relative_deadline=5, name="control")
    sleep(2)
    with Trace() as trace:
        run(until=15)
    assert lines(trace.why("control", 6)) == [
        "control missed its deadline of 5 by 3: released at 0, it had 5 and took 8",
        "  control had not begun, or is not in the trace, for 2",
        "  control worked on cpu for 6",
    ]


@pytest.mark.parametrize("closes_in_the_trace", [False, True])
@pytest.mark.parametrize(("length", "ending"), [(12, "took 12"), (500, "took 13 without ending")])
def test_late_work_that_had_not_ended_is_marked(closes_in_the_trace, length, ending):
    trace = Trace()
    outer, inner = (trace, Scheduler()) if closes_in_the_trace else (Scheduler(), trace)
    with outer, inner:
        cpu = Processor(2)
        Periodic(partial(cpu.work, length), 1000, relative_deadline=10, name="round")
        sprout(partial(cpu.work, length, deadline=10), name="call")
        run(until=13)
    assert all(trace.why(name, 11).text.endswith(ending) for name in ("round", "call"))


def test_a_grant_that_is_undone_does_not_cut_a_wait_in_two():
    def visit(arrival, priority, length):
        sleep(arrival)
        use(desk, length, priority=priority)

    desk = Resource(preempt=True, name="desk")
    with Trace() as trace:
        sprout(visit, 0, 1, 5, name="first")
        sprout(visit, 1, 5, 1, name="victim")
        sleep(2)
        sprout(visit, 3, 2, 100, name="urgent")  # It comes just as the first leaves.
        run()
    whole = "victim waited 104 for the resource desk, held by 2 others, longest by urgent for 100"
    assert trace.why("victim", 2).text == trace.why("victim", 50).text == whole


def test_time_from_before_the_work_began_is_accounted_for():
    cpu = Processor(name="cpu")
    with Trace() as trace:
        sleep(5)
        join(sprout(lambda: (sleep(10), cpu.work(1, deadline=2)), name="tardy"))
    assert lines(trace.why("tardy", 16)) == [
        "tardy missed its deadline of 2 by 14: counted from then, it had 0 and took 14",
        "  tardy had not begun, or is not in the trace, for 3",
        "  before that work, tardy slept for 10",
        "  tardy worked on cpu for 1",
    ]


@pytest.mark.parametrize("seed", range(6))
def test_an_account_adds_up_to_the_lateness(seed):
    with Trace() as trace, Scheduler():
        workshop(seed)
    misses = trace._recorded().history().misses
    for miss in misses:
        reason = trace.why(miss.lane.name, miss.own_time)
        figures = re.search(r"(?: by (\S+))?: [^,]+, it had (\S+) and", reason.text)
        shares = [float(re.search(r"(?:waited|for) ([\d.]+)", share.text)[1]) for share in reason.because]
        late = float(figures[1] or 0)
        assert sum(shares) - float(figures[2]) == pytest.approx(late, abs=1e-3)
        assert late >= miss.late - 1e-3 or f"deadline of {miss.due:.9g}" not in reason.text
    assert len(misses) > 2


@pytest.mark.parametrize(
    ("amount", "night", "text"),
    [
        (1, 0, "with no capacity for 480 of that, and otherwise held by first for 90"),
        (2, 1, "with too little capacity for 480 of that, and otherwise held by first for 90"),
    ],
)
def test_a_lack_of_capacity_is_not_laid_on_a_holder(amount, night, text):
    crew = Resource(2, name="crew")
    with Trace() as trace:
        sprout(use, crew, 100, 2, name="first")
        second = sprout(use, crew, 1, amount, name="second")
        sleep(90)
        crew.capacity = night
        sleep(480)
        crew.capacity = 2
        run()
    assert lines(trace.why(second, 50)) == [
        f"second waited 570 for {'2 of ' * (amount - 1)}the resource crew, {text}",
        "  its request has priority 7, and is first in line",
    ]


@pytest.mark.parametrize("seed", range(4))
def test_those_ahead_are_the_resources_own_queue(seed):
    chance, desk, queues = Random(seed), Resource(preempt=True, name="desk"), []

    def customer():
        with suppress(Preempted):
            use(desk, 4, priority=chance.choice([None, None, 5.5, 7]))

    with Trace() as trace:
        for number in range(12):
            for letter in "ab"[: chance.randint(1, 2)]:
                sprout(customer, name=f"{letter}{number}", priority=chance.randrange(5, 9))
            if desk.waiting:
                paused = chance.choice(desk.waiting)
                suspend(paused)
                paused.priority = chance.randrange(5, 9)
                resume(paused, ready_me=True)
            sleep(0.5)
            queues.append((now(), desk.waiting))
            sleep(0.5)
    for time, waiting in queues:
        for place, process in enumerate(waiting[:13]):
            (line,) = [line for line in lines(trace.why(process, time)) if "its request" in line]
            assert re.findall(r"(\w+) \(", line) == [str(other) for other in waiting[:place]]
    assert len(queues[-1][1]) > 5


def test_a_queue_shows_the_priorities_of_requests():
    desk = Resource(name="desk")
    with Trace() as trace:
        for name, priority in [("first", 9), ("plain", None), ("last", 20), ("urgent", 0.5)]:
            sprout(partial(use, desk, 5, priority=priority), name=name, priority=3)
        run()
    assert (
        lines(trace.why("last", 1))[-1]
        == "  its request has priority 20, and comes after urgent (0.5), plain (3)"
    )


def test_times_are_those_of_the_processs_own_run():
    with Trace() as trace:
        for start in (0.1, 1000):
            with Scheduler(start=start):
                inversion(Fraction(1, 4))
    assert trace.why("steering #2", 1030).text == (
        "steering #2 missed its deadline of 1025 by 14: released at 1000.25, it had 24.75 and took 38.75"
    )
    with pytest.raises(ValueError, match=r"steering #2 is in 'run 2'.* from time 1000 to 1039.* of 30\."):
        trace.why("steering #2", 30)


def test_a_deadlock_is_explained_at_its_last_instant():
    def take_both(one, other):
        with one.hold():
            sleep(1)
            other.acquire()

    with Trace() as trace, pytest.raises(Deadlock), Scheduler():
        x, y = Resource(name="x"), Resource(name="y")
        join(sprout(take_both, x, y, name="a"), sprout(take_both, y, x, name="b"))
    assert lines(trace.why("a", 1))[:3] == [
        "a waits for the resource y, held by b",
        "  b waits for the resource x, held by a",
        "    that is a ring",
    ]


def test_the_printed_table_shows_the_ring_of_a_deadlock():
    def take_both(one, other, pause):
        with one.hold():
            sleep(pause)
            other.acquire()

    with Trace() as trace, pytest.raises(Deadlock), Scheduler():
        x, y = Resource(name="x"), Resource(name="y")
        join(sprout(take_both, x, y, 1, name="a"), sprout(take_both, y, x, 3, name="b"))
    printed = " ".join(summary(trace._recorded().history(), io.StringIO()).split())
    assert f"3 in run 1 {' '.join(str(trace.why('a', 3)).split())}" in printed
    assert "that is a ring" in printed


def test_bad_questions_are_answered_or_refused():
    with Trace(limit=40) as trace:
        bank(20)
    stranger = sprout(sleep, 1)
    for process, time, error, text in [
        (stranger, 1, ValueError, "not in this trace"),
        ("custmer", 1, ValueError, "no process 'custmer'"),
        (bank, 1, TypeError, "needs a process"),
        ("main", "noon", TypeError, "must be a number"),
        ("main", float("nan"), ValueError, "NaN"),
        ("main", 81, ValueError, "from time 0 to 80"),
    ]:
        with pytest.raises(error, match=text):
            trace.why(process, time)
    answers = [trace.why("customer #20", 70), trace.why("customer #20", 79), trace.why("customer", 0.5)]
    assert [answer.text for answer in answers if not answer] == [
        "customer #20 did not exist yet: it began at 76",
        "customer #20 had ended by then, at 77",
        "the trace's limit has dropped what customer did at 0.5",
    ]
    with pytest.raises(SailError, match="recorded nothing"):
        Trace().why("main", 0)


def test_a_later_question_does_not_read_the_whole_trace():
    def cost(customers):
        with Scheduler(), Trace() as trace:
            bank(customers)
        trace.why("main", END)
        return lines_run_by(trace.why, "customer #201", 803)

    assert cost(1000) < 1.1 * cost(210)


@pytest.mark.parametrize("limit", [None, 5])
@pytest.mark.parametrize(("deadlines", "missed"), [((None, None, None), 1), ((None, 1, None), 2)])
def test_the_table_counts_each_deadline_once(deadlines, missed, limit):
    cpu = Processor(name="cpu")
    with Trace(limit=limit) as trace:
        Periodic(lambda: [cpu.work(3, deadline=due) for due in deadlines], 20, relative_deadline=2, name="t")
        run(until=19)
    table = summary(trace._recorded().history(), io.StringIO())
    assert re.search(r"^ t .* (\d+) *$", table, re.MULTILINE)[1] == str(missed)
    assert cpu.missed == 3


def test_the_table_says_what_its_times_are_and_why_takes_a_periodic():
    cpu = Processor(name="cpu")
    with Trace() as trace:
        task = Periodic(lambda: cpu.work(14), 20, relative_deadline=10, offset=2, name="t")
        sleep(3)
        sprout(cpu.work, 1, name="other", priority=9)
        run(until=19)
    table = summary(trace._recorded().history(), io.StringIO())
    account = "t missed its deadline of 12 by 4: released at 2, it had 10 and took 14"
    assert re.search(f"ended at 16 +{account}", table) and re.search("waiting at 3 +other was", table)
    assert trace.why(task, 13).text == account
