"""What the writer of a faulty query probably meant."""

import re
from collections.abc import Collection, Iterable
from itertools import islice

from leap.language.near_names import near_names
from leap.language.terms import Term
from sail_leap._query.names import as_written, meanings, number_in
from sail_leap._query.tree import Name

_MOST_LISTED = 8
_SIGN_FOR = {"and": "&", "&&": "&", "or": "|", "||": "|", "not": "~", "!": "~"}
_SIGN_FOR |= {"<>": "!=", "=>": ">=", "=<": "<="}
_TRIPLE = "A triple is written attribute(object, value)."
_STEPS = "A path is a+(?x, ?y) for one or more steps, or a*(?x, ?y) for any number."
_CHAIN = "Write each step as a triple, as in a(?x, ?_m) & b(?_m, ?y)."
_CLAUSES = (
    "The clauses are, in this order: select ?x, sum(?n) as ?total where a(?x, ?n) group by ?x "
    "having ?total > 5 order by ?total desc limit 9 offset 18"
)
_HAVING = "having compares aggregates, variables and names, with no arithmetic: count(*) > 1 & max(?n) < 9."
# Patterns for the end of the text before the fault, and for the start of the rest. The first row to fit wins.
_SLIPS = [
    (r"^\s*'.*\(.*'\s*", "$", "The quotes around the query have come with it. In cmd.exe, use double ones."),
    (r"(?is:\bwhere\s*\{.*)", "", "After where, a query has only its conditions: a(?x, ?y) & b(?y, ?z)."),
    (r"(?i:\boptional)\s*", r"\{", "Write & optional(a(?x, ?y)), with round brackets."),
    (r"[)\s]", r"(?i:from\b)", f"There is no such clause. {_CLAUSES}"),
    (r"[)\s]", r"(?i:(order|group|sort|having|limit|offset)\b)", _CLAUSES),
    (r"(?is:[)\w\"'>]\s*\bhaving\b(?!.*\s(order|limit|offset)\b).*)", "", _HAVING),
    (r"(?i:\b(count|sum|avg|min|max))\s*\(\s*\?\w+\s*", r"\)", _CLAUSES),
    (r"[“\u2018„][^(),]*", "", "Use straight quotes."),
    (r"\{\d*", ",", f"{_STEPS} {_CHAIN}"),
    (r"[\w>\"']", r"\?\s*\(", _STEPS),
    (r"\)", r"[+*]", _STEPS),
    (r"[\w>\"']\s*", r"\|", "Write a whole triple on each side, as in a(?x, ?y) | b(?x, ?y)."),
    (r"\?\w+", r"\.(datum|name)\b", "Compare the variable itself, as in ?n > 30."),
    (r"\?\w+", r"[-.][^\W\d]", "A variable's name has only letters, digits and _."),
    (r"\?\w+\s*[+*]?\s*", r"[-+*/\d]", "A query has no arithmetic."),
    (r"[+*]\s*", "", _STEPS),
    (r"[<>=]\s*\d+", r",\d{3}", "Write a number without commas."),
    (r"[(,)]\s*(\?\w+\s*)?|[<>=]\s*\S+\s*", r"[<>=]|!=", "A comparison stands alone: a(?x, ?n) & ?n > 30."),
    (r"\)\s*", r"[.;]\s*$", "Leave it out."),
    (r"(^|[&|~(])\s*[^\s()]+\s+", r"[^\s(),]+\s+[^\s(),]+\s*($|[&|.])", _TRIPLE),
]


def for_syntax(text: str, at: int, found: str, acceptable: set[str]) -> str:
    """`found` stands at `at`, where the grammar wants one of the `acceptable` tokens."""
    before = text[max(at - 200, 0) : at]
    word_before = re.split(r"[\s(&|]", before.rstrip())[-1]
    for slip in (found.lower(), before[-1:] + found[:1], word_before.lower()):
        if slip in _SIGN_FOR:
            return f"Write {_SIGN_FOR[slip]} for {slip}."
    if "NAME" in acceptable:
        if found in ('"', "'"):
            return "This quote is not closed."
        if found in ("?", "*"):
            return "A variable has a name, as in ?x. For anything, write ANY."
        return ""
    for ending, start, advice in _SLIPS:
        if re.search(f"(?:{ending})$", before) and re.match(start, text[at:]):
            return advice
    if acceptable & {"_WHERE", "FUNCTION", "DIGITS"}:
        return _CLAUSES
    if found not in ("", ")") and "AMPERSAND" in acceptable:
        return "Join conditions with &."
    if found in (",", ")") or (not found and "LPAR" in acceptable):
        return _TRIPLE
    if found and acceptable & {"COMMA", "LPAR", "RPAR"}:
        return "Put quotes around a name that has spaces or punctuation."
    return ""


def for_attribute(name: Name, attributes: Collection[Term]) -> str:
    def is_known(text: str) -> bool:
        return bool(meanings(Name(name.at, text, name.is_quoted), attributes))

    text = name.text
    if not attributes:
        return "The file has no triples."
    if text.startswith("^") and is_known(text[1:]):
        return f"To go backwards, swap the two sides, as in {as_written(text[1:])}(?y, ?x)."
    if all(is_known(step.strip("^*")) for step in re.split(r"/|\{\d+\}$", text) if step):
        return _CHAIN
    listed = [as_written(str(each)) for each in islice(attributes, _MOST_LISTED)]
    if len(attributes) > _MOST_LISTED:
        listed.append("…")
    return _suggestion(text, attributes) or f"The file has {', '.join(listed)}."


def for_term(name: Name, terms: Collection[Term]) -> str:
    if name.text.casefold() in ("_", "*", "any"):
        return "For anything, write ANY."
    if number_in(name.text) is not None:
        return f"To find a number however it is spelled, use a variable and add & ?n == {name.text}."
    return _suggestion(name.text, terms) or "A variable starts with ?."


def _suggestion(text: str, among: Iterable[Term]) -> str:
    names = [as_written(str(term)) for term in near_names(text, among)]
    if names:
        return f"Did you mean {' or '.join(names)}?"
    return ""
