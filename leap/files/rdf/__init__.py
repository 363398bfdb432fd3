"""RDF, through pyoxigraph."""

from leap.errors import FileError

try:
    import pyoxigraph  # noqa: F401
except ImportError:
    raise FileError(
        "RDF files need pyoxigraph, the extra sail-leap[rdf]. Run: pip install pyoxigraph"
    ) from None
