"""To and from networkx graphs."""

from typing import Any

from leap.language.items import item
from leap.language.terms import Term, same_spelling
from leap.language.triples import Triple, trusted_triple
from leap.optional import optional_module
from leap.storage.triple_set import Tables
from leap.support.user_warnings import warn_user
from leap.support.wording import brief


def to_networkx(triples: Tables) -> Any:
    graph = optional_module("networkx", "to_networkx()").MultiDiGraph()
    nodes: dict[Term, Term] = {}
    for triple in map(trusted_triple, triples.everything()):
        a, o, v = triple
        for node in (o, v):
            if node is None:
                raise ValueError(f"networkx allows no node None, so it cannot hold {brief(triple)}.")
            if not same_spelling(nodes.setdefault(node, node), node):
                raise ValueError(
                    f"networkx would make one node of {brief(nodes[node])} and {brief(node)}, "
                    f"so it cannot hold {brief(triple)}."
                )
        graph.add_edge(o, v, key=a, attribute=a)
    return graph


def from_networkx(graph: Any, attribute: str) -> list[Triple]:
    if not isinstance(graph, optional_module("networkx", "from_networkx()").Graph):
        raise TypeError(f"from_networkx() needs a networkx graph, but got {brief(graph)}.")
    rows = []
    unused = {name: None for _, data in graph.nodes(data=True) for name in data}
    edges = graph.edges(data=True, keys=True) if graph.is_multigraph() else graph.edges(data=True)
    for o, v, *key, data in edges:
        unused.update({name: None for name in data if name != attribute})
        if attribute in data:
            a = data[attribute]
        elif key and type(key[0]) is not int:  # An integer is only networkx's count of parallel edges.
            a = key[0]
        else:
            a = item("edge")
        rows.append((a, o, v))
        if not graph.is_directed():
            rows.append((a, v, o))
    lost = [f"the data {brief(list(unused))}"] if unused else []
    alone = [node for node, degree in graph.degree if degree == 0]
    if alone:
        lost.append(f"the nodes without edges, {brief(alone)}")
    if lost:
        warn_user(f"A store holds only the edges. Left out: {'; '.join(lost)}.")
    return list(map(trusted_triple, rows))  # As triples, since an edge's key is known to be its attribute.
