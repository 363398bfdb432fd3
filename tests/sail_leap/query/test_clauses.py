"""Prefixes, optional parts, groups and sorting in `sail query`."""

import csv
import io
import json
import random
import sqlite3
from contextlib import closing

import pytest

from sail_leap._cli import main

STAFF = """\
c-ann,works,lab
c-bob,works,lab
c-cy,works,shop
c-di,works,yard
c-ann,pay,0.1
c-bob,pay,0.1
c-cy,pay,10
c-ann,born,1990-05-01
c-bob,born,1985-01-31T09:00+01:00
c-bob,mail,b@x
c-cy,optional,c-di
c-cy,select,c-ann
"""
SCHEMA = """@prefix s: <https://s/> . @prefix : <http://e/> . @prefix q: <http://q/> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
s:Cafe rdfs:subClassOf s:Place . s:Place rdfs:subClassOf s:Thing . <q:a> :on "2020-01-31"^^xsd:date ."""


@pytest.fixture
def ask(tmp_path, capsys):
    def answer(query, *options, text=STAFF, name="f.csv", status=0):
        (tmp_path / name).write_text(text)
        assert main(["query", str(tmp_path / name), query, "--format", "csv", *options]) == status
        out, answer.err = capsys.readouterr()
        return answer.err if status else ";".join(out.replace("c-", "").splitlines())

    return answer


@pytest.mark.parametrize("literals", ["exact", "values"])
@pytest.mark.parametrize(
    ("query", "answers"),
    [
        ("works(?p, lab) & optional(mail(?p, ?m)) order by ?p", "p,m;ann,;bob,b@x"),
        ("OPTIONAL(mail(?p, ?m)) & works(?p, lab) ORDER BY ?m", "p,m;bob,b@x;ann,"),
        ("works(?p, lab) & optional(mail(?p, ?m)) & ?m != x", "p,m;bob,b@x"),
        ("select ?n where works(?p, ANY) & optional(pay(?p, ?n) & ?n > 1) order by ?n desc", 'n;10;""'),
        ("works(?p, lab) & optional(mail(?p, ?_m) | pay(?p, ?_n)) order by ?p", "p;ann;bob"),
        ("optional(?a, ?b) & select (?a, ?c) & optional(optional(?a, ?d))", "a,b,c,d;cy,di,ann,di"),
        ("select (?a, ?c)", "a,c;cy,ann"),
        ("select ?t, sum(?n) where works(?p, ?t) & pay(?p, ?n) order by ?t", "t,sum_n;lab,0.2;shop,10"),
        (
            "select sum(?n), avg(?n), count(distinct ?n) as kinds where pay(ANY, ?n)",
            "sum_n,avg_n,kinds;10.2,3.4,2",
        ),
        (
            "SELECT ?t (COUNT(?m) AS ?n) WHERE works(?p, ?t) & optional(mail(?p, ?m)) GROUP BY ?t "
            "ORDER BY DESC(?n) DESC(?t) LIMIT 2",
            "t,n;lab,1;yard,0",
        ),
        ("select (count(*) as ?n) where works(ANY, ANY)", "n;4"),
        ("select count(*), sum(?n), max(?n) where pay(c-di, ?n)", "count,sum_n,max_n;0,0,"),
        ("select ?m, count(*) where works(?p, ANY) & optional(mail(?p, ?m)) order by ?m", "m,count;b@x,1;,3"),
        ("select ?t where works(?p, ?t) group by ?t order by count(*) desc, ?t limit 2", "t;lab;shop"),
        ("select distinct ?t where works(?p, ?t) order by ?p desc", "t;yard;shop;lab"),
        ("select ?p, ?p as ?q, ?m where mail(?p, ?m)", "p,q,m;bob,bob,b@x"),
        ("select * where mail(?p, ?m)", "p,m;bob,b@x"),
        ("select min(?d) where born(ANY, ?d) & ?d > 1986-01-01", "min_d;1990-05-01"),
        ("born(?p, ?_d) order by ?_d", "p;bob;ann"),
        ("born(?p, 1990-05-01)", "p;ann"),
        ("select ?t where works(?p, ?t) having count(*) > 1", "t;lab"),
        ("select ?t, count(*) as ?n where works(?p, ?t) having ?n < 2 & ~(?t = shop)", "t,n;yard,1"),
        ("select sum(?n) as ?n where pay(?p, ?n) having ?n = 10.2 & min(?n) = 0.1", "n;10.2"),
        ("select ?t where works(?p, ?t) & pay(?p, ?n) having ?n < 1 | ?t = max", "t;lab"),
        ("born(?p, ?d) group by ?p having max(?d) > 1986-01-01", "p;ann"),
        ("works(ANY, lab) having count(*) = 2", "true"),
        ("works(ANY, lab) having count(*) > 2", "false"),
        ("select count(*) where works(?p, ?t) group by ?t order by count(*) offset 1", "count;1;2"),
        ("works(?p, ANY) order by ?p offset 999999999999999999 limit 999999999999999999", "p"),
    ],
)
def test_answers(ask, query, answers, literals):
    assert (ask(query, "--literals", literals), ask.err) == (answers, "")


def test_json_has_values_and_null(ask):
    query = "works(c-ann, ?t) & pay(c-ann, ?n) & born(c-ann, ?d) & optional(mail(c-ann, ?m))"
    answers = json.loads(ask(query, "--format", "json", "--literals", "values").replace(";", ""))
    assert answers == [{"t": "lab", "n": 0.1, "d": "1990-05-01", "m": None}]


def test_what_a_sum_leaves_out_gets_a_note(ask):
    assert ask("select sum(?n) where pay(?p, ?n)", text=STAFF + 'c-di,pay,"1,200"') == "sum_n;10.2"
    assert "'1,200' is no number" in ask.err


@pytest.mark.parametrize(
    ("query", "answers"),
    [
        ("rdfs:subClassOf+(?c, s:Thing) order by ?c", "c;https://s/Cafe;https://s/Place"),
        ("rdfs:subClassOf(?c, ANY) & ?c != s:Cafe", "c;https://s/Place"),
        ("PREFIX x: <https://s/> rdfs:subClassOf(x:Cafe, ?c)", "c;https://s/Place"),
        (':on(q:a, "2020-01-31"^^xsd:date)', "true"),
        ('rdfs:subClassOf(ANY, "s:Thing")', "false"),
    ],
)
def test_prefixed_names(ask, query, answers):
    assert ask(query, text=SCHEMA, name="g.ttl") == answers


@pytest.mark.parametrize(
    ("query", "complaint"),
    [
        ("select ?x where pay(?p, ?n)", "column 8: no triple of the query binds ?x"),
        ("pay(?p, ?n) order by ?x", "column 22: no triple"),
        ("select ?p, ?n where pay(?p, ?n) group by ?p", "column 12: ?n may have several values"),
        ("select ?p, max(?n) as p where pay(?p, ?n)", "two columns are named p"),
        ("select sum(*) where pay(?p, ?n)", "needs a variable"),
        ("select count(*) where pay(?p, ANY) | mail(?p, ANY)", "ANY stands on only one side"),
        ("select ?p pay(?p, ?n)", "'where'"),
        ("select median(?n) where pay(?p, ?n)", "count, sum, avg, min, max"),
        ("pay(?p, ?n) having count(*) > 1 group by ?p", "The clauses are"),
        ("pay(?p, ?n) order by ?n having ?n > 1", "The clauses are"),
        ("pay(?p, ?n) limit 1 from 2", "expected the end of the query, but found 'from'. There is no such"),
        ("pay(?p, ?n) offset 1 limit 1 offset 2", "The clauses are"),
        ("pay(?p, ?n) offset -1", "column 20: expected a number"),
        ("pay(?p, ?n) having", "count, sum, avg, min, max"),
        ("pay(?p, ?n) having count(*)", "expected a comparison"),
        ("pay(?p, ?n) having sum(?n) / count(*) > 1", "no arithmetic"),
        ("pay(?p, ?n) having mail(?p, ?m)", "having compares"),
        ("pay(?p, ?n) having ?n > 1 and ?n < 5", "Write & for and"),
        ("pay(?p, ?n) having ?n > ANY", "ANY has no value"),
        ("pay(?p, ?n) having sum(?x) > 1", "column 24: no triple of the query binds ?x"),
        ("select ?p, count(*) where pay(?p, ?n) having ?n > 1", "column 46: ?n may have several values"),
        ("pay(?p, ?n) having " + "!" * 2000 + "?n > 1", "nested 30 deep"),
        ("pay(?p, ?n) limit 1 order by ?n", "The clauses are"),
        ("pay(?p, ?n) & count(?p)", "The clauses are"),
        ("pay(?p, ?n) & optional { mail(?p, ?m) }", "round brackets"),
        ("pay(?p, ?n) & optional(mail(?p, ?m) | born(?p, ?d))", "?m is bound on only one side"),
    ],
)
def test_a_fault_is_pointed_at(ask, query, complaint):
    assert complaint in ask(query, status=2)


@pytest.mark.parametrize("seed", range(10))
def test_groups_agree_with_sql(ask, seed):
    rng = random.Random(seed)
    facts = {
        "works": {(f"p{rng.randrange(12)}", f"t{rng.randrange(5)}") for _ in range(12)},
        "pay": {(f"p{rng.randrange(12)}", rng.randrange(7, 12)) for _ in range(9)},
    }
    columns = "?t, count(*), count(?n), sum(?n), avg(?n), min(?n), max(?n), count(distinct ?p)"
    clauses = "group by ?t order by count(*) desc, ?t"
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("CREATE TABLE works (p, t); CREATE TABLE pay (p, n)")
        for name, pairs in facts.items():
            database.executemany(f"INSERT INTO {name} VALUES (?, ?)", pairs)
        sql = f"SELECT {columns} FROM works LEFT JOIN pay USING (p) {clauses}".replace("?", "")
        expected = io.StringIO()
        csv.writer(expected).writerows(database.execute(sql.replace("sum(n)", "coalesce(sum(n), 0)")))
    text = "".join(f"{o},{name},{v}\n" for name, pairs in facts.items() for o, v in sorted(pairs))
    found = ask(f"select {columns} where works(?p, ?t) & optional(pay(?p, ?n)) {clauses}", text=text)
    assert found.split(";")[1:] == expected.getvalue().splitlines()


@pytest.mark.parametrize(
    ("columns", "clauses"),
    [
        ("?t", "GROUP BY ?t HAVING (COUNT(*) > 2) ORDER BY ?t"),
        ("?t (SUM(?n) AS ?s)", "GROUP BY ?t HAVING (SUM(?n) > 9) (COUNT(DISTINCT ?p) < 3) ORDER BY ?t"),
        ("?t", "GROUP BY ?t HAVING(MIN(?n)>8||COUNT(*)>2&&AVG(?n)<=9) ORDER BY ?t"),
        ("?t", "GROUP BY ?t HAVING (!(MAX(?n) > 9 && MIN(?n) != 7) && ?t != e:t1) ORDER BY ?t"),
        ("?t", "GROUP BY ?t HAVING (COUNT(?n) > COUNT(DISTINCT ?p)) ORDER BY ?t OFFSET 1"),
        ("(COUNT(*) AS ?c)", "HAVING (SUM(?n) > 150)"),
        ("DISTINCT (COUNT(*) AS ?c)", "GROUP BY ?t ORDER BY ?c OFFSET 1"),
        ("DISTINCT ?t", "ORDER BY DESC(?n) ?t OFFSET 1 LIMIT 2"),
        ("DISTINCT ?p ?n", "ORDER BY ?n ?p LIMIT 4 OFFSET 3"),
    ],
)
# The SPARQL parser of rdflib 7.0 calls pyparsing by names that are deprecated.
@pytest.mark.filterwarnings("ignore:'\\w+' (argument is )?deprecated:DeprecationWarning")
def test_having_and_offset_agree_with_rdflib(ask, columns, clauses):
    rdflib = pytest.importorskip("rdflib")
    for seed in range(4):
        rng = random.Random(seed)
        text = "@prefix e: <http://e/> ."
        for _ in range(14):
            text += f" e:p{rng.randrange(12)} e:works e:t{rng.randrange(6)} ."
            text += f" e:p{rng.randrange(12)} e:pay {rng.randrange(7, 12)} ."
        graph = rdflib.Graph().parse(data=text, format="turtle")
        expected = graph.query(f"SELECT {columns} WHERE {{ ?p e:works ?t . ?p e:pay ?n }} {clauses}")
        query = f"SELECT {columns} WHERE e:works(?p, ?t) & e:pay(?p, ?n) {clauses}"
        found = ask(query, "--literals", "values", text=text, name="g.ttl")
        assert found.split(";")[1:] == [",".join(row) for row in expected]


def test_in_having_an_empty_value_fails_a_comparison_and_its_negation(ask):
    query = "works(?p, ?t) & optional(pay(?p, ?n)) group by ?t having {} order by ?t"
    assert ask(query.format("!(max(?n) > 1)")) == "t;lab"
    assert ask(query.format("!(max(?n) > 1 && ?t != yard)")) == "t;lab;yard"


def test_a_column_without_its_question_mark_in_having_gets_a_note(ask):
    assert ask("select ?t, count(*) as staff where works(?p, ?t) having staff > 1") == "t,staff"
    assert "write ?staff" in ask.err


def test_having_and_offset_are_still_names(ask):
    text = "offset,having,having\nhaving,offset,2\n"
    query = "having(offset, ?having) & offset(having, ?offset) & ?having == having"
    assert ask(query, "--columns", "subject,relation,object", text=text) == "having,offset;having,2"
    query += " having ?having != offset order by ?offset offset 0"
    assert ask(query, "--columns", "subject,relation,object", text=text) == "having,offset;having,2"


@pytest.mark.parametrize("literals", ["exact", "values"])
@pytest.mark.parametrize(
    ("query", "answer"),
    [
        ("select ?who where pay(?who, ?n) order by ?n desc limit 1", "who;oak"),
        ("select ?who where pay(?who, ?n) order by ?n limit 1", "who;ash"),
        ("select max(?n) as ?most where pay(ANY, ?n)", "most;30000"),
    ],
)
def test_a_text_among_numbers_is_never_the_greatest(ask, query, answer, literals):
    assert ask(query, "--literals", literals, text="ash,pay,900\nelm,pay,N/A\noak,pay,30000\n") == answer
    assert "'N/A'" in ask.err


@pytest.mark.parametrize("query", ['due(?who, ?d) & ?d > "2023-12-31"', "due(?who, ?d) order by ?d"])
def test_a_date_that_is_not_iso_is_named(ask, query):
    ask(query, text="ash,due,15/01/2024\nelm,due,28/11/2023\n")
    assert "'15/01/2024'" in ask.err


def test_dates_in_a_table_are_ordered_with_their_time_zones(ask):
    table = "ash,due,2024-01-01T00:30+01:00\nelm,due,2023-12-31T23:45Z\n"
    assert ask("select ?who where due(?who, ?d) order by ?d", text=table) == "who;ash;elm"
