"""For the eye: a store as Graphviz source, and a store or any rows as an HTML table for a notebook."""

import textwrap
from collections.abc import Iterable
from html import escape
from itertools import islice

from leap.files.labels import label, spelling
from leap.language.items import Item
from leap.language.terms import Term
from leap.storage.triple_set import Tables
from leap.support.wording import counted

_LONGEST_LABEL = 240
_LABEL_WIDTH = 60
# Graphviz expands backslash codes and HTML entities, even between quotes.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
_OPENING = """digraph store {
  rankdir=LR;
  node [fontname="Helvetica", fontsize=12, shape=box, style="rounded,filled", fillcolor="#e3edf9"];
  edge [fontname="Helvetica", fontsize=10, color="#667085"];
"""

MOST_ROWS = 50
_LONGEST_CELL = 200
_STYLE = "text-align:left;vertical-align:top;padding:.2em .8em;white-space:pre-wrap;overflow-wrap:break-word"
_CAPTION_STYLE = "text-align:left;padding:.2em .8em;white-space:nowrap"  # It may be wider than the columns.
# These keep the notebook from typesetting what lies between two dollar signs.
NO_MATH = "tex2jax_ignore mathjax_ignore"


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


def to_html(triples: Tables) -> str:
    size = triples.size
    caption = counted(size, "triple", grouped=True)
    if size > MOST_ROWS:
        caption = f"The first {MOST_ROWS} of {caption}"
    return html_table(caption, ("attribute", "object", "value"), triples.everything())


def html_table(caption: str, headings: Iterable[str], rows: Iterable[Iterable[Term]]) -> str:
    """Of the first MOST_ROWS rows."""
    head = "".join(f'<th style="{_STYLE}">{escape(heading)}</th>' for heading in headings)
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>\n" for row in islice(rows, MOST_ROWS))
    return (
        f'<table class="{NO_MATH}"><caption style="{_CAPTION_STYLE}">{escape(caption)}</caption>\n'
        f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table>"
    )


def _cell(term: Term) -> str:
    text = escape(label(term, _LONGEST_CELL))
    if not isinstance(term, Item):
        text = f"<code>{text}</code>"
    return f'<td style="{_STYLE}">{text}</td>'
