"""What an opened store promises, with each back end. A second opening in this job stands for another job
wherever datums and dying play no part.
"""

import pickle
import sys
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from leap.durable import database
from sail_leap import *
from sail_leap.lowlevel import subscribe_to_store
from sail_leap.mlisp2 import select, solutions
from sail_leap.planner import antecedent, assert_, use
from sail_leap.strips import Change, action, find_plan

on, free, task, done, money = items("on free task done money")


@pytest.fixture
def other(where, lab):
    with closing(Store.open(where)) as store:
        yield store


def in_store(store, function, *arguments):
    with store:
        return function(*arguments)


def test_a_change_outlasts_a_killed_job(jobs, where):
    jobs.kill(jobs.start_until_it_prints("make(on('a', 'b')); print('made'); sleep(60)"))
    assert list(Store.load(where)) == [on("a", "b")]


def test_every_kind_of_term_comes_back_as_it_was_spelled(lab, other, where):
    terms = [
        *(
            None,
            True,
            2.0,
            -0.0,
            1e300,
            float("inf"),
            -(2**64),
            10**5000,
            b"\0\xff",
            new(datum_type=int | str),
        ),
        *("", "a\tb\nc\0'\\\"%s?", "é😀", "\ud83d\ude00", item("x\ty\udc80"), item('"1.5"^^<http://e/t>')),
        *(date(1972, 12, 5), datetime(2026, 1, 1, tzinfo=UTC), (), (1, (True, on("a", 1.0)))),
    ]
    lab.update(on(number, term) for number, term in enumerate(terms))
    lab.update(Triple(term, term, free) for term in terms)
    sys.set_int_max_str_digits(0)  # For repr() of the long integer.
    try:
        assert repr(list(other)) == repr(list(Store.load(where))) == repr(list(lab))
    finally:
        sys.set_int_max_str_digits(4300)
    in_store(other, erase, ANY(ANY, ANY))
    assert len(lab) == len(Store.load(where)) == 0


@pytest.mark.parametrize(("made", "erased"), [(1, True), (1.0, 1), (True, 1.0), (0.0, -0.0), ((1,), (1.0,))])
def test_a_triple_can_be_erased_by_an_equal_spelling(lab, other, where, made, erased):
    make(made, made, made)
    with other:
        make(erased, "second", erased)
        assert erase(erased, erased, erased) == 1
    assert erase(made, "second", made) == 1
    with lab.transaction():
        make(on(made, made))
    with lab.transaction():
        erase(on(made, made))
        make(on(erased, erased))
    erase(on(made, made))
    assert len(Store.load(where)) == 0


READS = {
    "len": lambda: len(current_store()),
    "in": lambda: on("a", "b") in current_store(),
    "iter": lambda: list(current_store()),
    "truth": lambda: on("a", "b"),
    "exists": lambda: exists(lambda x: on(x, "b")),
    "foreach": lambda: list(foreach(lambda x: on(x, "b"))),
    "optimised": lambda: list(foreach(lambda x: on(x, "b") & on(x, ANY), optimize=True)),
    "first": lambda: first(lambda x: on(x, "b")),
    "count": lambda: count(lambda x: on(x, "b")),
    "value_of": lambda: value_of(on, "a"),
    "values_of": lambda: values_of(on, ANY),
    "objects_of": lambda: objects_of(on, "b"),
    "attributes_of": lambda: attributes_of("a", "b"),
    "branch": suppose,
    "pickle": lambda: pickle.loads(pickle.dumps(current_store())),
    "dot": lambda: "->" in current_store().to_dot(),
    "repr": lambda: "of 1 triple" in repr(current_store()),
    "wait_for": lambda: wait_for(on("a", "b"), timeout=0),
    "watch": lambda: watch(lambda x: on(x, "b")).matches,
    "erase": lambda: erase(on("a", ANY)),
    "make": lambda: not make(on("a", "b")),
}


def test_each_call_starts_from_all_that_has_been_committed(lab, other):
    for name, read in READS.items():
        erase(on(ANY, ANY))
        other.update([on("a", "b")])
        assert read(), name


def test_a_branch_is_a_snapshot_and_its_commit_is_one_change(lab, other):
    make(on("a", "b"))
    branch = lab.branch()
    other.update([on("c", "d")])
    with branch:
        erase(on("a", "b"))
        make(on("e", "f"))
    assert (len(branch), len(other)) == (1, 2)
    branch.commit()
    assert list(other) == [on("c", "d"), on("e", "f")]


def test_a_transaction_shows_only_when_it_has_committed_and_holds_up_no_reader(lab, jobs, where):
    make(on("a", "table"))
    with lab.transaction():
        erase(on("a", ANY))
        make(on("a", "b"))
        assert jobs.run("print(value_of(on, 'a'))") == "table"
        assert list(Store.load(where)) == [on("a", "table")]
    assert list(Store.load(where)) == [on("a", "b")]


def test_transactions_lose_no_update_among_jobs_and_threads(jobs, lab, where):
    till = item("till in test_sharing", 0)
    make(money(till, 0))
    add = f"""
        till = item({till.name!r})
        for _ in range(100):
            with lab.transaction():
                n = value_of(money, till)
                erase(money(till, n))
                make(money(till, n + 1))
                till.datum += 1
    """

    def in_a_thread():
        with closing(Store.open(where)) as own, own:
            exec("if True:" + add, globals() | {"lab": own})

    started = [jobs.start(add) for _ in range(2)]
    threads = [threading.Thread(target=in_a_thread) for _ in range(2)]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        assert len(lab) == 1  # This replica lags, and must put back no old datum.
        time.sleep(0.001)
    for job in started:
        jobs.finish(job)
    assert (list(values_of(money, till)), till.datum) == ([400], 400)


def test_a_job_that_writes_without_a_pause_starves_nobody(jobs, lab):
    jobs.start_until_it_prints("""
        print("writing")
        while True:
            with lab.transaction():
                make(on("busy", 1))
                erase(on("busy", 1))
                make(done("turns", time.monotonic()))
                time.sleep(0.002)
    """)
    turns_before = count(lambda t: done("turns", t))
    for number in range(20):
        time.sleep(0.003)
        make(task(number, True))
    assert count(lambda t: done("turns", t)) - turns_before < 2000


def test_waiting_too_long_for_a_transaction_names_its_job(jobs, lab, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.3)
    job = jobs.start_until_it_prints("with lab.transaction(): print('in'); input()")
    with pytest.raises(FileError, match=rf"the job {job.pid} \(-c on .*locked for 0.3 s"):
        make(on("a", "b"))
    jobs.kill(job)
    monkeypatch.undo()
    assert len(lab) == 0 and make(on("a", "b"))


def test_a_thread_cannot_wait_for_its_own_transaction(lab, other):
    with lab.transaction(), pytest.raises(FileError, match="opened it twice"):
        other.update([on("a", "b")])
    other.update([on("a", "b")])


def test_a_function_in_a_search_sees_the_store_that_the_search_does(lab, other):
    lab.update([money("a", 1), money("b", 1)])

    def pay_and_look(name):
        with other, other.transaction():
            erase(money(ANY, ANY))
            other.update([money("a", 0), money("b", 2)])
        return value_of(money, name) == 1

    assert list(foreach(lambda name, n: money(name, n) & where(pay_and_look, name))) == [("a", 1), ("b", 1)]
    assert value_of(money, "b") == 2


def test_others_changes_reach_subscriptions_whole_and_set_off_no_theorem(lab, other):
    use(antecedent(lambda x: on(x, 1))(lambda x: make(done(x, True))))
    heard = []
    with subscribe_to_store(lambda kind, parts: heard.append((kind, parts[1], len(lab)))):
        other.update([on("a", 1), on("b", 1)])
        assert len(lab) == 2
    assert heard == [("make", "a", 2), ("make", "b", 2)]


def test_a_listener_may_write_and_its_error_costs_no_change(lab, other):
    def mirror(kind, parts):
        make(done(parts[1], True))
        if parts[1] == "b":
            raise KeyError

    with subscribe_to_store(mirror, attributes=[on]):
        other.update([on("a", 1), on("b", 1), on("c", 1)])
        with pytest.raises(KeyError):
            len(lab)
        other.update([on("d", 1)])
        make(free("arm", True))
    assert list(in_store(other, objects_of, done, True)) == ["a", "b", "c", "d"]


def test_a_change_and_its_theorems_are_one_transaction(lab, other):
    @antecedent(lambda x: on(x, 1))
    def conclude(x):
        make(done(x, True))
        assert len(other) == 2 * (x != "a")
        if x == "vetoed":
            fail()
        if x == "slow":
            sleep(1)

    use(conclude)
    assert assert_(on("a", 1)) and not make(on("vetoed", 1))
    with pytest.raises(ProcessError, match="theorem of an opened store"):
        make(on("slow", 1))
    assert set(other) == {on("a", 1), done("a", True)}


def test_backtracking_undoes_only_its_own_changes(lab, other):
    def choose():
        number = select([1, 2])
        make(on("mine", number))
        in_store(other, lambda: other.update([done("theirs", number)]))
        return len(lab)

    assert list(solutions(choose)) == [2, 3]
    assert list(other) == [done("theirs", 1), done("theirs", 2)]


def test_a_plan_starts_from_the_latest_store_and_leaves_it_alone(lab, other):
    @action
    def finish(x):
        return Change(task(x, True), erases=[task(x, True)], makes=[done(x, True)])

    other.update([task("a", True)])
    assert len(find_plan(done("a", True), [finish])) == 1
    assert list(other) == [task("a", True)]


def test_a_job_that_falls_behind_the_log_still_catches_up_and_tells_its_listeners(lab, other, monkeypatch):
    monkeypatch.setattr(database, "_LEAST_LOG", 500)
    lab.update([on("goes", 1), on("stays", 1)])
    heard = []
    with subscribe_to_store(lambda *change: heard.append(change)):
        with other:
            erase(on("goes", 1))
            for number in range(50):
                make(task(number, True))
                erase(task(number, True))
            make(on("comes", 1))
        assert list(lab) == [on("comes", 1), on("stays", 1)]
    assert heard == [("erase", (on, "goes", 1)), ("make", (on, "comes", 1))]


def test_a_change_too_long_for_the_log_arrives_too(lab, other, monkeypatch):
    monkeypatch.setattr(database, "_LONGEST_ENTRY", 100)
    other.update(on(number, 1) for number in range(3000))
    assert len(lab) == 3000


def test_prefixes_are_kept(lab, other, where):
    lab.prefixes = {"a": "http://a/", "b": "http://b/"}
    stale = other.prefixes
    lab.prefixes["c"] = "http://c/"
    del stale["a"]
    other.prefixes |= {"b": "http://new/"}
    assert lab.prefixes == Store.load(where).prefixes == {"b": "http://new/", "c": "http://c/"}
    with pytest.raises(TypeError, match="prefixes must be"):
        lab.prefixes["d"] = 1


def test_a_term_that_no_file_can_hold_is_refused_at_its_call(lab, other):
    with lab.transaction():
        make(on("a", 1))
        with pytest.raises(FileError, match="of type Process"):
            lab.update([on("b", 1), on("c", this_process())])
    with pytest.raises(FileError, match="datum_type"):
        make(on(new(datum_type=complex), 1))
    assert list(lab) == list(other) == [on("a", 1)]


def test_a_closed_store_refuses_every_use(lab):
    lab.close()
    lab.close()
    assert "closed" in repr(lab)
    for name, use_it in READS.items():
        if name != "repr":
            with pytest.raises(FileError, match="has been closed"):
                bool(use_it())


def test_it_cannot_be_closed_in_a_transaction_or_used_by_another_thread(lab):
    with lab.transaction(), pytest.raises(FileError, match="in a transaction"):
        lab.close()
    make(on("a", 1))
    with pytest.raises(FileError, match="Open it in each thread"):
        offload(len, lab)
    assert offload(len, lab.branch()) == 1


def test_forgetting_to_make_it_current_is_warned_of(python):
    script = """
        import warnings
        from sail_leap import *
        warnings.simplefilter("error")
        lab = Store.open("lab.leap")
        try:
            make(item("on")("a", 1))
        except UserWarning as warning:
            print(warning)
        lab = Store.open("lab.leap")
        lab.make_current()
        make(item("on")("a", 1))
    """
    assert "not the one that Store.open() returned" in python(script)


# Items and datums


def test_a_nameless_item_and_its_datum_are_shared(jobs, lab):
    inner = new({"depth": [1, 2.5]})
    cube = new([inner])
    make(on(cube, "table"))
    jobs.run("""
        cube = first(lambda c: on(c, "table"))
        assert cube.datum[0].datum == {"depth": [1, 2.5]}
        cube.datum[0].datum = None
        make(on("lid", cube))
    """)
    assert value_of(on, "lid") is cube and cube.datum == [inner] and inner.datum is None


def test_nameless_items_keep_the_order_in_which_they_were_first_mentioned(jobs, lab):
    for number in range(20):
        make(task(new(number), True))
    assert jobs.run("print([t.datum for t in objects_of(task, True)])") == str(list(range(20)))


def test_a_datum_is_written_only_when_it_is_assigned_while_the_store_is_current(jobs, lab):
    supposed, in_place, assigned = new(0), new([]), new(0)
    counter = item("counter in test_sharing")
    lab.update([on(supposed, 1), on(in_place, 2), on(assigned, 3)])
    with suppose():
        supposed.datum = 1
    in_place.datum.append(1)
    assigned.datum = counter.datum = 1
    report = f"print([it.datum for it in [*objects_of(on, ANY), item({counter.name!r})]])"
    assert jobs.run(report) == "[0, [], 1, 1]"


def test_a_copy_keeps_the_datum_of_an_item_in_no_triple(lab, where, tmp_path):
    counter, inner = items("counter_in_no_triple inner_in_no_triple")
    inner.datum = "inner"
    counter.datum = [5, inner]
    saved, converted, upgraded = (tmp_path / f"{name}.leap" for name in ("saved", "converted", "upgraded"))
    lab.save(saved)
    Store.load(where).save(converted)
    Store.load(saved).save(upgraded)
    Store.open(upgraded).close()

    for copy in saved, converted, upgraded:
        with Store():
            counter.datum = inner.datum = None
            Store.load(copy)
        assert (counter.datum, inner.datum) == ([5, inner], "inner")
    with pytest.warns(UserWarning, match="not the datum of counter_in_no_triple"):
        lab.save(tmp_path / "copy.csv")


def test_a_datum_goes_from_a_loaded_store_with_its_items_last_mention(tmp_path):
    box = item("box that is erased", 1)
    path = tmp_path / "box.leap"
    make(on((box, 1), 2))
    current_store().save(path)
    with Store.load(path) as loaded:
        erase(on(ANY, 2))
        loaded.save(path)
    box.datum = None
    Store.load(path)
    assert box.datum is None


def test_a_datum_that_arrives_or_is_loaded_is_not_written_on(jobs, lab, tmp_path):
    box = item("box in test_sharing", 1)
    make(on(box, 1))
    with closing(Store.open(tmp_path / "second.leap")) as second, second:
        make(on(box, 2))
        jobs.run(f"item({box.name!r}).datum = 2")
        with suppress(KeyError), second.transaction():
            assert len(lab) == 1
            raise KeyError
        assert box.datum == 2
    Store.load(tmp_path / "second.leap")
    assert box.datum == 1
    assert jobs.run(f"print(item({box.name!r}).datum)") == "2"


def test_a_scalar_of_numpy_or_pandas_is_kept_as_pythons_own(jobs, lab, tmp_path):
    reading = item("reading with numpy", 0)
    make(on(reading, 1))
    reading.datum = [np.int64(6), {np.str_("mean"): np.float32(0.5)}, np.True_, pd.Timestamp("1972-12-05")]
    expected = repr([6, {"mean": 0.5}, True, datetime(1972, 12, 5)])
    assert jobs.run(f"print(item({reading.name!r}).datum)") == expected
    lab.save(tmp_path / "copy.leap")
    Store.load(tmp_path / "copy.leap")
    assert repr(reading.datum) == expected
    with pytest.warns(UserWarning, match="use its tolist"):
        reading.datum = np.zeros(2)


def test_adding_to_a_number_that_the_store_never_had_is_warned_of(lab):
    total = item("total that strays", 50)
    make(on(total, 1))
    with lab.transaction():
        total.datum += 1
        total.datum += 1
    with suppose():
        total.datum = 0
    with pytest.warns(UserWarning, match="was 0 in this job, but 52 in") as caught, lab.transaction():
        total.datum += 1
        total.datum += 1
    assert len(caught) == 1

    with suppose():
        total.datum = 0
    total.datum = 7  # Outside a transaction, nothing is promised about what was read.


def test_a_transaction_that_changes_only_the_default_store_is_warned_of(python):
    script = """
        import warnings
        from sail_leap import *
        warnings.simplefilter("error")
        on = item("on")
        make(on("a", 1))
        lab = Store.open("lab.leap")
        with lab.transaction():
            lab.update([on("a", 2)])
            make(on("a", 2))
        try:
            with lab.transaction():
                make(on("a", 3))
        except UserWarning as warning:
            print(warning, len(lab))
    """
    assert "Write `with store, store.transaction():`. 1" in python(script)


def test_a_datum_that_no_file_can_hold_stays_with_one_warning(jobs, lab):
    tool = new(len)
    with pytest.warns(UserWarning, match="stays in this job, since it holds") as caught:
        make(on(tool, 1))
        make(on(tool, 2))
    assert len(caught) == 1 and tool.datum is len
    assert jobs.run("print(first(lambda t: on(t, 1)).datum)") == "None"


def test_a_datum_leaves_with_its_items_last_mention_but_not_its_item(jobs, lab, where):
    def lines():
        return lab._replica._end.line_count

    jobs.run("make(task(new([new('inner')]), True))")
    taken = wait_for(lambda t: take(task(t, True)))
    assert taken.datum[0].datum == "inner" and lines() == 0
    for _ in range(15):
        with lab.transaction():
            for _ in range(100):
                ring = new()
                ring.datum = [new(ring)]
                make(task(ring, True))
        erase(task(ANY, ANY))
    assert lines() < 1500 and len(Store.load(where)) == 0


def test_loading_does_not_change_what_a_transaction_writes(jobs, lab, where, tmp_path):
    box = item("loaded in test_sharing", 1)
    make(on(box, 1))
    lab.save(tmp_path / "copy.leap")
    with lab.transaction():
        box.datum += 1
        Store.load(where)
        box.datum += 1
        Store.load(tmp_path / "copy.leap")
    assert jobs.run(f"print(item({box.name!r}).datum)") == "3"


def test_a_datum_that_is_in_a_store_is_not_undone_behind_its_back(jobs, lab):
    box = item("undone in test_sharing", 1)
    make(on(box, 1))
    with suppress(KeyError), Store().transaction():
        box.datum = 2  # That is a transaction of lab's, which succeeds.
        raise KeyError
    assert box.datum == 2
    with suppress(KeyError), Store() as scratch, scratch.transaction():
        box.datum = 0
        jobs.run(f"item({box.name!r}).datum += 1")
        assert len(lab) == 1
        raise KeyError
    assert box.datum == 3


def test_what_a_listener_does_about_others_changes_outlasts_a_failed_transaction(lab, other):
    def react(kind, parts):
        make(done(parts[1], True))
        cause(done, parts[1])

    with subscribe_to_store(react, attributes=[on]):
        other.update([on("theirs", 1)])
        with suppress(KeyError), lab.transaction():
            make(on("mine", 1))
            raise KeyError
    assert on("theirs", 1) and not on("mine", 1) and list(notices(done)) == ["theirs"]
    assert list(in_store(other, objects_of, done, True)) == list(objects_of(done, True)) == ["theirs"]


def test_a_scheduler_inside_a_transaction_cannot_wait_for_the_store_either(lab):
    with lab.transaction(), Scheduler(real_time=True), pytest.raises(ProcessError, match="transaction"):
        wait_for(on("a", 1))
