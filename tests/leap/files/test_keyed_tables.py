"""Tables with a row for each thing, and tables in JSON and in workbooks."""

import gzip
import json
import random
import re
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from leap.files.tables import workbooks
from leap.language.items import _named
from sail_leap import *
from sail_leap._cli import main

STAFF = [["team", "Name", "pay", "born"], ["lab", "ann", 3.5, date(1990, 5, 1)], [None, "bob", 4, None]]
AS_NAMES = {("ann", "team", "lab"), ("ann", "pay", "3.5"), ("ann", "born", "1990-05-01"), ("bob", "pay", "4")}
SUFFIXES = [".csv", ".tsv", ".txt", ".json", ".jsonl", ".xlsx"]


def workbook_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def write(path, rows):
    records = [json.dumps(dict(zip(rows[0], row, strict=True)), default=str) for row in rows[1:]]
    if path.suffix == ".xlsx":
        workbook_of(rows).save(path)
    elif path.suffix == ".json":
        path.write_text("[\n" + ",\n".join(records) + "]")
    elif path.suffix == ".jsonl":
        path.write_text("\n" + "\n".join(records))
    else:
        separator = {".csv": ",", ".tsv": "\t", ".txt": "|"}[path.suffix]
        path.write_text("\n".join(separator.join(str(cell or "") for cell in row) for row in rows))
    return path


def facts(path, **options):
    return {(o.name, a.name, getattr(v, "name", v)) for a, o, v in Store.load(path, **options)}


@pytest.fixture(params=SUFFIXES)
def table(request, tmp_path):
    """Writes rows in each format, with the row after the header on line 2."""
    return lambda rows: write(tmp_path / f"t{request.param}", rows)


@pytest.fixture
def text(tmp_path):
    def write_text(name, content):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return tmp_path / name

    return write_text


def test_each_cell_gives_a_triple(table):
    path = table(STAFF)
    assert facts(path, key="NAME") == AS_NAMES
    assert {value for _, _, value in facts(path, key="Name", literals="values")} == {
        "lab",
        3.5,
        4,
        date(1990, 5, 1),
    }
    (packed := path.with_name(path.name + ".gz")).write_bytes(gzip.compress(path.read_bytes()))
    assert facts(packed, key="name") == AS_NAMES


def test_each_format_may_hold_triples(table):
    assert facts(table([["object", "subject", "relation"], [41, "ann", "age"]])) == {("ann", "age", "41")}
    path = table([["kind", "from", "to", "since"], ["knows", "ann", "bob", 2019]])
    assert facts(path, columns="from,kind,to") == {("ann", "knows", "bob")}


def test_without_a_key_the_error_offers_one(table):
    with pytest.raises(FileError, match=r"'team', 'Name', 'pay', 'born'.*key='Name'"):
        Store.load(table(STAFF))
    with pytest.raises(FileError, match=r"key='who'"):
        Store.load(table([["who", "age"], ["ann", 41]]))
    with pytest.raises(FileError, match=r"no column 'Nmae'.*'team', 'Name'.*Did you mean 'Name'"):
        Store.load(table(STAFF), key="Nmae")


def test_a_row_without_a_key_is_refused_and_creates_no_item(table, fresh_name):
    name = fresh_name()
    with pytest.raises(FileError, match=r"line 3: the row has no 'id'"):
        Store.load(table([["id", "pay"], [name, 3], [None, 4]]), key="id")
    assert name not in _named


def test_rows_with_one_key_are_one_thing(table):
    with pytest.warns(UserWarning, match="lines 2 and 3 have the same key, 'ann'") as caught:
        found = facts(table([["id", "pay"], ["ann", 3], ["ann", 4]]), key="id")
    assert (found, caught[0].filename) == ({("ann", "pay", "3"), ("ann", "pay", "4")}, __file__)


def test_only_a_column_of_keys_is_warned_of_when_keys_are_numbers(table):
    assert len(facts(table([["id", "pay"], [1, 2], [2, 30]]), key="id", literals="values")) == 2
    with pytest.warns(UserWarning, match="a name as a subject"):
        facts(table([["id", "boss"], [1, 2], [2, 2]]), key="id", literals="values")


@pytest.mark.parametrize(
    ("content", "warning", "size"),
    [
        (",id,pay\n0,ann,3\n", "line 2: '0' is in a column without a heading", 1),
        ("id,pay,pay\nann,3,4\n", "several columns are headed 'pay'", 2),
        ("id,pay\nann,3\nid,pay\nbob,4\n", "line 3 repeats the header", 2),
        ("id,pay\nann,3\nTotal,3\n", "line 3: 'Total' was read as one more thing", 2),
        ("id\nann\n", "no column but the key", 0),
        ('id,team,town,pay\nann,lab,Ayr,3\nbob,",",4\n', "line 3: a pair of quotes", 5),
    ],
)
def test_an_odd_table_gets_a_warning(text, content, warning, size):
    with pytest.warns(UserWarning, match=warning):
        assert len(facts(text("t.csv", content), key="id")) == size


def test_slips_with_keys(text):
    path = text("t.csv", "Id,ID,pay\nann,1,3\nbob,2,1,200\n")
    for options, complaint in [
        ({"key": "id"}, "line 1: several columns are headed 'id'"),
        ({"key": "ID"}, "line 3: the row has 4 cells"),
        ({"key": " "}, "the key is empty"),
        ({"key": "ID", "columns": "a,b,c"}, "not both"),
    ]:
        with pytest.raises(FileError, match=complaint):
            Store.load(path, **options)
    with pytest.raises(TypeError, match="one column"):
        Store.load(path, key=["Id", "ID"])
    with pytest.raises(FileError, match="only a table has a key"):
        Store.load(text("t.nt", ""), key="id")
    with pytest.raises(FileError, match="can only be read"):
        Store().save(path.with_suffix(".json"))


def test_the_commands_take_a_key(table, capsys, tmp_path):
    path = str(table(STAFF))
    assert main(["query", path, "select max(?n) as ?most where pay(ANY, ?n)", "--key", "name"]) == 0
    assert capsys.readouterr() == ("most\n4\n", "")
    assert main(["convert", path, str(tmp_path / "out.csv"), "--key", "name"]) == 0
    assert facts(tmp_path / "out.csv") == AS_NAMES


# JSON


def test_what_json_values_become(text):
    content = """[{"id": 7, "tags": [" a ", ["b"], null], "home": {"town": "Oban", "at": {"x": 1.50}},
        "big": 1e5, "pets": [{"kind": "cat"}, {"kind": "dog"}], "ok": true, "no": NaN,
        "": "", "twice": 1, "twice": 2}, {}]"""
    found = {(a, v) for _, a, v in facts(text("t.json", content), key="id")}
    assert found == {
        *[("tags", "a"), ("tags", "b"), ("home.town", "Oban"), ("home.at.x", "1.50"), ("big", "1e5")],
        *[("pets.kind", "cat"), ("pets.kind", "dog"), ("ok", "true"), ("twice", "1"), ("twice", "2")],
    }
    assert ("Oban", "big", 1e5) in facts(text("t.json", content), key="home.town", literals="values")
    content = '{"subject": "ann", "relation": "likes", "object": ["tea", "jam"]}'
    assert facts(text("t.jsonl", content)) == {("ann", "likes", "tea"), ("ann", "likes", "jam")}


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("t.json", '[{"id": 1},\n{"id": 2,}]', "line 2: at column .* not valid JSON"),
        ("t.json", '[{"id": 1}\n{"id": 2}]', "line 2: .* comma"),
        ("t.json", '[{"id": 1}', "ends too soon"),
        ("t.json", '[{"id": 1}] x', "text follows"),
        ("t.json", "[\n[1, 2, 3]]", "line 2: a row must be an object"),
        ("t.json", '{"rows": []}', r"one object, with the members \['rows'\]"),
        ("t.json", '{"@context": {}}', r"\.jsonld"),
        ("t.json", '{"id": 1}\n{"id": 2}', r"\.jsonl\."),
        ("t.json", "", "an array of objects"),
        ("t.jsonl", '[{"id": 1}]', r"call it \.json"),
        ("t.jsonl", '{"id": [1, 2]}', "several values for its key"),
        ("t.jsonl", '{"id": 1, "a": ' + "[" * 101 + "]" * 101 + "}", "limit of 100"),
        ("t.jsonl", '{"id": 1, "a": ' + "[" * 100_000, "limit of 100"),
    ],
    ids=range(13),
)
def test_a_fault_in_json(text, name, content, complaint):
    with pytest.raises(FileError, match=complaint):
        Store.load(text(name, content), key="id")


# Workbooks


def test_what_a_workbooks_cells_become(tmp_path):
    row = [" ann\xa0", 7, 2.0, 1e-7, True, datetime(2024, 1, 31, 9, 30), "#N/A", "'=1"]
    book = workbook_of([["Staff"], [], ["id", *"abcdefg"], row])
    book.active["B4"].number_format = "000"
    book.active["XFD900"].number_format = "0.00"
    book.create_sheet("Empty")
    book.save(path := tmp_path / "t.xlsx")
    cells = [cell for _, _, cell in sorted(facts(path, key="id"))]
    assert cells == ["007", "2", "1e-07", "TRUE", "2024-01-31 09:30:00", "#N/A", "'=1"]
    assert {key for key, _, _ in facts(path, key="id")} == {"ann"}


def test_merged_cells_belong_to_each_of_their_rows(tmp_path):
    book = workbook_of([["Staff"], ["id", "team"], ["ann", "lab"], ["bob"], ["cy"]])
    book.active.merge_cells("A1:B1"), book.active.merge_cells("B3:B4")
    book.create_sheet("Old")["A1"] = "id"
    book.save(path := tmp_path / "t.xlsx")
    with pytest.warns(UserWarning, match="only its first sheet was read, and not 'Old'"):
        assert facts(path, key="id") == {("ann", "team", "lab"), ("bob", "team", "lab")}
    with pytest.raises(FileError, match="If the table is in 'Old', move that first"):
        Store.load(path, key="name")


def edited(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], changes = re.subn(old, new, parts[sheet])
    assert changes
    with zipfile.ZipFile(copy := path.with_name("edited.xlsx"), "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return copy


def test_a_formula_gives_its_saved_result(tmp_path):
    path = write(tmp_path / "t.xlsx", [["id", "pay"], ["ann", "=1+2"]])
    with pytest.raises(FileError, match="line 2: the formula in B2 has no result"):
        Store.load(path, key="id")
    assert facts(edited(path, rb"<v ?/>|<v></v>", b"<v>3</v>"), key="id") == {("ann", "pay", "3")}
    assert facts(edited(path, b'r="B2"', b'r="B2" t="str"'), key="id") == set()


def test_the_size_that_a_sheet_claims_is_not_trusted(tmp_path):
    path = write(tmp_path / "t.xlsx", STAFF)
    assert facts(edited(path, b'ref="A1:D3"', b'ref="A1"'), key="name") == AS_NAMES


def test_a_damaged_or_huge_workbook_is_refused(tmp_path, monkeypatch):
    data = write(path := tmp_path / "t.xlsx", STAFF).read_bytes()
    rng = random.Random(1)
    for _ in range(30):
        at = rng.randrange(len(data))
        path.write_bytes(rng.choice([data[:at], data[:at] + b"?" + data[at + 1 :]]))
        try:
            assert facts(path, key="name") == AS_NAMES
        except FileError as error:
            assert "damaged" in str(error)
    path.write_bytes(b"\xd0\xcf\x11\xe0 and so on")
    with pytest.raises(FileError, match="password"):
        Store.load(path)
    path.write_bytes(data)
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED", 1000)
    with pytest.raises(FileError, match="limit of 1,000 bytes"):
        Store.load(path, key="name")


# A forgotten `with`


@pytest.mark.parametrize(
    "search",
    [
        lambda pay: list(foreach(lambda who, n: pay(who, n))),
        lambda pay: count(lambda a, n: Triple(a, item("ann"), n)),
        lambda pay: values_of(pay, item("ann")),
        lambda pay: bool(pay(ANY, ANY)),
        lambda pay: attributes_of(item("ann"), ANY),
        lambda pay: first(lambda n: rule(lambda n: pay(ANY, n))(n)),
    ],
)
def test_a_search_of_the_empty_store_after_a_load_gets_one_warning(tmp_path, search):
    path, pay = write(tmp_path / "t.csv", STAFF), item("pay")
    Store.load(path, key="name")
    with pytest.warns(UserWarning, match="empty store.*with Store.load.*make_current") as caught:
        assert not search(pay) and not search(pay)
    assert [warning.filename for warning in caught] == [__file__]
    with Store.load(path, key="name"):
        assert search(pay)
    assert not search(pay)
    current_store().update(Store.load(path, key="name"))
    assert search(pay)
