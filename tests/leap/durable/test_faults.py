"""Accidents and bad input: each gives the right result or a clear error, and memory and file still agree."""

import gc
import os
import random
import shutil
import sqlite3
import sys
import time
from contextlib import closing, suppress
from itertools import count as numbers
from pathlib import Path
from zlib import crc32

import pytest

from sail_leap import *
from sail_leap.lowlevel import subscribe_to_store
from tests.other_jobs import OtherJobs
from tests.stress.accidents import at_every_moment, surviving

on, free, task, done, money = items("on free task done money")
RELEASED = Path(__file__).parents[1] / "files"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a ?#%20é.leap"


@pytest.fixture
def file_jobs(path):
    with OtherJobs(str(path)) as others:
        yield others


def filled(path, *triples):
    with closing(Store.open(path)) as store:
        store.update(triples)


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


# Ctrl-C


def transfer(store, box):
    with store.transaction():
        erase(money("a", ANY))
        make(money("b", 1))
        box.datum = "b"


def hold(store, box):
    with claim(take(money("a", 1))):
        pass


WRITES = {
    "make": (lambda store, box: make(money("b", 1)), [["a"], ["a", "b"]]),
    "transaction": (transfer, [["a"], ["b"]]),
    "transaction with a listener": (transfer, [["a"], ["b"]]),
    "claim": (hold, [["a"]]),
    "wait_for": (lambda store, box: wait_for(take(money("a", 1))), [["a"], []]),
}


@pytest.mark.parametrize("name", WRITES)
def test_ctrl_c_at_any_point_of_a_write(where, name):
    write, outcomes = WRITES[name]
    box = new("a")
    serials = numbers()
    with closing(Store.open(where)) as store, closing(Store.open(where)) as other:
        heard = set()
        if "listener" in name:
            subscribe_to_store(
                lambda kind, parts: (heard.add if kind == "make" else heard.discard)(parts), store=store
            )

        def trial(accident):
            with other, other.transaction():  # This also gives the write something to catch up on.
                erase(ANY(ANY, ANY))
                other.update([money("a", 1), on(box, next(serials))])
                box.datum = "a"
            with store:
                with surviving(accident):
                    write(store, box)
                sleep(1)  # No transaction has been left open.
                holders = list(objects_of(money, 1))
                assert holders in outcomes and list(store) == list(other)
                assert box.datum == ("b" if holders == ["b"] else "a")
                if "listener" in name:
                    assert heard == set(map(tuple, store))
                if name == "wait_for":
                    assert holders == (["a"] if accident.struck else [])

        at_every_moment(trial, scale=1)
        assert list(store) == list(Store.load(where))


def test_a_stream_of_real_signals_loses_nothing(jobs):
    jobs.run("""
        import random, signal
        def strike(*_):
            if is_armed:
                raise KeyboardInterrupt
        signal.signal(signal.SIGALRM, strike)
        chance, acknowledged, is_armed = random.Random(1), [], False
        for number in range(400):
            try:
                try:
                    is_armed = True
                    signal.setitimer(signal.ITIMER_REAL, chance.uniform(1e-6, 6e-4))
                    with lab.transaction():
                        make(on(number, 1))
                        make(on(number, 2))
                    acknowledged.append(number)
                finally:
                    is_armed = False
            except KeyboardInterrupt:
                is_armed = False
        assert list(lab) == list(Store.load(WHERE))
        assert set(acknowledged) <= set(objects_of(on, 1)) == set(objects_of(on, 2))
    """)


def test_ctrl_c_ends_a_wait_for_the_lock(jobs, lab):
    import signal

    with lab.transaction():
        job = jobs.start_until_it_prints("""
            try:
                print("writing")
                make(on("a", 1))
            except KeyboardInterrupt:
                print("stopped", len(lab))
        """)
        time.sleep(0.1)
        job.send_signal(signal.SIGINT)
        assert jobs.finish(job) == "stopped 0"


# Forks


def test_a_forked_job_must_open_the_store_again_and_harms_nothing(jobs, lab):
    make(free("arm", True))
    job = jobs.start_until_it_prints("""
        import warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        with claim(take(free("arm", True))):
            with lab.transaction():
                make(on("parent", 1))
                if os.fork() == 0:
                    try:
                        make(on("lost", 1))
                    except FileError as error:
                        with Store.open(WHERE), Scheduler():
                            make(on("child", "forked" in str(error)))
                            input()
                    os._exit(0)
            make(on("parent", 2))
            print("forked")
            sleep(60)
    """)
    assert wait_for(on("child", True), timeout=30)
    assert list(objects_of(on, ANY)) == ["child", "parent"] and not free("arm", True)
    jobs.kill(job)
    assert wait_for(free("arm", True), timeout=30)  # Though the child lives on.


# The disk


def test_a_full_disk_changes_nothing_and_a_later_write_succeeds(file_jobs):
    assert "disk may be full" in file_jobs.run("""
        import resource, signal
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        box = new([1])
        make(on(box, 1))
        kept = box.datum
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, resource.RLIM_INFINITY))
        many = [on(n, 2) for n in range(20_000)]
        for write in (lambda: lab.update(many), lambda: setattr(box, "datum", "x" * 200_000)):
            try:
                write()
            except FileError as error:
                print(error)
            assert list(lab) == [on(box, 1)] and box.datum is kept
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
        make(on(box, 3))
        assert list(Store.load(WHERE)) == list(lab) == [on(box, 1), on(box, 3)]
    """)


def test_a_read_only_file_can_be_loaded_but_not_opened(path, monkeypatch):
    filled(path, on("a", 1))
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # Root could write it anyway.
    with pytest.raises(FileError, match=r"read-only\. To read it, use Store\.load"):
        Store.open(path)
    assert len(Store.load(path)) == 1 and os.listdir(path.parent) == [path.name]


def replace_by(path, source):
    shutil.copy(source, path.with_name("new"))
    os.replace(path.with_name("new"), path)


@pytest.mark.parametrize("how", ["deleted", "replaced", "replaced by an opened one", "overwritten", "moved"])
def test_a_file_that_is_taken_away_while_open(path, tmp_path, how):
    source = tmp_path / "source.leap"
    if how == "replaced by an opened one":
        filled(source, on("new", 1))
    else:
        make(on("new", 1))
        current_store().save(source)
    store = Store.open(path)
    store.update([on("old", 1)])
    if how == "overwritten":
        time.sleep(0.02)  # A file's time is only so exact.
        shutil.copy(source, path)
    else:
        {"deleted": path.unlink, "moved": lambda: path.rename(source)}.get(
            how, lambda: replace_by(path, source)
        )()
        with pytest.raises(FileError, match="must close it first"):
            Store.open(path)
    for use in (lambda: store.update([on("lost", 1)]), lambda: len(store)):
        with pytest.raises(FileError, match="deleted, moved or replaced"):
            use()
    with closing(Store.open(path)) as again:
        assert list(again) == ([] if how in ("deleted", "moved") else [on("new", 1)])
    if how == "moved":
        assert list(Store.load(source)) == [on("old", 1)]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has the lock that guards against this.")
def test_reading_ones_own_file_does_not_cost_later_changes(path, file_jobs):
    with closing(Store.open(path)) as store:
        path.read_bytes()
        file_jobs.run("make(on('a', 1))")
        store.update([on("b", 1)])
        assert file_jobs.run("print(len(lab))") == "2"


def test_closing_or_dropping_the_last_store_leaves_only_the_file(path):
    first_one = Store.open(path)
    first_one.update([on("a", 1)])
    Store.open(path).close()
    assert len(os.listdir(path.parent)) == 4
    del first_one
    gc.collect()
    assert len(Store.load(path)) == 1 and os.listdir(path.parent) == [path.name]


def test_the_file_does_not_grow_with_the_number_of_changes(path):
    with closing(Store.open(path)) as store, store:
        for round in range(100):
            store.update(task(new("x" * 1000), round) for _ in range(200))
            erase(task(ANY, round))
        size = sum(file.stat().st_size for file in path.parent.iterdir())
    assert size < 15_000_000  # The changes came to 46 MB.


# Other files


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_opens_whole(path, python, version):
    shutil.copy(RELEASED / f"version{version}.leap", path)
    script = """
        import re, sys
        from leap.files.common import terms_in
        from sail_leap import *
        store = Store.{}({!r})
        datums = [(it, it.datum, it._datum_type) for it in terms_in(store._tables) if isinstance(it, Item)]
        texts = [re.sub(r"<item \\d+>", "new", ascii(each)) for each in [*store, *datums, store.prefixes]]
        print(*sorted(texts), sep="\\n")
    """
    before = python(script.format("load", str(path)))
    assert python(script.format("open", str(path))) == before
    assert path.read_bytes()[60:64] == b"\0\0\0\3"
    assert python(script.format("open", str(path))) == python(script.format("load", str(path))) == before


def test_a_released_file_of_version_3_opens_whole(path):
    shutil.copy(RELEASED / "version3.leap", path)
    with closing(Store.open(path)) as store, store:
        cube = value_of(item("holds"), "hand")
        assert cube.datum == {"size": 4, "seen": [NIC, Set([1.5])], "self": cube}
        assert repr(value_of(item("kinds"), "all")) == (
            r"(None, True, -7, 36893488147419103232, 2.0, inf, 'é\t', b'\x00', "
            "datetime.date(1972, 12, 5), on(1, 2))"
        )
        assert task("paint", True)  # Its job was killed while it had claimed this.
        assert len(store) == 3 and store.prefixes == {"schema": "https://schema.org/"}


def test_a_copy_made_by_sqlite_can_be_opened_and_written(path, tmp_path):
    with closing(Store.open(path)) as store:
        store.update([on("a", 1)])
        run_sql(path, f"VACUUM INTO '{tmp_path / 'copy.leap'}'")
    filled(tmp_path / "copy.leap", on("b", 1))
    assert len(Store.load(tmp_path / "copy.leap")) == 2


def test_a_backup_by_sqlite_can_be_restored_over_a_dead_jobs_changes(path, file_jobs, tmp_path):
    job = file_jobs.start_until_it_prints(
        "item('counter').datum = 7; print(); input(); make(on('later', 1)); print(); input()"
    )
    with closing(sqlite3.connect(path)) as live, closing(sqlite3.connect(tmp_path / "backup.leap")) as backup:
        live.backup(backup)
        print(file=job.stdin, flush=True)
        job.stdout.readline()
        file_jobs.kill(job)
        backup.backup(live)
    assert file_jobs.run("print(len(lab), item('counter').datum)") == "0 7"


def test_a_job_notices_a_backup_that_is_restored_under_it(path, tmp_path):
    with closing(Store.open(path)) as store:
        with closing(sqlite3.connect(path)) as live, closing(sqlite3.connect(tmp_path / "b.leap")) as backup:
            live.backup(backup)
            store.update([on("later", 1)])
            backup.backup(live)
        store.update([on("after", 1)])
        assert list(store) == list(Store.load(path)) == [on("after", 1)]


def test_jobs_that_come_at_once_upgrade_it_once(path, file_jobs):
    current_store().update(on(number, 0) for number in range(5000))
    current_store().save(path)
    for job in [file_jobs.start(f"make(done({number}, True))") for number in range(4)]:
        file_jobs.finish(job)
    assert len(Store.load(path)) == 5004


def test_an_upgrade_that_fails_leaves_the_file_as_it_was(path, monkeypatch):
    shutil.copy(RELEASED / "version2.leap", path)
    monkeypatch.setattr(os, "fsync", lambda _: os.close(-1))
    with pytest.raises(FileError):
        Store.open(path)
    assert path.read_bytes() == (RELEASED / "version2.leap").read_bytes()
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA user_version = 4", "version 4.*Upgrade"),
        ("PRAGMA application_id = 7", "SQLite database, but not a .leap file"),
        ("CREATE TRIGGER t AFTER INSERT ON leap_log BEGIN DELETE FROM leap_lines; END", "nothing else"),
        ("DELETE FROM leap_lines WHERE id = 1", "checksums and their count"),
        ("UPDATE leap_lines SET line = line || ' '", "checksums and their count"),
        ("UPDATE leap_lines SET line = x'00'", "checksums and their count"),
        ("DELETE FROM leap_log", "checksums and their count"),
        *[
            (
                f"UPDATE leap_lines SET line = '{line}', hash = {crc32(line.encode())} WHERE id = 1",
                "cannot be read",
            )
            for line in (
                "t\t1\t2",
                't\t1\t2\t{"list":[]}',
                't\t1\t2\t{"marker":"ANY"}',
                't\t1\t2\t{"eval":"1"}',
                "t\t1\t2\t" + "[" * 200 + "]" * 200,
                "d\t1\t2",
                'r\t[1,2,"claim",null]\t[3]',
                "x",
            )
        ],
    ],
)
def test_a_changed_file_is_refused_and_left_alone(path, script, cause):
    filled(path, on("a", 1), on("b", 2))
    run_sql(path, script)
    before = path.read_bytes()
    for read in (Store.open, Store.load):
        with pytest.raises(FileError, match=cause):
            read(path)
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def test_random_damage_gives_the_whole_store_or_an_error(path):
    filled(path, *(on(f"block {number}", number) for number in range(300)))
    whole, expected, chance = path.read_bytes(), list(Store.load(path)), random.Random(1)
    for trial in range(150):
        damaged = bytearray(whole[: chance.randrange(1, len(whole))] if trial % 5 == 0 else whole)
        damaged[chance.randrange(min(len(damaged), 4096 if trial % 2 else len(whole)))] ^= chance.randrange(
            1, 256
        )
        path.write_bytes(damaged)
        with suppress(FileError), closing(Store.open(path)) as store:
            assert list(store) == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lab.csv", "a shared store is a .leap file"),
        ("missing/lab.leap", "there is no folder"),
        ("folder.leap", "not an ordinary file"),
        ("text.leap", "not a .leap file"),
        ("nul\0.leap", "NUL"),
    ],
)
def test_a_wrong_path(tmp_path, name, cause):
    (tmp_path / "folder.leap").mkdir()
    (tmp_path / "text.leap").write_text("a,b,c\n")
    with pytest.raises(FileError, match=cause):
        Store.open(tmp_path / name)
    assert sorted(os.listdir(tmp_path)) == ["folder.leap", "text.leap"]


# save()


def test_save_refuses_an_open_file_and_leaves_no_dead_jobs_wal(path, file_jobs):
    job = file_jobs.start_until_it_prints("make(on('theirs', 1)); print('made'); sleep(60)")
    make(on("mine", 1))
    with pytest.raises(FileError, match=f"it is open in the job {job.pid}"):
        current_store().save(path)
    file_jobs.kill(job)
    current_store().save(path)
    assert os.listdir(path.parent) == [path.name] and path.read_bytes()[60:64] == b"\0\0\0\1"
    assert file_jobs.run("print(*lab)") == "on('mine', 1)"


@pytest.mark.skipif(sys.platform != "linux", reason="Only there is it safe to look at an open file's header.")
@pytest.mark.parametrize("goes_on", [True, False])
@pytest.mark.parametrize("is_sqlites_backup", [True, False])
def test_a_backup_that_is_copied_over_an_open_file_stays_whole(path, tmp_path, is_sqlites_backup, goes_on):
    backup = tmp_path / "backup.leap"
    with closing(Store.open(path)) as store:
        store.update([on("old", 0)])
    if is_sqlites_backup:
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(backup)) as target:
            source.backup(target)
    else:
        shutil.copy(path, backup)
        with closing(Store.open(path)) as store:
            store.update(on(n, 1) for n in range(1000))

    with closing(Store.open(path)) as store:
        store.update(on(n, 2) for n in range(1000))
        time.sleep(0.02)  # A file's time is only so exact.
        shutil.copy(backup, path)
        if goes_on:
            with pytest.raises(FileError, match="replaced while it was open"):
                store.update([on("new", 3)])
    with closing(Store.open(path)) as store:
        assert list(store) == [on("old", 0)]


def test_a_file_that_sqlite_has_shrunk_is_not_taken_for_overwritten(path):
    with closing(Store.open(path)) as store, store, closing(sqlite3.connect(path)) as tool:
        store.update(on(n, 1) for n in range(2000))
        tool.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        erase(on(ANY, 1))
        size_before = path.stat().st_size
        time.sleep(0.02)
        tool.executescript("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)")
        assert path.stat().st_size < size_before
        make(on("new", 2))
    assert list(Store.load(path)) == [on("new", 2)]


def test_a_header_that_cannot_be_read_costs_no_change(path, monkeypatch):
    def fail(file):
        raise OSError("Input/output error")

    with closing(Store.open(path)) as store:
        store.update([on("a", 1)])
        monkeypatch.setattr("leap.durable.sqlite_file.version_in", fail)
        os.utime(path, (0, 0))
    assert list(Store.load(path)) == [on("a", 1)]


def test_a_backup_that_is_copied_back_is_not_overridden_by_a_dead_jobs_wal(path, file_jobs):
    file_jobs.kill(file_jobs.start_until_it_prints("make(on('theirs', 1)); print('made'); sleep(60)"))
    shutil.copy(RELEASED / "version1.leap", path)
    with closing(Store.open(path)) as store:
        assert len(store) == len(Store.load(RELEASED / "version1.leap"))


def test_the_next_save_clears_what_a_killed_one_left_but_not_a_living_ones(path, file_jobs):
    script = f"""if True:
        import os
        from sail_leap import *
        os.fsync = lambda _: (print("writing"), input())
        current_store().save({str(path)!r})
    """
    killed, living = (file_jobs.python("-c", script) for _ in range(2))
    assert killed.stdout.readline() and living.stdout.readline()
    file_jobs.kill(killed)
    assert len(list(path.parent.glob(".*.part"))) == 2
    current_store().save(path)
    assert len(list(path.parent.glob(".*.part"))) == 1
    living.stdin.write("\n")
    file_jobs.finish(living)
    assert os.listdir(path.parent) == [path.name]


def test_importing_the_language_loads_no_driver(python):
    script = """
        import sys, sail_leap, sail_leap.jobs
        print([name for name in sys.modules if "sqlite" in name or "psycopg" in name])
    """
    assert python(script) == "[]\n"
