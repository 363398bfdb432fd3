"""What only a server can do wrong: be absent, restart, or hold something else."""

import traceback
from contextlib import closing

import pytest

from leap.durable import database
from leap.durable.postgres import Postgres
from sail_leap import *
from sail_leap._cli import main
from sail_leap.jobs import ask

on, free, task = items("on free task")


@pytest.fixture
def where(postgres):
    return postgres.new_schema()


def cut_connections(postgres):
    postgres.run(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'sail-leap'"
    )


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://ann:s3cret@/lab?host={folder}",
        "postgres://ann@/lab?host={folder}&password=s3cret",
        "postgresql://ann:s3cret@s3cret@/lab?host={folder}",
        "postgresql://ann:s3cret/s3cret@/lab?host={folder}",
        "postgresql://ann:s3cret%zz@/lab?host={folder}",
        "postgresql://ann:s3cret@/lab?host={folder}&no_such=1",
        "postgresql+psycopg://ann:s3cret@/lab?host={folder}",
        "host={folder} password=s3cret",
    ],
)
def test_an_absent_server_or_a_bad_address_is_an_error_without_the_password(address, tmp_path, capsys):
    address = address.format(folder=tmp_path)
    for use in (Store.open, Store.load, Store().save):
        with pytest.raises(FileError) as caught:
            use(address)
        assert "s3cret" not in "".join(traceback.format_exception(caught.value))
    for command in (
        ["jobs", address],
        ["query", address, "a(?b, ?c)"],
        ["query", address, "a(?b, ?c)", "--watch"],
    ):
        assert main(command) == 2
    assert "s3cret" not in "".join(capsys.readouterr())


def test_a_store_shows_no_password(where):
    with closing(Store.open(where.replace("leap@", "leap:s3cret@"))) as store:
        assert "s3cret" not in repr(store) and "leap@" in repr(store)


def test_each_schema_has_its_own_store_beside_other_tables(postgres, where):
    postgres.run("CREATE TABLE triples (x INTEGER)", where)
    with closing(Store.open(where)) as one, closing(Store.open(postgres.new_schema())) as other:
        with one.transaction():
            one.update([on("a", 1)])
            other.update([on("b", 2)])
        assert (list(one), list(other)) == ([on("a", 1)], [on("b", 2)])


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE leap_format SET version = 4", "version 4.*Upgrade"),
        ("DROP TABLE leap_log", "no whole store"),
        ("ALTER TABLE leap_lines DROP COLUMN hash", "not those of a store"),
        ("DELETE FROM leap_lines", "damaged"),
    ],
)
def test_tables_that_are_no_store_of_ours(postgres, where, statement, cause):
    with closing(Store.open(where)) as store:
        store.update([on("a", 1)])
    postgres.run(statement, where)
    with pytest.raises(FileError, match=cause):
        Store.open(where)


def test_only_opening_creates_a_store_and_it_needs_a_schema(postgres, where):
    with pytest.raises(FileError, match="has no store"):
        Store.load(where)
    with pytest.raises(FileError, match="no current schema"):
        Store.open(where + "_missing")


def test_a_write_fails_while_the_server_is_down_and_succeeds_later(postgres, lab):
    make(on("a", 1))
    postgres.crash()
    try:
        with pytest.raises(FileError, match="Cannot reach"):
            make(on("b", 1))
    finally:
        postgres.start()
    assert make(on("c", 1)) and list(objects_of(on, 1)) == ["a", "c"]


@pytest.mark.parametrize("has_landed", [False, True])
def test_a_connection_lost_during_a_commit(postgres, lab, monkeypatch, has_landed):
    send = Postgres._send

    def lose_it(self, statements):
        if not statements.endswith("COMMIT"):
            return send(self, statements)
        monkeypatch.undo()
        if has_landed:
            send(self, statements)
        cut_connections(postgres)
        return send(self, "SELECT 1")

    box = new("before")
    make(on(box, 0))
    monkeypatch.setattr(Postgres, "_send", lose_it)
    with pytest.raises(FileError, match="outcome is unknown"), lab.transaction():
        make(on(box, 1))
        box.datum = "after"
    assert (len(lab), box.datum) == ((2, "after") if has_landed else (1, "before"))


@pytest.mark.parametrize("consume", [False, True])
def test_a_job_that_loses_its_connection_loses_its_claims(postgres, lab, where, consume):
    make(task("paint", True))
    with pytest.raises(FileError, match="lapsed"), claim(take(task("paint", True)), consume=consume):
        cut_connections(postgres)
        with closing(Store.open(where)) as other, other:
            assert wait_for(take(task("paint", True)), timeout=0)
    assert len(lab) == 0


def test_waiters_and_servers_outlast_a_restart(postgres, jobs, lab):
    jobs.start_until_it_prints("""
        def stack(): make(on("a", 1))
        with serve(stack):
            print("serving")
            run()
    """)
    waiter = sprout(lambda: wait_for(on("a", 1), timeout=30))
    postgres.crash()
    sleep(0.2)
    postgres.start()
    assert ask("stack", timeout=30) is None
    join(waiter)
    assert waiter.result is True


def test_a_waiter_hears_when_the_server_stays_away(postgres, lab, monkeypatch):
    monkeypatch.setattr(database, "PATIENCE", 0.2)
    waiter = sprout(wait_for, on("a", 1))
    postgres.crash()
    try:
        with pytest.raises(FileError, match="Cannot reach"):
            join(waiter)
    finally:
        postgres.start()
