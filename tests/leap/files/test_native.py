import collections
import random
import sqlite3
import subprocess
import sys
from array import array
from contextlib import closing
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import pytest

from leap.files.native import write_numbered
from leap.files.numbered_terms import Numbered
from leap.language.items import _named
from sail_leap import *

VERSION_1 = Path(__file__).with_name("version1.leap")
VERSION_2 = Path(__file__).with_name("version2.leap")
has = item("files-has")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a ?#%20é.leap"


def forge(path, terms, triples=(), datums=()):
    """A file with a right checksum and any contents."""
    path.unlink(missing_ok=True)
    rows = [tuple(term.encode().partition(b" ")[::2]) for term in terms]
    write_numbered(Numbered(rows, array("q", triples), array("q", datums)), str(path))


def test_a_version_1_file_opens_whole():
    store = Store.load(VERSION_1)
    older, holds, said = items("v1-zebra v1-holds v1-said")
    assert older < holds < said
    with store:
        values = list(values_of(holds, older))
        nameless = values[0]
        assert (nameless.name, nameless.datum) == (None, 7)
        expected = [
            None,
            -(2**70),
            -0.0,
            True,
            2.5,
            3,
            float("inf"),
            "",
            "é\0\ud800",
            b"\xff",
            (),
            (1, (older,)),
        ]
        assert list(map(repr, values[1:])) == list(map(repr, expected))
        assert value_of(said, holds(older, "unasserted")) is nameless
    assert len(store) == 14
    assert older.datum == {"list": [1, [2.0], (3, [])], said: Set([nameless, 1]), "none": NIC}
    assert holds.datum is older.datum["list"]
    with pytest.raises(TypeError):
        nameless.datum = "seven"


def test_a_version_2_file_opens_whole():
    store = Store.load(VERSION_2)
    nameless, *values = [v for _, _, v in store]
    west = datetime(2020, 1, 31, 9, 30, tzinfo=timezone(-timedelta(hours=3.5)))
    assert repr(values) == repr([date.min, datetime(2020, 1, 31, 9, 30, 0, 250), west, (date.max, "x")])
    assert store.prefixes == {"": "http://example.org/é#", "schema": "https://schema.org/"}
    assert nameless.datum == date(2024, 2, 29)
    with pytest.raises(TypeError):
        nameless.datum = "2024-02-29"


@pytest.mark.parametrize(
    ("value", "prefixes", "version"),
    [
        ("date", {}, 1),
        ((date.min,), {}, 2),
        (new([datetime.max]), {}, 2),
        (new(datum_type=date), {}, 2),
        (1, {"e": "http://e/"}, 2),
    ],
    ids=range(5),
)
def test_version_2_is_written_only_for_what_is_new(path, store_of, value, prefixes, version):
    store = store_of((has, 1, value))
    store.prefixes = prefixes
    store.save(path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (version,)
    assert Store.load(path).prefixes == prefixes


def test_a_changed_prefix_is_refused(path):
    path.write_bytes(VERSION_2.read_bytes().replace(b"schema.org", b"schema.com"))
    with pytest.raises(FileError, match="checksum"):
        Store.load(path)


def test_every_kind_of_term_comes_back(path, store_of, exactly):
    one, other = new(), new()
    terms = [None, True, 1, 1.0, 0.0, -0.0, 1e-320, 10**5000, -(2**64), "1", "\0\udc80", b"", b"1", (), one]
    terms += [(1, (True, other)), (1.0, (1, other)), has(one, has(other, 2)), item(""), item("ANY")]
    noon = datetime(2020, 1, 1, 12, tzinfo=UTC)
    terms += [noon, noon.astimezone(timezone(timedelta(seconds=61))), noon.replace(tzinfo=None), noon.date()]
    store = store_of(*[(has, at, term) for at, term in enumerate(terms)], (2.5, (one,), other))
    store.save(path)
    assert exactly(Store.load(path)) == exactly(store)


def test_an_empty_store(path):
    Store().save(path)
    assert len(Store.load(path)) == 0


def test_nameless_items_keep_their_order_and_lead_to_others(path, store_of):
    chain = [new() for _ in range(3000)]
    for link, following in zip(chain, chain[1:] + chain[:1], strict=True):
        link.datum = following
    store_of((has, chain[-1], chain[0])).save(path)
    ((_, last, first),) = Store.load(path)
    assert first < first.datum < last and last.datum is first and first is not chain[0]


def test_a_load_restores_datums_but_erases_none(path, store_of, fresh_name):
    kept, later = item(fresh_name(), [1, float("nan")]), item(fresh_name())
    store_of((has, kept, later)).save(path)
    kept.datum, later.datum = "changed", "set since"
    Store.load(path)
    assert (repr(kept.datum), later.datum) == ("[1, nan]", "set since")


def nested(depth, width=1):
    value = ()
    for _ in range(depth - 1):
        value = (value,) * width
    return value


def containing_itself():
    value = []
    value += [value, value]
    return value


@pytest.mark.parametrize(
    ("datum", "cause"),
    [
        (len, "builtin_function"),
        ([{"key": object()}], "type object"),
        (collections.Counter("a"), "Counter"),
        (Status.READY, "Status"),
        (containing_itself(), "contains itself"),
        (nested(101), "limit of 100"),
    ],
    ids=range(6),
)
def test_a_datum_that_cannot_be_kept_is_refused_by_name(path, store_of, fresh_name, datum, cause):
    path.write_text("old")
    holder = item(fresh_name(), datum)
    with pytest.raises(FileError, match=f"datum of {holder} .*{cause}"):
        store_of((has, 1, new([holder]))).save(path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_a_process_is_refused(path, store_of):
    with pytest.raises(FileError, match=r"files-has.*worker"):
        store_of((has, 1, sprout(suspend, name="worker"))).save(path)


def test_what_would_not_load_is_not_saved(path, store_of):
    store_of((has, 1, nested(100))).save(path)
    assert len(Store.load(path)) == 1
    with pytest.raises(FileError, match="parts"):
        store_of((has, 1, new(nested(60, width=2)))).save(path)
    with pytest.raises(FileError, match="datum_type"):
        store_of((has, 1, new(datum_type=complex))).save(path)


@pytest.mark.parametrize("suffix", [".leap", ".tsv", ".nt"])
@pytest.mark.parametrize("disposition", ["SIG_IGN", "SIG_DFL"], ids=["disk full", "killed"])
def test_a_save_that_is_stopped_leaves_the_old_file(tmp_path, store_of, suffix, disposition):
    path = tmp_path / f"store{suffix}"
    store_of((has, has, has)).save(path)
    script = f"""
import resource, signal, sys
from sail_leap import *
for n in range(5000): make(item("p"), item(f"a{{n}}"), item(f"b{{n}}"))
signal.signal(signal.SIGXFSZ, signal.{disposition})
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
try: current_store().save(sys.argv[1])
except FileError: sys.exit(7)
"""
    status = subprocess.run([sys.executable, "-B", "-c", script, path]).returncode
    assert status == 7 if disposition == "SIG_IGN" else status < 0
    assert list(Store.load(path)) == [has(has, has)]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 4", "version 4"),
        ("PRAGMA user_version = 3", "two tables"),
        ("PRAGMA user_version = 2", "five tables"),
        ("PRAGMA application_id = 0", "not a .leap file"),
        ("CREATE TRIGGER t AFTER INSERT ON terms BEGIN DELETE FROM terms; END", "four tables"),
        (
            "DROP TABLE triples; CREATE VIEW triples AS "
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT i, i, i FROM n",
            "four tables",
        ),
        ("DELETE FROM triples WHERE rowid = 2", "checksum"),
        ("UPDATE terms SET value = '4' WHERE value = '3'", "checksum"),
        ("UPDATE triples SET value = 'x'", "wrong type"),
        ("DELETE FROM terms WHERE id = 2", "gaps"),
    ],
)
def test_a_changed_file_is_refused(path, statement, cause):
    path.write_bytes(VERSION_1.read_bytes())
    with closing(sqlite3.connect(path)) as database:
        database.executescript(statement)
    with pytest.raises(FileError, match=cause):
        Store.load(path)


@pytest.mark.parametrize("length", [0, 7, 99, 100, 4096, 8200, -1])
def test_a_cut_off_file_is_refused(path, length):
    path.write_bytes(VERSION_1.read_bytes()[:length])
    with pytest.raises(FileError, match=r"cut off|empty"):
        Store.load(path)


@pytest.mark.parametrize(
    ("terms", "triples", "datums", "cause"),
    [
        (["tuple 4"], [], [], "before it"),
        (["tuple 5", "tuple 4"], [], [], "before it"),
        ([f"tuple {n} {n}" for n in range(3, 90)], [], [], "parts"),
        ([f"tuple {n} {n}" for n in range(3, 20)], [20] * 300, [], "parts"),
        ([f"tuple {n}" for n in range(3, 200)], [], [], "limit of 100"),
        (["list 1", "tuple 4"], [1, 1, 5], [], "not a term"),
        (["float nan", "set 4"], [], [], "not a term"),
        (["marker ANY"], [1, 1, 4], [], "not a term"),
        (["triple 1 2"], [], [], "number of parts"),
        (["date 2021-02-29"], [], [], "does not fit"),
        (["pickle x"], [], [], "no known kind"),
        ([], [1, 1, 0], [], "not there"),
        ([], [], [3, 3], "no item"),
        (["new str"], [], [4, 3], "not of its type"),
    ],
)
def test_a_refused_load_changes_nothing(path, fresh_name, terms, triples, datums, cause):
    known, unknown = item(fresh_name(), "mine"), fresh_name()
    forge(path, [f"item {known}", f"item {unknown}", "int 5", *terms], triples, [1, 3, *datums])
    with pytest.raises(FileError, match=cause):
        Store.load(path)
    assert known.datum == "mine" and unknown not in _named


def test_fuzzed_bytes_give_an_error_or_the_same_store(path, exactly, rounds=300):
    rng, whole, expected = random.Random(1), VERSION_1.read_bytes(), exactly(Store.load(VERSION_1))
    used = [at for at, byte in enumerate(whole) if byte or at % 4096 < 120]
    for _ in range(rounds):
        data = bytearray(whole)
        for at in rng.sample(used, rng.randint(1, 3)):
            data[at] = rng.choice([0, 1, 255, rng.randrange(256), data[at] ^ 1 << rng.randrange(8)])
        path.write_bytes(data)
        try:
            assert exactly(Store.load(path)) == expected
        except FileError as error:
            assert str(path) in str(error)


def test_fuzzed_contents_give_an_error_or_a_store_that_saves(path, exactly, rounds=200):
    rng = random.Random(2)
    plain = [
        "new ",
        "new int list",
        "none ",
        "bool 1",
        "int 1",
        "float 1.0",
        "float nan",
        "marker NIC",
        "str x",
    ]
    for _ in range(rounds):
        terms = ["new "]
        for number in range(2, 9):
            parts = [
                str(rng.randrange(1, number + (rng.random() < 0.02))) for _ in range(rng.choice([0, 2, 3]))
            ]
            kind = rng.choice(["tuple", "list", "set", "triple" if len(parts) == 3 else "dict"])
            terms.append(rng.choice(plain) if rng.random() < 0.6 else f"{kind} {' '.join(parts)}")
        forge(
            path, terms, [1, rng.randint(1, 8), rng.randint(1, 8)], [rng.choice([1, 1, 2]), rng.randint(1, 8)]
        )
        try:
            store = Store.load(path)
        except FileError:
            continue
        store.save(path)
        assert exactly(Store.load(path)) == exactly(store)


def test_a_path_may_be_longer_than_sqlite_allows(tmp_path, store_of):
    folder = tmp_path.joinpath(*["long" * 25] * 6)
    folder.mkdir(parents=True)
    store = store_of((item("native-size"), "path", 600))
    store.save(folder / "far.leap")
    assert list(Store.load(folder / "far.leap")) == list(store)
    assert [each.name for each in folder.iterdir()] == ["far.leap"]
