import csv
import gzip
import os
import random
import tracemalloc
import warnings
from datetime import UTC, datetime

import pytest

from leap.language.items import _named
from sail_leap import *

ROWS = [("t-ann", "t-father", "Zoë Müller"), ("007", "t-age", "1.50")]
BODY = "t-ann,t-father,Zoë Müller\n007,t-age,1.50\n"
HEADED = "subject,relation,object\n" + BODY


@pytest.fixture
def load(tmp_path):
    def rows_in(content, name="t.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return sorted((o.name, a.name, v.name) for a, o, v in Store.load(tmp_path / name, **options))

    return rows_in


def reordered(header, order):
    return header + "\n" + "".join(",".join(row[at] for at in order) + "\n" for row in ROWS)


@pytest.mark.parametrize("name", ["t.csv", "T.TSV", "t.txt"])
@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "text",
    [
        BODY,
        BODY.strip(),
        HEADED.replace("\n", "\r"),
        "\n,,\n" + HEADED.replace("\n", ",\r\n \r\n"),
        HEADED.replace(",", " , "),
        '"' + HEADED.strip().replace(",", '","').replace("\n", '"\n"') + '"',
        '"Our" family\nExported,2024\n\n' + HEADED,
        "Family,,\n" + HEADED,
        "sep=,\n" + BODY,
        reordered("Subject,PREDICATE,object", (0, 1, 2)),
        reordered("tail,head,relation", (2, 0, 1)),
        reordered("source,target,relation", (0, 2, 1)),
        reordered("attribute,object,value", (1, 0, 2)),
        reordered("value,attribute,subject", (2, 1, 0)),
        reordered(":START_ID,:END_ID,:TYPE", (0, 2, 1)),
        reordered(":TYPE,to:END_ID(Person),from:START_ID(Person)", (1, 2, 0)),
        reordered("?o,?s,?p", (2, 0, 1)),
        reordered("s,p,o", (0, 1, 2)),
        reordered("?subject,?predicate,?object", (0, 1, 2)),
        reordered("~from,~to,~label", (0, 2, 1)),
        reordered("node1,label,node2", (0, 1, 2)),
        reordered("From,To,Relationship", (0, 2, 1)),
        "\xa0" + HEADED.replace(",", "\u202f,\xa0").replace("\n", "\u200b\n"),
    ],
)
def test_each_way_of_saving_gives_the_same_store(load, text, separator, name):
    assert load(text.replace(",", separator), name) == sorted(ROWS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    assert load(HEADED.encode(encoding)) == sorted(ROWS)


@pytest.mark.parametrize(
    "name", ["café señor", "Crème brûlée à São João", "Straße, 5 €", "Tromsø", "l\u2019été", "20 °C", "ÉCOLE"]
)
def test_western_text_needs_no_warning(load, name):
    assert load(f"a\tb\t{name}".encode("cp1252")) == [("a", "b", name)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[(name, "cp1250") for name in ("Łódź", "Dvořák", "Gdańsk", "Petrović", "Čech", "Győr", "Bacău")],
        *[(name, "cp1251") for name in ("да", "Москва", "Иван Петров")],
        *[("Doğan", "cp1254"), ("Αθήνα", "cp1253"), ("東京", "cp932"), ("北京", "gbk"), ("서울", "cp949")],
        *[("café", "mac_roman"), ("Müller", "mac_roman"), ("café", "cp850"), ("Müller", "cp850")],
    ],
)
def test_another_code_page_is_never_misread_in_silence(load, name, encoding):
    data = f"a,b,c\na,b,{name}\n".encode(encoding)
    expected = sorted([("a", "b", "c"), ("a", "b", name)])
    assert load(data, encoding=encoding) == expected
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            assert load(data) == expected and encoding in str(caught[0].message)
        except FileError as error:
            assert "line 2" in str(error) and "encoding" in str(error)


def test_enough_text_singles_out_its_code_page(load):
    text = "Москва столица страна Россия находится город население человек отец сестра работает"
    names = text.split()
    with pytest.warns(UserWarning, match="cp1251"):
        rows = load("".join(f"a,b,{name}\n" for name in names).encode("cp1251"))
    assert rows == sorted(("a", "b", name) for name in names)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (HEADED + "a,b\n", "line 4: the row is short"),
        ('a,b,"c\r\nd"\re,f\n', "line 3: the row is short"),
        ("Title\n" + BODY, "line 1: .* A title needs a header"),
        (BODY + "a,,c", "line 3: the relation is empty"),
        (HEADED + "a,b,c,d", "line 4: the row has 4 cells"),
        (BODY + 'a,b,"c\nd,e,f\n', "line 3: a quote opens"),
        ('a,b,"c,d"e', "line 1: text follows"),
        ("1,5;weighs;2,5\n", "line 1: .* commas or by semicolons"),
        ("a,b,c\n" + HEADED, "line 1: this could be a triple"),
        ("subject,verb,object\n" + BODY, "line 1: .* looks like a header"),
        ("From,To,km\nyork,leeds,40\n", "line 1: .* looks like a header"),
        ("head,head,relation,tail\n", "line 1: .* two columns"),
        ("?who,?how,?whom\n" + BODY, "line 1: .* looks like a header"),
        (BODY + "a,b," + "c" * 1_000_000, "line 3: .* limit"),
        (BODY + 'a,b,"' + "c\n" * 600_000 + '"', "line 3: .* within 1,000,000"),
    ],
    ids=range(15),
)
def test_a_fault_is_given_with_file_line_and_cause(load, text, complaint):
    with pytest.raises(FileError, match=f"t.csv, {complaint}"):
        load(text)


def test_a_refused_table_creates_no_item(load, fresh_name):
    name = fresh_name()
    with pytest.raises(FileError):
        load(f"{name},b,c\nshort")
    assert name not in _named


def test_the_commoner_separator_does_not_win(load):
    assert load("a,b,c\td\te,f,g\n", "t.tsv") == [("a,b,c", "d", "e,f,g")]
    assert load("1,5;weighs;2,5\n1;weighs;2\n") == [("1", "weighs", "2"), ("1,5", "weighs", "2,5")]


@pytest.mark.parametrize(
    "text",
    [
        "| subject | relation | object |\n|---|:---:|---|\n| ann | likes | tea, hot |\n",
        " s   | p     | o\n-----+-------+---\n ann | likes | tea, hot\n",
        "+-----+-------+\n| ann | likes | tea, hot |\n+-----+-------+\n",
    ],
)
def test_a_table_may_be_drawn_with_bars(load, text):
    assert load(text) == [("ann", "likes", "tea, hot")]


def test_bars_give_way_to_any_other_separator(load):
    assert load("ann,likes,tea|jam\n") == [("ann", "likes", "tea|jam")]
    with pytest.warns(UserWarning, match="commas or by bars"):
        assert load("ann,likes,tea|jam|egg\n") == [("ann", "likes", "tea|jam|egg")]


@pytest.mark.parametrize(
    "text",
    [
        "package,relationship,dependency\noven,needs,flue\n",
        "Name,age,town\nann,old,Oban\n",
        "who,years,town\nann,41,Oban\n",
        "thing,how,other\noven,needs,flue\nflue,needs,brick\n",
        "city,country,continent\nLima,Peru,America\nOslo,Norway,Europe\nSuva,Fiji,Oceania\n",
    ],
)
def test_a_probable_header_gets_a_warning(load, text):
    with pytest.warns(UserWarning, match="line 1: .* may be a header.*key="):
        rows = load(text)
    assert load(text, columns="subject,relation,object") == rows


def test_a_first_row_like_the_others_gets_none(load):
    assert len(load("ann,name,Ann\nann,age,41\nbob,age,9\nbob,likes,tea\n")) == 4
    assert len(load("a,b,c\ns,p,o\n")) == 2


@pytest.mark.parametrize(
    "text",
    [
        'nut,size,small\nsign,reads,"Open\nbolt,size,big\npipe,size,12"\n',
        'ann,likes,tea\nbob,",jam\ncy,",egg\n',
        'ann,likes,tea\nbob,likes,"\ncy,likes,"\n',
    ],
)
def test_quotes_that_swallow_rows_get_a_warning(load, text):
    with pytest.warns(UserWarning, match="line 2: a pair of quotes"):
        load(text)
    assert len(load('a,b,"Dear all,\nyes, no, maybe."\n')) == 1


def test_a_special_space_that_is_kept_gets_a_warning(load):
    with pytest.warns(UserWarning, match="special space"):
        assert load("subject,relation,object\na,b,ford\xa0\n") == [("a", "b", "ford\xa0")]  # As once saved.
    with pytest.warns(UserWarning, match="special space"):
        load("New York,in,USA\nNew\xa0York,in,America\n")


def test_quotes_inside_a_name_stay(load):
    assert load('"Buzz" Aldrin\thas\t5" disk\n') == [('"Buzz" Aldrin', "has", '5" disk')]


def test_columns(load):
    assert load("r,x,s,o", columns="relation,_,subject,object") == [("s", "r", "o")]
    assert load("a,o,v", columns=("attribute", "object", "value")) == [("o", "a", "v")]
    assert load("To,From,Day,Kind\no,s,1,r", columns=["from", "kind", "to"]) == [("s", "r", "o")]
    assert load(HEADED, columns="subject,relation,object") == sorted(ROWS)
    for columns, cause in [("object,relation,subject", "contradicts"), ("a,b,c", "no header"), ("a", "role")]:
        with pytest.raises(FileError, match=cause):
            load(HEADED, columns=columns)


def test_what_is_left_out_or_looks_alike_gets_a_warning(load):
    with pytest.warns(UserWarning, match="'source'") as caught:
        assert load("subject,relation,object,source\ns,r,o,census") == [("s", "r", "o")]
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="two items"):
        load("Zoë,is,Zoe\u0308")


@pytest.mark.parametrize(
    "term", [30, "text", None, new(), (1,), item(""), item("\0"), item("x" * 10**6)], ids=range(8)
)
def test_a_term_that_a_cell_would_change_is_refused(tmp_path, store_of, term):
    with pytest.raises(FileError, match=r"t-has.*does not fit a table"):
        store_of((item("t-has"), item("t-ann"), term)).save(tmp_path / "t.tsv")
    assert not list(tmp_path.iterdir())


def test_a_datum_that_is_left_behind_gets_a_warning(tmp_path, store_of, fresh_name):
    it = item(fresh_name(), 3)
    with pytest.warns(UserWarning, match=f"datum of {it}"):
        store_of((it, it, it)).save(tmp_path / "t.csv")


def test_bad_paths_and_options(tmp_path):
    (tmp_path / "folder.csv").mkdir()
    for name, cause in [("none.csv", "No such file"), ("folder.csv", "ordinary file"), ("a.xls", "suffix")]:
        with pytest.raises(FileError, match=cause):
            Store.load(tmp_path / name)
    with pytest.raises(FileError, match="Cannot write"):
        Store().save(tmp_path / "none" / "a.csv")
    with pytest.raises(FileError, match="no text encoding 'hex'"):
        Store.load("a.csv", encoding="hex")
    with pytest.raises(TypeError, match="path"):
        Store.load(3)


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "t.csv").write_text("old")
    path.chmod(0o444)
    if os.access(path, os.W_OK):  # Root may write anything.
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(FileError, match="read-only"):
        Store().save(path)
    assert path.read_text() == "old"


PIECES = [*'"",,;\t\r\n  \'=+-@\\é\ufeff\x1b\u2028\xa0', "t-x", "subject", "relation", "object", "sep="]


@pytest.mark.filterwarnings("ignore:.*(a pair of quotes|special space)")  # Such names look like slips.
@pytest.mark.parametrize(("suffix", "separator"), [(".csv", ","), (".tsv", "\t")])
def test_fuzzed_names_come_back_and_are_no_formulas(tmp_path, store_of, suffix, separator, rounds=60):
    rng, path = random.Random(3), tmp_path / f"t{suffix}"
    for _ in range(rounds):
        names = [item("".join(rng.choices(PIECES, k=rng.randint(1, 4)))) for _ in range(30)]
        store = store_of(*zip(names[::3], names[1::3], names[2::3], strict=True))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* not the datum of")  # Another test may have left one.
            store.save(path)
        assert list(Store.load(path)) == list(store)
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.reader(file, delimiter=separator, strict=True))
        assert list(map(len, rows)) == [3] * (len(store) + 1)
        assert not any(
            cell.lstrip(" ").startswith(tuple("=+-@")) or cell[0] in "\t\r" for r in rows for cell in r
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_fuzzed_text_gives_an_error_or_whole_names(load, rounds=500):
    rng = random.Random(4)
    for _ in range(rounds):
        text = list(rng.choice([BODY, HEADED]).replace(",", rng.choice(",;\t")))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text[at : at + rng.randrange(2)] = rng.choice([*PIECES, "\0", "Ж"])
        data = "".join(text).encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        try:
            rows = load(data, rng.choice(["t.csv", "t.tsv"]))
        except FileError as error:
            assert "line" in str(error)
        else:
            assert all(name for row in rows for name in row)


@pytest.mark.parametrize("header", ["Object,Relation,Subject", "from,to,weight"])
@pytest.mark.parametrize("titles", [49, 50, 60, 5000])
def test_a_header_below_many_titles_is_not_data(tmp_path, header, titles):
    (tmp_path / "t.csv").write_text("Report,page,one\n" * titles + f"{header}\nann,knows,bob\n")
    with pytest.raises(FileError, match=f"line {titles + 1}"):
        Store.load(tmp_path / "t.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_gzipped_table(tmp_path, load, encoding):
    assert load(gzip.compress(HEADED.encode(encoding)), "t.csv.gz") == sorted(ROWS)
    Store.load(tmp_path / "t.csv.gz").save(tmp_path / "out.csv.gz")
    assert sorted(gzip.decompress((tmp_path / "out.csv.gz").read_bytes()).decode().splitlines()) == sorted(
        HEADED.splitlines()
    )


def size_and_peak(path):
    Store.load(path)  # So that the imports are done.
    tracemalloc.start()
    return len(Store.load(path)), tracemalloc.get_traced_memory()[1]


def test_a_long_table_is_not_held_in_memory(tmp_path, alone):
    (path := tmp_path / "t.csv").write_text(f"{'é' * 200},{'r' * 200},{'o' * 200}\n" * 20_000, "utf-8")
    size, peak = alone(size_and_peak, str(path))
    assert size == 1
    assert peak < path.stat().st_size / 2


@pytest.fixture
def values_in(tmp_path):
    def objects(*cells, separator=","):
        rows = [separator.join([f"t-{at:02}", "t-value", f'"{cell}"']) for at, cell in enumerate(cells)]
        (tmp_path / "t.csv").write_text("\n".join(rows), "utf-8")
        store = Store.load(tmp_path / "t.csv", literals="values")
        return [
            v.name if isinstance(v, Item) else v for _, _, v in sorted(store, key=lambda t: t.object.name)
        ]

    return objects


def test_numbers_and_iso_dates_become_values(values_in):
    cells = [
        "0",
        "-12",
        "'-5",
        "1.50",
        "1.234",
        "1e-05",
        "2020-01-31",
        "2020-01-31 09:00",
        "2020-01-31T09:00Z",
    ]
    nine = datetime(2020, 1, 31, 9)
    expected = [0, -12, -5, 1.5, 1.234, 1e-05, nine.date(), nine, nine.replace(tzinfo=UTC)]
    assert repr(values_in(*cells)) == repr(expected)
    names = ["007", "2E10", "1_000", "nan", "inf", "1.0e999", "true", "\u0661\u0662", "2020-W05"]
    assert values_in(*names) == names


@pytest.mark.parametrize(
    "cell", ["1,200", "1,5", "01/02/2024", "31.01.2024", "31 Jan 2024", "2021-02-29", "$9", "5%", "+44"]
)
def test_a_cell_that_could_be_misread_stays_a_name(values_in, cell):
    with pytest.warns(UserWarning, match="stays a name"):
        assert values_in(cell, "3") == [cell, 3]


def test_a_point_may_separate_thousands_where_commas_are_decimal(values_in):
    with pytest.warns(UserWarning, match="1 more stay names"):
        assert values_in("1.234", "1,5", "0.125") == ["1.234", "1,5", 0.125]
    with pytest.warns(UserWarning, match="'1.234' stays a name"):
        assert values_in("1.234", "1.5", separator=";") == ["1.234", 1.5]


def test_only_objects_become_values(tmp_path):
    (tmp_path / "t.csv").write_text("1,2,3\n3,2,1\n")
    with pytest.warns(UserWarning, match="a value as an object, but a name as a subject"):
        store = Store.load(tmp_path / "t.csv", literals="values")
    assert set(store) == {item("2")(item("1"), 3), item("2")(item("3"), 1)}
