"""From the text of a query to its tree."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, cast

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from leap.support.reprs import brief
from sail_leap._query import advice
from sail_leap._query.tree import (
    And,
    Anything,
    Comparison,
    Compound,
    Name,
    Node,
    Not,
    Or,
    Path,
    Pattern,
    QueryError,
    Variable,
)

LONGEST = 20_000  # Characters.
MOST_ELEMENTS = 200
DEEPEST = 30

_GRAMMAR = r"""
?either: both ("|" both)*
?both: element ("&" element)*
?element: TILDE element -> negation
    | "(" either ")"
    | pattern
    | atom REPEAT "(" atom "," atom ")" -> path
    | atom OPERATOR atom -> comparison
pattern: atom "(" term "," term ")"
?term: atom | pattern
atom: VARIABLE | NAME | QUOTED | IRI

TILDE: "~"
REPEAT: "+" | "*"
OPERATOR: /[=!<>]=|[=<>]/
VARIABLE: /\?\w+/
NAME: /\+?[0-9.]+[eE]\+[0-9]+|-[0-9.]+[eE]\+[0-9]+|\+[0-9][0-9.eE-]*/
    | /(?!')(?:(?!\*\s*\()[^\s()&|~,<>=!?+"])+/
QUOTED: /"(?:[^"\\]|\\.)*"(?:@[A-Za-z0-9-]+|\^\^<[^<>\s]*>)?|'(?:[^'\\]|\\.)*'/s
IRI: /<[A-Za-z][^<>\s]*>/
%ignore /\s+/
"""
_EXPECTED = {
    "NAME": "a name",
    "VARIABLE": "a ?variable",
    "LPAR": "'('",
    "COMMA": "','",
    "RPAR": "')'",
    "OPERATOR": "a comparison",
    "AMPERSAND": "'&'",
    "VBAR": "'|'",
}
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", '"': '"', "'": "'"}


def parse(text: str) -> Node:
    if len(text) > LONGEST:
        raise QueryError(LONGEST, f"a query may have {LONGEST:,} characters.")
    try:
        tree = cast(Node, _parser().parse(text))
    except (UnexpectedCharacters, UnexpectedToken) as error:
        is_at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        at = len(text.rstrip()) if is_at_end else error.pos_in_stream or 0
        raise QueryError(at, _complaint(text, at, _acceptable_after(text[:at]))) from None
    _check_size(tree)
    return tree


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="either", parser="lalr", transformer=_Builder())


def _acceptable_after(start: str) -> set[str]:
    """The tokens that may follow. Those that lark's errors list include some from other contexts."""
    parser: Any = _parser().parse_interactive(start)
    parser.exhaust_lexer()
    tokens = set(parser.accepts())
    return tokens - {"LPAR"} if tokens & {"COMMA", "RPAR"} else tokens


def _complaint(text: str, at: int, acceptable: set[str]) -> str:
    found = re.match(r"\??\w+|\S?", text[at:])
    assert found is not None
    wanted = " or ".join(words for token, words in _EXPECTED.items() if token in acceptable)
    where = brief(found[0]) if found[0] else "the end of the query"
    hint = advice.for_syntax(text, at, found[0], acceptable)
    return f"expected {wanted}, but found {where}. {hint}".rstrip()


def _check_size(tree: Node) -> None:
    elements = 0
    pending = [(tree, 1)]
    while pending:
        node, depth = pending.pop()
        if isinstance(node, Compound):
            elements += isinstance(node, Pattern | Path | Comparison)
            if depth > DEEPEST:
                raise QueryError(node.at, f"a query may be nested {DEEPEST} deep.")
            if elements > MOST_ELEMENTS:
                raise QueryError(node.at, f"a query may have {MOST_ELEMENTS} triples and comparisons.")
            pending += [(part, depth + 1) for part in reversed(node.parts)]


def _joined(kind: type[Compound]) -> Callable[[Any, list[Node]], Node]:
    return lambda self, parts: kind(parts[0].at, tuple(parts))


class _Builder(Transformer[Token, Node]):
    either, both, pattern = map(_joined, (Or, And, Pattern))

    def path(self, children: list[Any]) -> Node:
        attribute, repeat, start, end = children
        return Path(attribute.at, (attribute, start, end), may_be_empty=repeat == "*")

    def negation(self, children: list[Any]) -> Node:
        tilde, inner = children
        return Not(tilde.start_pos, (inner,))

    def comparison(self, children: list[Any]) -> Node:
        left, operator, right = children
        return Comparison(left.at, (left, right), "==" if operator == "=" else str(operator))

    def atom(self, children: list[Token]) -> Node:
        (token,) = children
        at, text = token.start_pos or 0, str(token)
        match token.type:
            case "VARIABLE":
                return Anything(at) if text == "?_" else Variable(at, text[1:])
            case "IRI":
                return Name(at, text[1:-1], True)
            case "QUOTED":
                return Name(at, _unquoted(at, text), True)
        return Anything(at) if text == "ANY" else Name(at, text, False)


def _unquoted(at: int, text: str) -> str:
    if text[-1] != text[0]:  # An RDF literal, whose item has this very name, but with a lower-case language.
        body, quote, suffix = text.rpartition('"')
        return body + quote + (suffix.lower() if suffix[0] == "@" else suffix)

    def character(escape: re.Match[str]) -> str:
        if len(escape[1]) > 1:
            return chr(int(escape[1][1:], 16))
        if escape[1] not in _ESCAPES:
            raise QueryError(at + 1 + escape.start(), "this is no escape. For a backslash, write two.")
        return _ESCAPES[escape[1]]

    return re.sub(r"\\(u[0-9a-fA-F]{4}|.)", character, text[1:-1], flags=re.DOTALL)
