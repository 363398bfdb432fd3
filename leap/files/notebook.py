"""A store as an HTML table, for Jupyter."""

from html import escape
from itertools import islice

from leap.files.labels import label
from leap.language.items import Item
from leap.language.terms import Term
from leap.storage.triple_set import Tables
from leap.support.wording import counted

_MOST_ROWS = 50
_LONGEST_LABEL = 200
_STYLE = "text-align:left;vertical-align:top;padding:.2em .8em;white-space:pre-wrap;overflow-wrap:break-word"
# These keep the notebook from typesetting what lies between two dollar signs.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def to_html(triples: Tables) -> str:
    size = triples.size
    caption = counted(size, "triple", grouped=True)
    if size > _MOST_ROWS:
        caption = f"The first {_MOST_ROWS} of {caption}"
    head = "".join(f'<th style="{_STYLE}">{name}</th>' for name in ("attribute", "object", "value"))
    body = "".join(
        f"<tr>{''.join(map(_cell, triple))}</tr>\n" for triple in islice(triples.everything(), _MOST_ROWS)
    )
    return (
        f'<table class="{_NO_MATH}"><caption style="{_STYLE}">{caption}</caption>\n'
        f"<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody></table>"
    )


def _cell(term: Term) -> str:
    text = escape(label(term, _LONGEST_LABEL))
    return f'<td style="{_STYLE}">{text if isinstance(term, Item) else f"<code>{text}</code>"}</td>'
