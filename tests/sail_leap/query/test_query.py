"""`sail query` and `sail convert`, as commands."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from sail_leap import *
from sail_leap._cli import main

FAMILY = """\
q-ann,father,q-bob
q-bob,father,q-cy
q-di,father,q-bob
q-ann,mother,q-eve
q-ann,age,9
q-bob,age,40.5
q-cy,age,070
q-eve,age,unknown
Ann Lee,says,=1+1
Ann Lee,owes,-5
ANY,says,[red]\x1b[2J
"""
SAIL = [sys.executable, "-m", "sail_leap"]


@pytest.fixture(autouse=True)
def family(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "f.csv").write_text(FAMILY)


@pytest.fixture
def sail(capsys):
    def run_command(*arguments, status=0):
        assert main(arguments) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run_command


@pytest.mark.parametrize(
    ("query", "answers"),
    [
        ("father(?c, ?p) & father(?p, ?g)", "c p g;ann bob cy;di bob cy"),
        ("father(?_c, ?p)", "p;bob;cy"),
        ("father(ANY, ?p)", "p;bob;cy"),
        ("father(q-ann, ?p) | mother(q-ann, ?p) | father(q-di, ?p)", "p;bob;eve"),
        ("~father(?p, ANY) & age(?p, ANY)", "p;cy;eve"),
        ("age(?p, ANY) & ~(father(?p, ?f) & father(?f, ANY))", "p;bob;cy;eve"),
        ("?n > 10 & age(?p, ?n)", "p n;bob 40.5;cy 070"),
        ("age(?p, ?_n) & ?_n = 7e+1", "p;cy"),
        ("age(?p, ?_n) & (?_n<=9 | ?_n >= a)", "p;ann;eve"),
        ("age(?p, 070)", "p;cy"),
        ("age(?p, 70)", "p"),
        ("father(?a, ?_p) & father(?b, ?_p) & ?a != ?b", "a b;ann di;di ann"),
        ("father+(q-ann, ?a)", "a;bob;cy"),
        ("father+(?d, q-cy)", "d;ann;bob;di"),
        ("?r+(q-di, ?a)", "r a;father bob;father cy"),
        ("ANY+(q-di, ?a)", "a;070;40.5;bob;cy"),
        ("father*(q-ann, ?a)", "a;ann;bob;cy"),
        ("father*(?d, q-eve)", "d;eve"),
        ("?r*(q-di, ?a) & ?r < g", "r a;age di;father bob;father cy;father di"),
        ("father(?c, ?_) & age(?c, ?_)", "c;ann;bob"),
        ("?r('Ann Lee', ?x)", "r x;owes -5;says '=1+1"),
        ('?r("\\u0041NY", ANY)', "r;says"),
        ("father(q-ann, q-bob)", "true"),
        ("~father(ANY, q-bob)", "false"),
    ],
)
def test_answers(sail, query, answers):
    header, *rows = sail("query", "f.csv", query).replace("q-", "").replace("\t", " ").splitlines()
    assert ";".join([header, *sorted(rows)]) == answers


def test_names_also_match_values(sail):
    has, thing = items("q-has q-thing")
    values = [30, "30", item("30"), True, "Ann", None, has(thing, 2.5), (1, "x"), float("inf")]
    current_store().update((has, -number, value) for number, value in enumerate(values, 1))
    current_store().save("v.leap")

    def found(query):
        return [row["x"] for row in json.loads(sail("query", "v.leap", query, "--format", "json"))]

    assert sorted(found("q-has(?x, 30)")) == [-3, -2, -1]
    assert sorted(found("q-has(?x, '30')")) == [-3, -2]
    assert found("q-has(?x, ?_v) & ?_v == true") == found("q-has(?x, true)") == [-4]
    assert found("q-has(ANY, q-has(q-thing, ?x))") == [2.5]
    assert found("q-has(ANY, ?x)") == [
        "30",
        None,
        True,
        30,
        "inf",
        "30",
        "Ann",
        [1, "x"],
        "q-has(q-thing, 2.5)",
    ]
    assert found("q-has(?x, ?x)") == []


def test_rdf(sail, tmp_path):
    (tmp_path / "g.ttl").write_text('<q:a> <q:size> 1.50, 3 ; <http://e/#label> "chat"@fr-CA .')
    assert sail("query", "g.ttl", "<q:size>(?x, ?n) & ?n > 1", "--count") == "2\n"
    assert sail("query", "g.ttl", 'ANY(?x, "chat"@fr-CA) & ANY(?x, ?_l) & ?_l == chat') == "x\nq:a\n"
    assert "Did you mean http://e/#label?" in sail("query", "g.ttl", "rdfs:label(?x, ?y)", status=2)


def test_options(sail):
    query = ("query", "f.csv", "age(?p, ?n)")
    assert sail(*query, "--count") == "4\n"
    assert sail(*query, "--count", "--limit", "3") == "3\n"
    assert sail(*query, "--limit", "1", "--format", "csv") == "p,n\nq-ann,9\n"
    assert sail(*query, "--limit", "0", "--format", "json") == "[]\n"
    assert "age(?p, ?n)  scan of the attribute" in sail(*query, "--explain")


@pytest.mark.parametrize(
    ("query", "complaint"),
    [
        ("", "column 1: expected a name"),
        ("father(?a ?b)", "column 11: expected ','"),
        ("father(?a, ?b", "column 14: expected ')', but found the end"),
        ("father(?a)", "attribute(object, value)"),
        (
            "father(?a, ?b)\n and age(?a, ?n)",
            "line 2, column 2: expected '&' or '|', but found 'and'. Write &",
        ),
        ("father(Ann Lee, ?b)", "Put quotes"),
        ("father('Ann, ?b)", "not closed"),
        ("father('a\\b', ?b)", "column 10: this is no escape"),
        ("__import__('os').system('true')", "column 16"),
        (
            "age(?a, ?n) & fathr+(?a, ?b)",
            "column 15: no triple has the attribute 'fathr'. Did you mean father?",
        ),
        ("xyz(?a, ?b)", "The file has "),
        ("age(?a, ?n) & ?m > 3", "column 15: nothing is sure to bind ?m"),
        ("age(?a, ?n) & ?n > ANY", "ANY has no value"),
        ("father(?a, ?b) | mother(?a, ?c)", "column 12: ?b is bound on only one side"),
        ("age(?a, ?_) & ?_ > 3", "nor has ?_"),
        ("father/age(?a, ?b)", "Write each step as a triple"),
        ("father{2}(?a, ?b)", "Write each step as a triple"),
        ("father{1,2}(?a, ?b)", "a*(?x, ?y) for any number"),
        ("father?(?a, ?b)", "a*(?x, ?y) for any number"),
        ("father(?a, ?b)+", "a+(?x, ?y) for one or more"),
        ("father++(?a, ?b)", "a+(?x, ?y) for one or more"),
        ("^father(?a, ?b)", "swap the two sides, as in father(?y, ?x)"),
        ("(father|mother)(?a, ?b)", "a whole triple on each side"),
        ("*(?a, ?b)", "write ANY"),
        ("age(?a, ?n > 3)", "A comparison stands alone"),
        ("age(?a, ?n) & 3 < ?n < 9", "A comparison stands alone"),
        ("age(?a, ?n) & ?n + 1 > 3", "no arithmetic"),
        ("age(?a, ?n) & ?n <> 3", "Write != for <>"),
        ("age(?a, ?n) & ?n.datum > 3", "the variable itself"),
        ("age(?a, ?n) & ?n > 1,000", "without commas"),
        ("age(?a, ?my-n)", "only letters, digits and _"),
        ("age(?a, ?n).", "Leave it out"),
        ("age(?a, ?n) age(?b, ?n)", "Join conditions with &"),
        ("?a father ?b", "attribute(object, value)"),
        ("SELECT ?a WHERE { ?a father ?b }", "only its conditions"),
        ("says(“Ann Lee”, ?b)", "straight quotes"),
        ("'father(?a, ?b)'", "In cmd.exe"),
        ("~" * 5000 + "age(?a, ?b)", "nested 30 deep"),
        ("&".join(["age(?a, ?b)"] * 201), "200 triples"),
        ("(" * 30_000, "20,000 characters"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_pointed_at(sail, query, complaint):
    assert complaint in sail("query", "f.csv", query, status=2)


def test_the_caret_stands_under_the_fault(sail):
    assert sail("query", "f.csv", "父(?a;?b)", status=2).splitlines()[1:] == ["  父(?a;?b)", "       ^"]


@pytest.mark.parametrize(
    "query",
    [
        " & ".join(f"father(?x{n}, ?y) & age(?y, ?z{n})" if n < 2 else "age(?y, ANY)" for n in range(198)),
        " | ".join(["father(?x, ?y)"] * 200),
        "age(?x, ?y) & " + "~" * 28 + "father(?x, ?z)",
        "age(?x, ?y) & (father(?x, ANY) | " * 14 + "age(?x, ?y)" + ")" * 14,
        ("age(?x, ?y) & " * 8 + "~(") * 14 + "age(?x, ?y)" + ")" * 14,
    ],
    ids=range(5),
)
def test_queries_at_the_limits_run(sail, query):
    assert int(sail("query", "f.csv", query, "--count")) > 0


def test_an_unknown_name_gets_a_note(capsys):
    assert main(["query", "f.csv", "father(q-an, ?p)"]) == 0
    assert capsys.readouterr() == ("p\n", "note: nothing in the file is named 'q-an'. Did you mean q-ann?\n")


@pytest.mark.parametrize(
    ("query", "doubt"),
    [
        ("age(?p, ?n) & ?n > 10", "'unknown' is neither less nor greater than '10'"),
        ("age(?p, ?n) & n == 9", "For the variable, write ?n"),
        ("age(?p, _)", "write ANY"),
        ("age(?p, 70)", "& ?n == 70"),
        ("~father(?p, ANY)", "?p stands only under a ~"),
    ],
)
def test_a_likely_slip_gets_a_note(capsys, query, doubt):
    assert main(["query", "f.csv", query]) == 0
    assert doubt in capsys.readouterr().err


def test_a_sound_query_gets_no_note(capsys):
    assert main(["query", "f.csv", "owes(?p, ?n) & ?n < 0 & ?p != 'n' & ~father(?p, ?f)"]) == 0
    assert capsys.readouterr() == ("p\tn\nAnn Lee\t-5\n", "")


def test_swapped_arguments_and_an_empty_file(sail, tmp_path):
    assert "the file comes first" in sail("query", "age(?p, ?n)", "f.csv", status=2)
    (tmp_path / "empty.csv").touch()
    assert "The file has no triples." in sail("query", "empty.csv", "age(?p, ?n)", status=2)


def test_convert(sail):
    for source, target in [("f.csv", "f.leap"), ("f.leap", "f.ttl"), ("f.ttl", "F.TSV")]:
        assert sail("convert", source, target) == ""
    assert list(Store.load("F.TSV")) == list(Store.load("f.csv"))
    assert "suffix" in sail("convert", "none.csv", "f.xlsx", status=2)
    assert "No such file" in sail("convert", "none.csv", "f.nt", status=2)
    assert "no folder" in sail("convert", "none.csv", "absent/f.nt", status=2)
    assert "another name" in sail("convert", "f.csv", "./f.csv", status=2)


def test_file_options(sail, tmp_path):
    (tmp_path / "r.csv").write_bytes("q-in,Пляж,q-x".encode("cp1251"))
    options = ("--columns", "relation,subject,object", "--encoding", "cp1251")
    assert sail("query", "r.csv", "q-in(?a, q-x)", *options) == "a\nПляж\n"


def test_a_terminal_gets_progress_and_a_table_of_plain_text():
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80"}
    command = [*SAIL, "query", "f.csv", "says(?who, ?what)"]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # This is how a terminal ends on Linux.
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert all(part in shown.decode() for part in ("Loading f.csv", "─", r"[red]\x1b[2J", "2 answers"))
    assert b"\x1b[2J" not in shown


@pytest.mark.parametrize("form", ["tsv", "table"])
def test_a_closed_pipe_ends_quietly(form):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*SAIL, "query", "f.csv", "ANY(?a, ?b) & ANY(?c, ?d) & ANY(?e, ?f)", "--format", form]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_gets_a_message():
    with open("/dev/full", "w") as full:
        result = subprocess.run([*SAIL, "query", "f.csv", "age(?a, ?b)"], stdout=full, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (2, b"sail query: No space left on device.\n")


def test_rdf_dates_compare_as_instants(sail, tmp_path):
    kind = "^^<http://www.w3.org/2001/XMLSchema#dateTime>"
    (tmp_path / "g.ttl").write_text(
        f'<q:a> <q:at> "2020-01-01T00:30:00+01:00"{kind} . <q:b> <q:at> "2019-12-31T23:45:00Z"{kind} .'
    )
    for test in [
        "<q:at>(ANY, ?_u) & ?_t < ?_u",
        '?_t < "2019-12-31T23:40:00Z"',
        f'?_t == "2019-12-31T23:30:00Z"{kind}',
    ]:
        assert sail("query", "g.ttl", f"<q:at>(?x, ?_t) & {test}") == "x\nq:a\n"
    assert sail("query", "g.ttl", "<q:at>(?x, ?t) & ?t < 2020-01-01", "--count") == "2\n"
    assert sail("query", "g.ttl", "<q:at>(?x, ?t) & ?t > 5", "--count") == "0\n"


@pytest.mark.parametrize("arguments", [("query", "g.nt", "?r(?s, ?o)"), ("convert", "g.nt", "g.leap")])
def test_running_out_of_memory_is_one_line(sail, tmp_path, monkeypatch, arguments):
    def exhausted(*_):
        raise MemoryError

    (tmp_path / "g.nt").write_text("<q:a> <q:b> <q:c> .")
    monkeypatch.setattr("leap.files.rdf.nodes.Nodes.numbers_of", exhausted)
    assert sail(*arguments, status=2).startswith(f"sail {arguments[0]}: out of memory.")
