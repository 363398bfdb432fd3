"""Memory, and the time that an import takes. Each is measured in a fresh interpreter."""

import compileall
import random
import subprocess
import sys
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import graphs
from benchmarks.harness import Race, TimedElsewhere, case


def resident_bytes() -> int:
    import psutil

    return psutil.Process().memory_info().rss


def bytes_a_triple(engine: str, triples: int = 1_000_000) -> float:
    """Counts the indexes, after a scan has sorted them. For us and rdflib, the nodes are made beforehand."""
    facts = graphs.family(triples // 2 + 100)
    if engine == "sail_leap":
        from sail_leap import count, item, make

        nodes, parent = graphs.nodes_of(facts), item("parent")
        before = resident_bytes()
        for _, o, v in facts:
            make(parent(nodes[o], nodes[v]))
        assert count(lambda o, v: parent(o, v)) == triples
    elif engine == "rdflib":
        from rdflib import Graph, URIRef

        graph, parent, nodes = (
            Graph(),
            URIRef("a:parent"),
            [URIRef(f"n:{n}") for n in range(triples // 2 + 100)],
        )
        before = resident_bytes()
        for _, o, v in facts:
            graph.add((nodes[o], parent, nodes[v]))
    else:
        from pyoxigraph import NamedNode, Quad, Store

        store, before = Store(), resident_bytes()
        for _, o, v in facts:
            store.add(Quad(NamedNode(f"n:{o}"), NamedNode("a:parent"), NamedNode(f"n:{v}")))
    return (resident_bytes() - before) / triples


def bytes_a_skewed_triple(skew: str, triples: int = 1_000_000) -> float:
    from benchmarks.storing import shuffled
    from sail_leap import current_store, make

    rows, _ = shuffled(skew, triples)
    tracemalloc.start()  # The resident size would hide what goes into the room that the set-up has freed.
    for row in rows:
        make(*row)
    assert sum(1 for _ in current_store()) == triples
    return tracemalloc.get_traced_memory()[0] / triples


def bytes_a_process(engine: str, processes: int = 100_000) -> float:
    if engine == "sail_leap":
        from sail_leap import interrogate, new, sprout

        never, before = new(), resident_bytes()
        for _ in range(processes):
            sprout(lambda: interrogate(never, wait=True))
    else:
        import gevent.event

        never, before = gevent.event.Event(), resident_bytes()
        for _ in range(processes):
            gevent.spawn(lambda: never.wait())
        gevent.sleep(0.01)
        gevent.idle()
    return (resident_bytes() - before) / processes


def growth_of_a_model(customers: int = 1_000_000) -> int:
    """In bytes, after the first tenth of the customers."""
    from sail_leap import sleep, sprout
    from sail_leap.simulation import Resource, stream

    tellers, rng, before = Resource(3), stream("all"), 0

    def customer(seconds: float) -> None:
        with tellers.hold():
            sleep(seconds)

    for number in range(customers):
        before = resident_bytes() if number == customers // 10 else before
        sleep(rng.expovariate(2.4))
        sprout(customer, rng.expovariate(1))
    sleep(1000)
    return resident_bytes() - before


def peak_of_a_load(path: str) -> float:
    """The most memory used while loading a file, over that of the store and its items. Prints both."""
    from sail_leap import Store

    tracemalloc.start()
    store = Store.load(path)
    kept, peak = tracemalloc.get_traced_memory()
    print(
        f"loading {len(store):,} rows of CSV: peak {peak / 1e6:.0f} MB, kept {kept / 1e6:.0f} MB",
        file=sys.stderr,
    )
    return peak / kept


def write_table(path: Path, rows: int = 1_000_000) -> None:
    rng = random.Random(5)
    with path.open("w", encoding="utf-8") as file:
        for _ in range(rows):
            o, a, v = rng.randrange(rows // 3), rng.randrange(20), rng.randrange(rows // 3)
            file.write(f"node{o:07},relation{a},node{v:07}\n")


def in_fresh_interpreter(code: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent.parent))


def report_memory() -> None:
    for title, function, most, peers in [
        ("a triple, at a million", "bytes_a_triple", 250, ["rdflib", "pyoxigraph"]),
        ("a waiting process, at 100,000", "bytes_a_process", 8192, ["gevent"]),
    ]:
        template = f"from benchmarks.footprint import *; print({function}({{!r}}))"
        ours = in_fresh_interpreter(template.format("sail_leap"))
        print(f"memory for {title}: {ours:,.0f} bytes  target {most}: {'met' if ours <= most else 'MISSED'}")
        for peer in peers:
            print(f"    {peer:14} {ours / in_fresh_interpreter(template.format(peer)):6.2f}", flush=True)
    growth = in_fresh_interpreter("from benchmarks.footprint import *; print(growth_of_a_model())")
    print(f"growth of memory over a million customers: {growth:,.0f} bytes", flush=True)
    peak = in_fresh_interpreter("from benchmarks.tracing import *; print(peak_bytes_a_record())")
    verdict = "met" if peak <= 450 else "MISSED"
    print(
        f"peak memory for a trace's record, at a million: {peak:,.0f} bytes  target 450: {verdict}",
        flush=True,
    )
    with TemporaryDirectory() as folder:
        write_table(path := Path(folder, "graph.csv"))
        ratio = in_fresh_interpreter(
            f"from benchmarks.footprint import *; print(peak_of_a_load({str(path)!r}))"
        )
    print(f"peak memory of that load, over what is kept: {ratio:.2f}", flush=True)
    for skew in (", an attribute each", ", two triples an attribute", ", one value for all"):
        ours = in_fresh_interpreter(
            f"from benchmarks.footprint import *; print(bytes_a_skewed_triple({skew!r}))"
        )
        print(f"memory for a triple{skew}: {ours:,.0f} bytes", flush=True)


@case("import", 1, scales=False, asyncio=1)
def importing(_: int) -> Race:
    for package in ("leap", "processes", "events", "matching", "sail_leap"):
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)  # As an installer does.

    def contender(module: str):
        code = f"from time import process_time as t; start = t(); import {module}; print(t() - start)"
        return lambda: lambda: TimedElsewhere(in_fresh_interpreter(code), None)

    return Race(contender("sail_leap"), {"asyncio": contender("asyncio")}, 1)
