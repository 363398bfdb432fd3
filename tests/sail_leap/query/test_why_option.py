"""sail query --why."""

import pytest

from sail_leap._cli import main

FAMILY = "ann,father,bob\neve,father,bob\nbob,father,cid\nbob,age,50\nann,mail,home\n"


@pytest.fixture
def reasons(tmp_path, capsys):
    def lines(query, *options):
        (tmp_path / "f.csv").write_text("subject,relation,object\n" + FAMILY)
        assert main(["query", str(tmp_path / "f.csv"), query, "--why", "--literals", "values", *options]) == 0
        return ";".join(capsys.readouterr().out.splitlines())

    return lines


@pytest.mark.parametrize(
    ("query", "lines"),
    [
        ("father(ann, bob)", "true;  father(ann, bob)"),
        ("father(?_c, ?p) & age(?p, ANY)", "?p = bob;  father(ann, bob);  age(bob, 50)"),
        (
            "father+(ann, ?a) & ~age(?a, ANY)",
            "?a = cid;  father+(ann, cid);    father+(ann, bob);      father(ann, bob);    father(bob, cid);"
            "  ~age(cid, ANY)",
        ),
        (
            "father(?c, bob) & optional(mail(?c, ?m)) order by ?c desc",
            "?c = eve, ?m = empty;  father(eve, bob);  ~mail(eve, ?m);"
            "?c = ann, ?m = home;  father(ann, bob);  mail(ann, home)",
        ),
        (
            "select ?p, count(*) as ?n where father(?c, ?p) having ?n > 1",
            "?p = bob, ?n = 2;  match 1;    father(ann, bob);  match 2;    father(eve, bob)",
        ),
        ("select count(*) as ?n where father(cid, ?p)", "?n = 0;  no match;    but not father(cid, ?p)"),
        ("age(?p, ?n) & ?n > 60", "no match;  age(bob, 50);  but not (50 > 60)"),
        ("age(?p, ?n) offset 1", "no answer: having, offset or limit leaves out all the matches"),
    ],
)
def test_each_answer_comes_with_its_reason(reasons, query, lines):
    assert reasons(query) == lines


def test_it_stops_at_the_limit(reasons):
    assert reasons("father(?c, bob) order by ?c", "--limit", "1") == "?c = ann;  father(ann, bob)"


def test_it_has_no_other_format(capsys):
    assert main(["query", "f.csv", "a(?x, ?y)", "--why", "--format", "json"]) == 2
    assert "takes no --format" in capsys.readouterr().err
