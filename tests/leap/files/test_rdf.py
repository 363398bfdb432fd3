import random
import subprocess
import sys

import pyoxigraph as ox
import pytest

from leap.language.items import _named
from sail_leap import *

PREFIXES = "@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"
GRAPH = r"""
:a :p 1, 01, +1, 1.0, 1.00, 1e0, true, "1"^^xsd:boolean, "1", "1"@en, "1"@fr, "1"@ar--rtl, "1"^^xsd:int,
    0, 0.0, -0.0, false, "NaN"^^xsd:double, "INF"^^xsd:double, "x"^^xsd:integer, "1."^^xsd:decimal, "",
    "2020-01-01"^^xsd:date, "http://e/a", :a, "\u0000\n\"\\"@en, "\"1\"@en",
    0.1234567890123456789012, <#rel> .
_:x :p [ :q _:x ], (1 2) .
:b :says <<( _:x :p <<( :a :never 2.50 )>> )>> .
:b :says <<( :a :p true )>>, <<( :a :p 1 )>>, <<( :a :p 1.0 )>>, <<( :b :p true )>> .
:c :p true, -0.0 . :d :p 1.0, false . :e :p 1, 0.0 .
:a :q :b {| :source :c |} .
"""


@pytest.fixture
def load(tmp_path):
    def load_turtle(text):
        (tmp_path / "g.ttl").write_text(PREFIXES + text, encoding="utf-8")
        return Store.load(tmp_path / "g.ttl")

    return load_turtle


def graph_in(path):
    dataset = ox.Dataset(ox.parse(path=path, base_iri=path.as_uri()))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


@pytest.mark.parametrize(
    "route", [[".nt"], [".ttl"], [".leap", ".nt"], [".nt", ".leap", ".ttl"], [".nq.gz", ".TTL.GZ", ".trig"]]
)
def test_the_graph_stays_the_same(tmp_path, load, route):
    store = load(GRAPH)
    for suffix in route:
        store.save(path := tmp_path / f"out{suffix}")
        store = Store.load(path)
    assert graph_in(path) == graph_in(tmp_path / "g.ttl")
    assert len(store) == len(graph_in(path))


def test_plain_literals_are_values_and_the_others_items(load):
    with load(':a :p 42, 1.75, 2.0, true, "Ann", "chat"@fr, 007, 1.5e0 .'):
        values = list(values_of(item("http://e/p"), item("http://e/a")))
    assert list(map(repr, values[3:])) == ["True", "1.75", "2.0", "42", "'Ann'"]
    assert {it.datum for it in values[:3]} == {"chat", 7, 1.5} and item('"chat"@fr') in values


def test_equal_values_are_plain_unless_their_triples_collide(load):
    store = load(":a :p true . :b :p 1.0 . :c :p 1 . :c :q true . :d :p <<( :a :p 1.0 )>> .")
    assert sorted(repr(v) for _, _, v in store if type(v) is not Triple) == ["1", "1.0", "True", "True"]
    both = [v for _, _, v in load(":a :p true, 1.0 . :b :p true .")]
    assert sorted(type(v).__name__ for v in both if not isinstance(v, Item)) == ["bool", "float"]
    assert [v.datum for v in both if isinstance(v, Item)] == [True]


def test_an_unrelated_triple_does_not_change_what_true_means(load):
    ok, a, b = items("http://e/ok http://e/a http://e/b")
    with load(":a :ok true . :b :ok false . :y :count 0 . :z :count 1 ."):
        assert list(foreach(lambda x: ok(x, True))) == [a]
        assert value_of(ok, b) is False


def test_the_triples_of_rdf_libraries_are_refused_with_advice():
    uri = type("URIRef", (str,), {"__module__": "rdflib.term"})  # As in rdflib, whose terms are strings.
    store, quads = current_store(), list(ox.parse("<x:s> <x:p> <x:o> .", ox.RdfFormat.N_TRIPLES))
    for graph in [(uri("x:s"), uri("x:p"), uri("x:o"))], quads:
        (triple,) = graph
        parts = list(triple)[:3]
        for route, arguments in [
            *[(store.update, [rows]) for rows in (graph, [tuple(parts)], [(*parts, parts[0])])],
            *[(function, parts) for function in (make, erase, Triple)],
            (make, [triple]),
        ]:
            with pytest.raises(TypeError, match=r"starts with its subject.*Store\.load"):
                route(*arguments)
    assert len(store) == 0


def test_a_triple_term_is_not_asserted(load):
    a, p, says = items("http://e/a http://e/p http://e/says")
    assert list(load(":a :says <<( :a :p 2 )>> .")) == [says(a, p(a, 2))]


@pytest.mark.parametrize("suffix", [".nt", ".ttl"])
def test_a_store_that_never_was_rdf(tmp_path, store_of, exactly, suffix):
    has, blank, inner = item("rdf has"), new(), new()
    terms = [None, True, 2, 1e300, -0.5, float("-inf"), "a\0", "\ud800", b"\xff", (), (1.0, (inner, has))]
    terms += [
        has(inner, None),
        inner,
        *map(item, ["", "é/%41 ", '"x"', '"x"@EN', "urn:sail-leap:name:x", "\udc80"]),
    ]
    terms += [item('"x"@en .\n' + "<a:> <a:> <<( " * 50_000)]
    store = store_of(
        *[row for n, t in enumerate(terms, 10) for row in [(has, t, n), (has, n, t), (t, blank, n)]]
    )
    store.save(tmp_path / f"out{suffix}")
    loaded = Store.load(tmp_path / f"out{suffix}")
    assert sorted(exactly(loaded), key=repr) == sorted(exactly(store), key=repr)


def test_what_rdf_would_change_is_refused_or_warned_of(tmp_path, store_of):
    has = item("rdf has")
    with pytest.raises(FileError, match="Process"):
        store_of((has, 1, (this_process(),))).save(tmp_path / "out.nt")
    with pytest.warns(UserWarning, match="not the datum"):
        store_of((has, 1, new("lost"))).save(tmp_path / "out.nt")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (":a :p\n;", "line 3: at column 1"),
        (":a :p " + "<<( :a :p " * 200_000 + "1" + " )>>" * 200_000 + " .", "line 2: .* limit of 100"),
        (r""":a\' :p "\"" , """ + "<<( :a <#> " * 200_000, "limit of 100"),
        (':a :p "' + "x" * 17_000_000 + '" .', "limit of 16,000,000"),
        (":a :p <urn:sail-leap:term:" + "%5B" * 5000 + "> .", "spells no term"),
    ],
    ids=range(5),
)
def test_a_refused_file_changes_nothing(load, fresh_name, text, cause):
    name = f"http://e/{fresh_name()}"
    with pytest.raises(FileError, match=cause):
        load(f"<{name}> :p 1 . {text}")
    assert name not in _named


def test_brackets_in_strings_and_comments_are_no_nesting(load):
    many = "<<" * 200
    assert len(load(f"# {many}\n:a :p \"a{many}\", '''b'{many}''' .")) == 2


def test_without_the_libraries_the_errors_give_the_command():
    script = """
import sys
sys.modules.update(pyoxigraph=None, networkx=None)
from sail_leap import *
assert not any(name.startswith(("leap.files.formats", "sqlite3", "lark")) for name in sys.modules)
for attempt in (lambda: Store.load("a.ttl"), Store().to_networkx):
    try: attempt()
    except SailError as error: print(error)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "pip install pyoxigraph" in output and "pip install networkx" in output


def test_fuzzed_literals_keep_their_spelling(tmp_path, load, rounds=20):
    rng = random.Random(5)
    pieces = [*"0011.-+eE _", "true", "INF", "NaN", "e-05", "e+16"]
    types = ["integer", "decimal", "double", "boolean", "string", "long"]
    for _ in range(rounds):
        forms = ["".join(rng.choices(pieces, k=rng.randint(0, 4))) for _ in range(100)]
        store = load("".join(f':a :p "{form}"^^xsd:{rng.choice(types)} .\n' for form in forms))
        store.save(tmp_path / "out.ttl")
        assert graph_in(tmp_path / "out.ttl") == graph_in(tmp_path / "g.ttl")
