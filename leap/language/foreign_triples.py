"""Refusing the triples of RDF libraries, whose subject would pass for the attribute."""

from leap.support.wording import brief

_LIBRARIES = ("rdflib", "pyoxigraph")


def refuse_foreign(given: object) -> None:
    """Raise if this triple, or first part of one, comes from an RDF library."""
    for kind in type(given).__mro__:
        if (library := kind.__module__.partition(".")[0]) in _LIBRARIES:
            raise TypeError(
                f"{brief(given)} comes from {library}, where a triple starts with its subject. Here it "
                "starts with its attribute, the predicate. Use Store.from_rdflib(graph), or write the graph "
                "to a file and use Store.load(path)."
            )
