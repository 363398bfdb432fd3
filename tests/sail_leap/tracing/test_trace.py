import json
import sys
import tracemalloc
from collections import defaultdict
from itertools import pairwise

import pytest

from sail_leap import *
from sail_leap.simulation import Processor

bell, rang = items("bell rang")


def listener():
    make(rang(interrogate(bell, wait=True), now()))


def story():
    waiter = sprout(listener)
    waiter.priority = 3
    sleep(2)
    cause(bell, "ding")
    join(waiter)
    erase(rang(ANY, ANY))


def lines(trace):
    return [f"{record.time} {record.process} {record.text}" for record in trace.records]


def test_the_whole_story_is_recorded():
    with Trace() as trace:
        story()
    story()
    assert lines(trace) == [
        "0 main sprouts listener",
        "0 listener runs, because main sprouted it (directly)",
        "0 listener waits for the event bell",
        "0 main runs, because listener waits (picked at priority 7, 0 more ready)",
        "0 main changes the priority of listener from 7 to 3",
        "0 main waits for the end of a sleep",
        "2 main is woken from waiting for the end of a sleep",
        "2 main runs again after it waited (picked at priority 7, 0 more ready)",
        "2 main causes bell with 'ding'",
        "2 listener is woken by main from waiting for the event bell",
        "2 main waits for the end of listener",
        "2 listener runs, because main waits (picked at priority 3, 0 more ready)",
        "2 listener interrogates bell and gets 'ding'",
        "2 listener makes rang('ding', 2)",
        "2 main is woken by listener from waiting for the end of listener",
        "2 listener ends",
        "2 main runs, because listener has ended (picked at priority 7, 0 more ready)",
        "2 main erases rang('ding', 2)",
    ]
    assert [record.step for record in trace.records] == list(range(1, 19))
    assert {record.file for record in trace.records} == {__file__}


def test_a_record_has_the_users_line():
    with Trace(kinds=["cause"]) as trace:
        cause(bell, sys._getframe().f_lineno)
    assert trace.records[0].line == interrogate(bell)


def test_matching_procedures_timeouts_and_resumes():
    @matching_procedure
    def one(x):
        succeed(x=1)

    with Trace(kinds="succeed, fail, wake, resume, suspend, terminate") as trace:
        list(foreach(lambda x: one(x)))
        interrogate(bell, timeout=1)
        child = sprout(suspend, suspend_him=True)
        resume(child, 5, run_me=True)
        suspend(child)
        terminate(child)
    assert lines(trace) == [
        "0 main succeeds in one with 1",
        "0 main fails in one: no more matches",
        "1 main times out waiting for the event bell",
        "1 main resumes suspend with 5",
        "1 main suspends suspend",
        "1 main terminates suspend",
    ]


def test_the_limit_keeps_the_latest():
    with Trace(kinds=["make"], limit=2) as trace:
        for n in range(5):
            make(rang(n, n))
    assert [record.step for record in trace.records] == [4, 5]


def test_a_scheduler_made_inside_is_followed():
    with Trace(kinds=["make"]) as trace:
        sleep(1)
        with Store(), Scheduler():
            story()
        make(rang(0, 0))
    assert lines(trace) == ["3 listener makes rang('ding', 2)", "3 main makes rang(0, 0)"]


def test_slips_are_explained(tmp_path):
    with pytest.raises(ValueError, match=r"'swich'.*switch"):
        Trace(kinds=["swich"])
    with Trace() as trace:
        pass
    with pytest.raises(FileError, match=r"\.txt, \.json or \.html"):
        trace.save(tmp_path / "trace.xml")
    with pytest.raises(FileError, match="nowhere"):
        trace.save(tmp_path / "nowhere" / "trace.txt")


def test_a_name_cannot_steer_the_terminal(tmp_path):
    with Trace() as trace:
        sprout(lambda: None, name="a\x1b[2J\nb")
    trace.save(tmp_path / "t.TXT")
    text = (tmp_path / "t.TXT").read_text()
    assert r"sprouts a\x1b[2J\nb" in text
    assert len(text.splitlines()) == 1 + len(trace.records)


def test_chrome_slices_follow_one_another_and_each_flow_joins_two(tmp_path):
    with Trace() as trace:
        story()
        resume(sprout(lambda: None, suspend_him=True), ready_me=True)
    trace.save(tmp_path / "t.json")
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    names = {event["tid"]: event["args"]["name"] for event in events if event["name"] == "thread_name"}
    slices, flows = defaultdict(list), defaultdict(dict)
    for event in events:
        if event["ph"] == "X":
            slices[event["tid"]].append(event)
        elif event["ph"] in "sf":
            flows[event["id"], event["cat"], event["name"]][event["ph"]] = event
    for lane in slices.values():
        assert all(one["ts"] + one["dur"] == following["ts"] for one, following in pairwise(lane))

    def around(event):
        (found,) = [s for s in slices[event["tid"]] if s["ts"] < event["ts"] < s["ts"] + s["dur"]]
        return names[event["tid"]], found["name"]

    assert [
        (key[2], around(flow["s"]), around(flow["f"]), flow["f"]["bp"]) for key, flow in flows.items()
    ] == [
        ("sprout", ("main", "running"), ("listener", "ready"), "e"),
        ("wake", ("main", "running"), ("listener", "ready"), "e"),
        ("wake", ("listener", "running"), ("main", "ready"), "e"),
        ("sprout", ("main", "running"), ("<lambda>", "waits for a resume()"), "e"),
        ("resume", ("main", "running"), ("<lambda>", "ready"), "e"),
    ]
    assert max(event["dur"] for event in slices[1]) > 2_000_000


def peak_and_steps(awaits_new_things):
    with Trace(limit=10) as trace:
        tracemalloc.start()
        for number in range(20_000):
            if awaits_new_things:
                wait_for(rang(number, "an order that never comes"), timeout=1)
            else:
                sleep(1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak, [record.step for record in trace.records]


@pytest.mark.parametrize(("awaits_new_things", "most"), [(False, 500_000), (True, 1_500_000)])
def test_a_limit_bounds_the_memory_while_recording(alone, awaits_new_things, most):
    peak, steps = alone(peak_and_steps, awaits_new_things)
    assert peak < most
    assert steps == list(range(59_991, 60_001))


def test_work_that_is_overdue_when_the_trace_ends_has_missed_its_deadline():
    cpu = Processor(name="cpu")
    with Trace(kinds=["miss"]) as trace:
        for deadline in (5, 50):
            sprout(lambda: cpu.work(100, deadline=deadline), name="slow")
        sleep(12)
    assert (lines(trace), cpu.missed) == (["12 slow misses its deadline of 5 on cpu, by 7"], 1)


def test_a_scheduler_made_inside_stretches_no_wait_and_no_holding():
    def napper():
        with claim(take(rang("bed", True))):
            sleep(2)

    process, holder, reason, length = items("process holder reason length")
    make(rang("bed", True))
    with Trace() as trace:
        sprout(napper), sleep(1)
        for _ in range(2):
            with Scheduler():
                sleep(100)
        run()
    with trace.to_store():
        assert [n for _, n in foreach(lambda s, n: process(s, "napper") & length(s, n))] == [2]
        assert [n for _, n in foreach(lambda s, n: holder(s, "napper") & length(s, n))] == [2]
        assert [n for _, n in foreach(lambda s, n: reason(s, "its own scheduler") & length(s, n))] == [
            100
        ] * 2


def test_looking_at_a_trace_meanwhile_changes_nothing(tmp_path):
    def saved(look):
        with Scheduler(), Trace() as trace:
            sprout(sleep, 1)
            look(trace)
            story()
        trace.save(tmp_path / "t.json")
        return (tmp_path / "t.json").read_text()

    assert saved(lambda trace: trace.save(tmp_path / "early.json")) == saved(lambda trace: None)


def test_a_wait_for_processes_numbers_namesakes():
    with Scheduler(), Trace() as trace, Group():
        naps = [sprout(sleep, seconds, name="{nap}") for seconds in (1, 2, 3, 4)]
        join_any(naps[2], naps[1])
        join(naps[2])
    texts = trace.to_pandas().query("kind in ('wait', 'wake')").text
    assert [text for text in texts if "sleep" not in text] == [
        "waits for the end of {nap} #3 or {nap} #2",
        "is woken by {nap} #2 from waiting for the end of {nap} #3 or {nap} #2",
        "waits for the end of {nap} #3",
        "is woken by {nap} #3 from waiting for the end of {nap} #3",
        "waits for the end of its group: {nap} #4",
        "is woken by {nap} #4 from waiting for the end of its group: {nap} #4",
    ]
