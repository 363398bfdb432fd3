"""The syntaxes of RDF, prefixes, and rdflib's graphs."""

import gzip
import json
import pickle
import random
import socket
from datetime import UTC, date, datetime

import pytest
import rdflib
from rdflib.compare import isomorphic

from sail_leap import *

# rdflib warns of its own classes.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:rdflib")

SYNTAXES = {".ttl": "turtle", ".nt": "nt", ".rdf": "xml", ".owl": "xml", ".jsonld": "json-ld"}
PREFIXES = {"e": "http://e/", "go": "http://e/GO_"}
GRAPH = r"""@prefix e: <http://e/> . @prefix go: <http://e/GO_> .
e:a e:p 1, 2.5, true, "é <&> \"\r\n\t ", "chat"@fr, "", "x"^^e:unit, go:1, <http://e/Inc.>, <e:x>,
    "2020-01-31"^^<http://www.w3.org/2001/XMLSchema#date>, [ e:q (e:a "b") ] ; a e:Thing ."""
XML = (
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/">\n'
    '<rdf:Description rdf:about="http://e/a"><e:p>{}</e:p></rdf:Description></rdf:RDF>'
)
a, p = items("http://e/a http://e/p")


@pytest.fixture
def load(tmp_path):
    def load_text(name, content, **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Store.load(tmp_path / name, **options)

    return load_text


def parsed(data, syntax="turtle"):
    return rdflib.Graph().parse(data=data, format=syntax)


@pytest.mark.parametrize("suffix", SYNTAXES)
def test_rdflib_and_we_read_what_the_other_writes(tmp_path, load, suffix):
    graph, path = parsed(GRAPH), tmp_path / f"out{suffix}.gz"
    theirs = load(f"in{suffix}", graph.serialize(format=SYNTAXES[suffix]))
    assert len(theirs) == len(graph) and isomorphic(theirs.to_rdflib(), graph)
    load("g.ttl", GRAPH).save(path)
    assert isomorphic(parsed(gzip.decompress(path.read_bytes()), SYNTAXES[suffix]), graph)
    assert isomorphic(Store.load(path).to_rdflib(), graph)


@pytest.mark.parametrize("suffix", [".ttl", ".trig", ".rdf", ".jsonld", ".leap"])
def test_prefixes_survive(tmp_path, load, suffix):
    store = load("g.ttl", GRAPH.replace("<e:x>", "e:x"))
    assert store.prefixes == store.branch().prefixes == pickle.loads(pickle.dumps(store)).prefixes == PREFIXES
    store.save(tmp_path / f"out{suffix}")
    assert Store.load(tmp_path / f"out{suffix}").prefixes.items() >= PREFIXES.items()


def test_a_store_gains_no_prefix_that_it_has_no_use_for(tmp_path, store_of):
    store_of((item("syntaxes-has"), a, 1)).save(tmp_path / "out.ttl")
    assert Store.load(tmp_path / "out.ttl").prefixes == {}


@pytest.mark.parametrize("prefixes", [{"e:": "http://e/"}, {"e": "no iri"}, {"e": "http://e/> . <a:b"}])
def test_a_prefix_that_rdf_cannot_spell_is_refused(tmp_path, prefixes):
    store = Store()
    store.prefixes.update(prefixes)
    with pytest.raises(FileError, match=r"store\.prefixes has"):
        store.save(tmp_path / "out.ttl")
    with pytest.raises(TypeError, match="prefixes must be like"):
        store.prefixes = {"e": 1}


@pytest.mark.parametrize("suffix", [".ttl", ".nt"])
def test_rdflib_reads_fuzzed_names_and_texts(tmp_path, store_of, suffix):
    rng, path = random.Random(6), tmp_path / f"out{suffix}"
    pieces = [*"a1...-_~!$&'()*+,;=:/?@é·", "%41", "e:"]

    def text(*more):
        return "".join(rng.choices([*pieces, *more], k=rng.randint(0, 3)))

    def name():
        return item(rng.choice(["http://e/", "http://d/#", ""]) + text())

    values = [
        name,
        lambda: text(*'\\" \n\x85\u2028'),
        lambda: item(f'"x"^^<http://e/{text()}>'),
        lambda: (1.0,),
    ]
    store = store_of(*[(name(), name(), rng.choice(values)()) for _ in range(400)])
    store.prefixes = {"e": "http://e/", "": "http://d/#"}
    with pytest.MonkeyPatch.context() as patch:  # Another test may have left a datum on such a short name.
        patch.setattr("leap.files.rdf.statements.items_with_datums", lambda triples: [])
        store.save(path)
        assert set(rdflib.Graph().parse(path)) == set(store.to_rdflib())
    assert list(Store.load(path)) == list(store)


@pytest.mark.parametrize(
    ("suffix", "triple"),
    [(".rdf", p(a, "\x01")), (".rdf", item("http://e/1")(a, 1)), (".jsonld", p(a, p(a, 1)))],
    ids=range(3),
)
def test_what_a_syntax_cannot_hold_is_refused(tmp_path, store_of, suffix, triple):
    with pytest.raises(FileError, match=r"cannot hold the triple .*http://e/a"):
        store_of(triple, *[p(item("http://e/b"), n) for n in range(9)]).save(tmp_path / f"out{suffix}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (XML.format("a <![CDATA[<b>]]><!-- c -->\r\nd"), "a <b>\nd"),
        ("<!DOCTYPE r [<!ENTITY x 'é'><!ENTITY y '&x;&x;'>]>" + XML.format("&y;"), "éé"),
        (('<?xml version="1.0" encoding="ISO-8859-2"?>' + XML.format("Łódź")).encode("iso-8859-2"), "Łódź"),
        (('<?xml version="1.0" encoding="UTF-16"?>' + XML.format("é")).encode("utf-16"), "é"),
        ('# Saved as Turtle\n<http://e/a> <http://e/p> "é" .', "é"),
    ],
    ids=range(5),
)
def test_an_ontology_as_editors_save_it(load, content, text):
    assert list(load("o.owl", content)) == [p(a, text)]


ENTITIES = "".join(f"<!ENTITY e{n + 1} '{f'&e{n};' * 10}'>" for n in range(9))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("g.rdf", XML.format("x")[:-10], "line 2: .* ends too soon"),
        ("g.rdf", "", "ends too soon"),
        ("g.rdf", "<html><p>Not found</p></html>", "not valid RDF"),
        ("g.rdf", '<?xml version="1.0" encoding="hex"?><a/>', "no encoding 'hex'"),
        (
            "g.rdf",
            f"<!DOCTYPE r [<!ENTITY e0 'xxxxxxxxxx'>{ENTITIES}]>" + XML.format("&e9;"),
            "amplification",
        ),
        ("g.rdf", XML.format("<e:T><e:p>" * 5000), "limit of 1,000"),
        ("g.owl", '<Ontology xmlns="http://www.w3.org/2002/07/owl#"/>', "OWL/XML"),
        ("g.owl", "Prefix(:=<http://e/>)", "OWL's own syntaxes"),
        ("g.jsonld", '{"@id":\n x}', "line 2"),
        ("g.jsonld", '{"e:p":' * 100_000, "limit of 200"),
        ("g.nt.gz", "<a:a> <a:a> <a:a> .", "not gzipped"),
        ("g.nt", gzip.compress(b"<a:a> <a:a> <a:a> ."), r"Add \.gz"),
        ("g.csv.gz", gzip.compress(b"a,b,c\n" * 9)[:-5], "cut off"),
        ("g.leap.gz", "", "suffix"),
    ],
    ids=range(14),
)
def test_a_bad_file_is_refused_with_its_cause(load, name, content, cause):
    with pytest.raises(FileError, match=cause):
        load(name, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.jsonld", '{"@context": "URL", "name": 1}'),
        ("g.jsonld", '{"@context": {"@import": "URL"}, "name": 1}'),
        ("g.rdf", '<!DOCTYPE r SYSTEM "URL">' + XML.format("x")),
        ("g.rdf", '<!DOCTYPE r [<!ENTITY x SYSTEM "URL">]>' + XML.format("&x;")),
    ],
    ids=range(4),
)
def test_loading_fetches_nothing(load, name, content):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        with pytest.raises(FileError, match="fetches nothing"):
            load(name, content.replace("URL", f"http://127.0.0.1:{server.getsockname()[1]}/"))
        with pytest.raises(BlockingIOError):
            server.accept()


def test_plain_json_gets_a_warning(load):
    with pytest.warns(UserWarning, match="no triples"):
        load("g.jsonld", '{"name": "Ann"}')


def test_named_graphs_are_merged_with_a_warning(load):
    trig = "@prefix e: <http://e/> . e:a e:p 1 . e:g { e:a e:p 1, 2 } e:h { e:a e:p 3 }"
    dataset = rdflib.Dataset()
    dataset.parse(data=trig, format="trig")
    graphs = [("", 1), ("<http://e/g>", 1), ("<http://e/g>", 2), ("<http://e/h>", 3)]
    quads = "".join(f'<{a}> <{p}> "{n}"^^<{rdflib.XSD}integer> {graph} .\n' for graph, n in graphs)
    nodes = [{"@id": a.name, p.name: n} for n in (1, 2, 3)]
    named = [{"@id": "http://e/g", "@graph": nodes[:2]}, {"@id": "http://e/h", "@graph": nodes[2:]}]
    for attempt in [
        lambda: load("g.trig", trig),
        lambda: load("g.nq", quads),
        lambda: load("g.jsonld", json.dumps([nodes[0], *named])),
        lambda: Store.from_rdflib(dataset),
    ]:
        with pytest.warns(UserWarning, match="named graph .* and 1 more were merged") as caught:
            assert list(attempt()) == [p(a, 1), p(a, 2), p(a, 3)]
        assert [each.filename for each in caught if each.category is UserWarning] == [__file__]


def test_a_graph_goes_to_rdflib_and_back(store_of, exactly):
    graph = parsed(GRAPH)
    store = Store.from_rdflib(graph)
    assert isomorphic(store.to_rdflib(), graph) and p(a, 2.5) in store
    assert set(store.prefixes) == {"e", "go", "rdf", "xsd"}
    assert store.to_rdflib().qname("http://e/a") == "e:a"
    ours = store_of((item("syntaxes has"), (1, date.min), None), (p, datetime.max, new()))
    assert exactly(Store.from_rdflib(ours.to_rdflib())) == exactly(ours)


def test_what_has_no_counterpart_is_refused(store_of):
    with pytest.raises(ValueError, match=r"RDF 1\.2"):
        store_of(p(a, p(a, 1))).to_rdflib()
    with pytest.raises(ValueError, match="not valid RDF"):
        Store.from_rdflib(rdflib.Graph().add((rdflib.URIRef("ann"),) * 3))
    with pytest.raises(TypeError, match="needs an rdflib Graph"):
        Store.from_rdflib("g.ttl")


@pytest.mark.parametrize("suffix", [".ttl", ".rdf", ".jsonld"])
def test_dates_come_back_as_values_on_request(tmp_path, store_of, exactly, suffix):
    dates = [date.min, datetime(2020, 1, 31, 9, 0, 0, 5), datetime(2020, 1, 31, 9, tzinfo=UTC)]
    store, path = store_of(*[p(a, each) for each in dates]), tmp_path / f"out{suffix}"
    store.save(path)
    assert exactly(Store.load(path, literals="values")) == exactly(store)
    assert all(v.name.endswith(("#date>", "#dateTime>")) for _, _, v in Store.load(path))


def test_literals_as_values(load):
    typed = {
        "double": ["1.5e0", "NaN"],
        "decimal": ["1.50", "0.12345678901234567890123"],
        "int": ["007", "x"],
        "boolean": ["0"],
        "date": ["2020-01-31", "2020-01-31+02:00", "2021-02-29"],
        "dateTime": ["2020-01-31T09:00:00.500000000Z", "2020-01-31T09:00:00.000000001Z"],
        "time": ["09:00:00"],
    }
    literals = [f'"{text}"^^<{rdflib.XSD}{kind}>' for kind, texts in typed.items() for text in texts]
    store = load("g.ttl", f'<a:a> <a:p> "s", "t"@en, {", ".join(literals)} .', literals="values")
    values = [v for _, _, v in store]
    moment = datetime(2020, 1, 31, 9, 0, 0, 500_000, UTC)
    assert repr(values[8:]) == repr([False, 1.5, 7, "s", date(2020, 1, 31), moment])
    assert all(isinstance(each, Item) for each in values[:8])
    with pytest.raises(ValueError, match="literals must be"):
        load("g.ttl", "", literals=True)


RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"


def about_a(*lines, attributes=""):
    """RDF/XML in which the first of `lines` is line 3."""
    opening = XML.split("\n")[0], f'<rdf:Description rdf:about="http://e/a" {attributes}>'
    return "\n".join([*opening, *lines, "</rdf:Description></rdf:RDF>"])


@pytest.mark.parametrize(
    "text",
    [
        '<http://e/a> <http://e/p> "x" .',
        'VERSION "1.2"\n<http://e/a> <http://e/p> "x" .',
        '\n[] <http://e/p> "x" .',
        '_:b <http://e/p> "x" .',
        '[{"@id": "http://e/a", "http://e/p": "x"}]',
        "<!-- An ontology -->" + XML.format("x"),
    ],
)
def test_an_owl_file_may_start_in_any_way(load, text):
    assert [(attribute, value) for attribute, _, value in load("o.owl", text)] == [(p, "x")]


def test_an_empty_xml_lang_takes_the_language_away(load):
    text = about_a(
        '<e:p>tide</e:p><e:p xml:lang="">shelf</e:p>',
        '<e:p xml:lang=""><rdf:Description e:p="inner"><e:p xml:lang="fr">ici</e:p></rdf:Description></e:p>',
        '<e:p rdf:parseType="Literal"><b xml:lang="">bold</b></e:p>',
        attributes='xml:lang="en"',
    )
    values = {value for _, _, value in load("a.rdf", text)}
    assert values > {item('"tide"@en'), "shelf", "inner", item('"ici"@fr')}
    assert any(r"xml:lang=\"\"" in str(value) for value in values)


def test_a_lang_string_keeps_its_language_or_is_refused(load):
    line = f'<e:p rdf:datatype="{RDF}langString">moth</e:p>'
    assert list(load("a.rdf", about_a(line, attributes='xml:lang="en"'))) == [p(a, item('"moth"@en'))]
    with pytest.raises(FileError, match=r"line 3: .*langString"):
        load("a.rdf", about_a(line))
    node = {"@id": "http://e/a", "http://e/p": {"@value": "moth", "@type": RDF + "langString"}}
    with pytest.raises(FileError, match="langString"):
        load("a.jsonld", json.dumps(node))


@pytest.mark.parametrize(
    "kind",
    ["http://e/4711", "http://e/Mercury_(planet)", "http://e/", "urn:isbn:1", RDF + "li", "http://e/Cat"],
)
def test_any_class_can_be_saved_as_rdf_xml(load, tmp_path, kind):
    store = load(
        "a.ttl", f'<http://e/a> a <{kind}> . <http://e/b> a <{kind}> ; <http://e/p> "<x:hidden-type" .'
    )
    store.save(tmp_path / "a.rdf")
    assert list(Store.load(tmp_path / "a.rdf")) == list(store)
    assert isomorphic(parsed((tmp_path / "a.rdf").read_text(), "xml"), store.to_rdflib())


@pytest.mark.parametrize(
    "fault",
    [
        '<e:p>See <a href="x">this</a></e:p>',
        '<e:p rdf:resource="a b"/>',
        "<f:p>1</f:p>",
        '<e:p xml:lang="e n">1</e:p>',
    ],
)
def test_an_error_in_rdf_xml_gives_its_line(load, fault):
    with pytest.raises(FileError, match=r"line 4\b"):
        load("a.rdf", about_a("<e:p>1</e:p>", fault, "<e:p>2</e:p>"))


def test_an_error_in_json_ld_gives_its_line(load):
    with pytest.raises(FileError, match=r"line 2\b"):
        load("a.jsonld", '[{"@id": "http://e/a", "http://e/p": 1},\n{"@id": 5},\n{"@id": "http://e/b"}]')


@pytest.mark.parametrize(
    ("node", "named"),
    [
        ({"@id": "http://e/old mill", "http://e/p": 1}, "IRI 'http://e/old mill'"),
        ({"http://e/p": {"@id": "http://e/<x>"}}, "IRI 'http://e/<x>'"),
        ({"http://e/a b": 1}, "IRI 'http://e/a b'"),
        ({"http://e/p": {"@value": "x", "@language": "en_US"}}, "language tag 'en_US'"),
        ({"colour": "red"}, "key 'colour'"),
        ({"@id": "http://e/b", "@Type": "http://e/Cat"}, "keyword '@Type'"),
        ({"@list": [{"@id": "http://e/b", "http://e/p": 1}]}, "@list"),
    ],
)
def test_what_json_ld_leaves_out_is_named(load, node, named):
    with pytest.warns(UserWarning, match=named):
        store = load("a.jsonld", json.dumps([{"@id": "http://e/a", "http://e/p": 1}, node]))
    assert list(store) == [p(a, 1)]


def test_a_key_that_is_defined_as_null_is_left_out_in_silence(load):
    node = {"@context": {"colour": None}, "@id": "http://e/a", "http://e/p": 1, "colour": "red"}
    assert list(load("a.jsonld", json.dumps(node))) == [p(a, 1)]
