"""A store as Graphviz source."""

import textwrap

from leap.files.labels import label, spelling
from leap.language.items import Item
from leap.language.terms import Term
from leap.storage.triple_set import Tables

_LONGEST_LABEL = 240
_LABEL_WIDTH = 60
# Graphviz expands backslash codes and HTML entities, even between quotes.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
_OPENING = """digraph store {
  rankdir=LR;
  node [fontname="Helvetica", fontsize=12, shape=box, style="rounded,filled", fillcolor="#e3edf9"];
  edge [fontname="Helvetica", fontsize=10, color="#667085"];
"""


def to_dot(triples: Tables) -> str:
    numbers: dict[tuple[Term, str], int] = {}
    lines = []

    def node(term: Term) -> str:
        key = (term, spelling(term))  # 1 and True are equal, but get a box each.
        if key not in numbers:
            numbers[key] = len(numbers)
            look = "" if isinstance(term, Item) else ", style=solid"
            lines.append(f"  n{numbers[key]} [label={_quoted(term)}{look}];\n")
        return f"n{numbers[key]}"

    for a, o, v in triples.everything():
        lines.append(f"  {node(o)} -> {node(v)} [label={_quoted(a)}];\n")
    return _OPENING + "".join(lines) + "}\n"


def _quoted(term: Term) -> str:
    text = label(term, _LONGEST_LABEL)
    if len(text) > _LABEL_WIDTH:
        lines = textwrap.wrap(text, _LABEL_WIDTH)
    else:
        lines = [text]
    return '"' + "\\n".join(line.translate(_ESCAPES) for line in lines) + '"'
