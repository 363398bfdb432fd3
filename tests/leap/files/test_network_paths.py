"""Windows network paths, as far as another system can try them."""

import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pyoxigraph as ox
import pytest

from leap.files.common import file_uri
from leap.files.native import sqlite_uri


def path_with(uri):
    return SimpleNamespace(as_uri=lambda: uri)


def test_sqlite_gets_the_server_as_part_of_the_path(tmp_path):
    (tmp_path / "a b.leap").touch()
    # The first folder plays the server: here too, //tmp/x is a path.
    address = sqlite_uri(path_with((tmp_path / "a b.leap").as_uri().replace("file:///", "file://")))
    assert address.startswith("file:////")
    with closing(sqlite3.connect(address, uri=True)) as database:
        assert database.execute("SELECT count(*) FROM sqlite_master").fetchone() == (0,)


@pytest.mark.parametrize("server", ["server", "wsl%24", "server@SSL@443", "%3F"])
def test_a_server_fits_a_base_iri(server):
    base = file_uri(path_with(f"file://{server}/share/a.ttl"))
    (quad,) = ox.parse("<b> <x:p> 1 .", ox.RdfFormat.TURTLE, base_iri=base)
    assert quad.subject.value == f"file://{server.replace('@', '%40')}/share/b"
