"""Code that lives in a cell, as IPython keeps it, and not in a file."""

import linecache

import nbclient
import nbformat

from sail_leap import *

DEFINITION = """
def spin(log, name):
    for _ in range(2):
        log.append(name)
"""


def test_preemptible_finds_its_source_in_a_cell_that_awaits(monkeypatch):
    cell, names, log = DEFINITION + "await something()\n", {}, []
    monkeypatch.setitem(linecache.cache, "<cell>", (len(cell), None, cell.splitlines(True), "<cell>"))
    exec(compile(DEFINITION, "<cell>", "exec"), names)
    spin = preemptible(names["spin"])
    join([sprout(spin, log, name, quantum=1, run_me=True) for name in "ab"])
    assert log == list("abab")


def test_what_a_process_prints_and_displays_goes_to_the_cell_that_runs_it():
    cells = [
        "from sail_leap import *\n"
        "def speak():\n    sleep(1)\n    print('said')\n    display('shown')\n"
        "@matching_procedure\ndef talk(x):\n    succeed(x=1)\n    print('searched')\n"
        "sprout(speak)\nsearch = foreach(lambda x: talk(x))\nnext(search);",
        "run()\nlist(search);",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.execute(notebook, timeout=120)
    texts = [[out.get("text") or out.data["text/plain"] for out in cell.outputs] for cell in notebook.cells]
    assert list(map("".join, texts)) == ["", "said\n'shown'searched\n"]
