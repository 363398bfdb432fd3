"""From the text of a query to its tree."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, cast

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from leap.support.wording import brief
from sail_leap._query import advice
from sail_leap._query.tree import (
    AggregateCall,
    AllOf,
    AnyOf,
    Anything,
    Column,
    Comparison,
    Composite,
    Name,
    Negated,
    Node,
    OptionalPart,
    Path,
    Query,
    QueryError,
    TriplePattern,
    Variable,
)

LONGEST = 20_000  # Characters.
MOST_ELEMENTS = 200
DEEPEST = 30

# A keyword counts as one only where a name could not stand, so a relation may be called select or optional.
_GRAMMAR = r"""
query: prefixes columns either groups having order page
prefixes: PREFIX*
columns: (_SELECT DISTINCT? (column (","? column)* | "*") _WHERE)?
column: value ALIAS? | "(" value ALIAS ")"
?value: variable | aggregate
variable: VARIABLE
aggregate: FUNCTION "(" (DISTINCT? variable | "*") ")"
groups: (_GROUP_BY variable (","? variable)*)?
having: (_HAVING any_test ("(" any_test ")")*)?
order: (_ORDER_BY key (","? key)*)?
key: value DIRECTION? | DIRECTION_OF "(" value ")"
page: (limit offset? | offset limit?)?
limit: _LIMIT DIGITS
offset: _OFFSET DIGITS

?any_test: all_tests (("|" | "||") all_tests)*
?all_tests: test (("&" | "&&") test)*
?test: (TILDE | BANG) test -> negation
    | "(" any_test ")"
    | operand OPERATOR operand -> comparison
operand: (VARIABLE | NAME | QUOTED | IRI) -> atom
    | CALLED_FUNCTION "(" (DISTINCT? variable | "*") ")" -> aggregate

?either: both ("|" both)*
?both: element ("&" element)*
?element: TILDE element -> negation
    | "(" either ")"
    | OPTIONAL "(" either ")" -> optional
    | pattern
    | atom REPEAT "(" atom "," atom ")" -> path
    | atom OPERATOR atom -> comparison
pattern: (atom | OPTIONAL) "(" term "," term ")"
?term: atom | pattern
atom: VARIABLE | NAME | QUOTED | IRI

PREFIX.2: /prefix\s+[\w.-]*:\s*<[^<>\s]*>/i
_SELECT.2: /select(?=\s+[?\w]|\s*\*\s*where\b|\s*\([^,"']*?\sas\s+\??\w+\s*\))/i
_WHERE: /where\b/i
DISTINCT: /distinct\b/i
FUNCTION: /(count|sum|avg|min|max)\b/i
CALLED_FUNCTION.2: /(count|sum|avg|min|max)(?=\s*\()/i
ALIAS: /as\s+\??\w+/i
_GROUP_BY: /group\s+by\b/i
_HAVING: /having\b/i
_ORDER_BY: /order\s+by\b/i
DIRECTION: /(asc|desc)\b(?!\s*\()/i
DIRECTION_OF: /(asc|desc)(?=\s*\()/i
_LIMIT: /limit\b/i
_OFFSET: /offset\b/i
DIGITS: /[0-9]{1,18}\b/
OPTIONAL.2: /optional(?=\s*\()/i
TILDE: "~"
BANG: "!"
REPEAT: "+" | "*"
OPERATOR: /[=!<>]=|[=<>]/
VARIABLE: /\?\w+/
NAME: /\+?[0-9.]+[eE]\+[0-9]+|-[0-9.]+[eE]\+[0-9]+|\+[0-9][0-9.eE-]*/
    | /(?!')(?:(?!\*\s*\()[^\s()&|~,<>=!?+"])+/
QUOTED: /"(?:[^"\\]|\\.)*"(?:@[A-Za-z0-9-]+|\^\^(?:<[^<>\s]*>|[\w.-]*:\w+))?|'(?:[^'\\]|\\.)*'/s
IRI: /<[A-Za-z][^<>\s]*>/
%ignore /\s+/
"""
_EXPECTED = {
    "NAME": "a name",
    "VARIABLE": "a ?variable",
    "FUNCTION": "count, sum, avg, min, max",
    "CALLED_FUNCTION": "count, sum, avg, min, max",
    "_WHERE": "'where'",
    "DIGITS": "a number",
    "LPAR": "'('",
    "COMMA": "','",
    "RPAR": "')'",
    "OPERATOR": "a comparison",
    "AMPERSAND": "'&'",
    "VBAR": "'|'",
}
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", '"': '"', "'": "'"}


def parse(text: str) -> Query:
    if len(text) > LONGEST:
        raise QueryError(LONGEST, f"a query may have {LONGEST:,} characters.")
    try:
        query = cast(Query, _parser().parse(text))
    except (UnexpectedCharacters, UnexpectedToken) as error:
        is_at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        at = len(text.rstrip()) if is_at_end else error.pos_in_stream or 0
        raise QueryError(at, _complaint(text, at, _acceptable_at(text, at))) from None
    _check_size([query.condition, *query.having])
    return query


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, start="query", parser="lalr", transformer=_Builder())


def _acceptable_at(text: str, at: int) -> set[str]:
    """The tokens that may stand there. Those that lark's errors list include some from other contexts."""
    parser: Any = _parser().parse_interactive(text)
    with suppress(UnexpectedCharacters, UnexpectedToken):
        for token in parser.iter_parse():  # It feeds each token after yielding it.
            if token.start_pos >= at:
                break
    tokens = set(parser.accepts())
    if tokens & {"COMMA", "RPAR"}:
        return tokens - {"LPAR"}
    return tokens


def _complaint(text: str, at: int, acceptable: set[str]) -> str:
    found = re.match(r"\??\w+|\S?", text[at:])
    assert found is not None
    wanted = " or ".join(words for token, words in _EXPECTED.items() if token in acceptable)
    wanted = wanted or "the end of the query"
    where = brief(found[0]) if found[0] else "the end of the query"
    hint = advice.for_syntax(text, at, found[0], acceptable)
    return f"expected {wanted}, but found {where}. {hint}".rstrip()


def _check_size(trees: list[Node]) -> None:
    elements = 0
    pending = [(tree, 1) for tree in reversed(trees)]
    while pending:
        node, depth = pending.pop()
        if isinstance(node, Composite):
            if isinstance(node, TriplePattern | Path | Comparison):
                elements += 1
            if depth > DEEPEST:
                raise QueryError(node.at, f"a query may be nested {DEEPEST} deep.")
            if elements > MOST_ELEMENTS:
                raise QueryError(node.at, f"a query may have {MOST_ELEMENTS} triples and comparisons.")
            pending += [(part, depth + 1) for part in reversed(node.parts)]


def _joined(kind: type[Composite]) -> Callable[[Any, list[Node]], Node]:
    return lambda self, parts: kind(parts[0].at, tuple(parts))


class _Builder(Transformer[Token, Query]):
    """lark calls the method that is named for each rule of the grammar."""

    either = any_test = _joined(AnyOf)
    both = all_tests = _joined(AllOf)

    def pattern(self, children: list[Any]) -> Node:
        first, *rest = children
        attribute = self.atom([first]) if isinstance(first, Token) else first
        return TriplePattern(attribute.at, (attribute, *rest))

    def query(self, children: list[Any]) -> Query:
        prefixes, (columns, is_distinct), condition, groups, having, order, page = children
        return Query(prefixes, columns, is_distinct, condition, groups, having, order, **page)

    def prefixes(self, children: list[Token]) -> dict[str, str]:
        pairs = (token.split(None, 1)[1].split(":", 1) for token in children)
        return {name: iri.strip()[1:-1] for name, iri in pairs}

    def columns(self, children: list[Any]) -> tuple[list[Column], bool]:
        is_distinct = any(isinstance(child, Token) for child in children)
        return [child for child in children if isinstance(child, Column)], is_distinct

    def column(self, children: list[Any]) -> Column:
        value, *alias = children
        if alias:
            return Column(alias[0].split()[1].lstrip("?"), value)
        if isinstance(value, Variable):
            return Column(value.name, value)
        if value.variable is None:
            return Column("count", value)
        return Column(f"{value.function}_{value.variable.name}", value)

    def variable(self, children: list[Token]) -> Variable:
        return Variable(children[0].start_pos or 0, children[0][1:])

    def aggregate(self, children: list[Any]) -> AggregateCall:
        function, *rest = children
        if not rest and function.lower() != "count":
            raise QueryError(function.start_pos, f"{function} needs a variable, as in {function}(?n).")
        variable = rest[-1] if rest else None
        return AggregateCall(function.start_pos, function.lower(), variable, is_distinct=len(rest) == 2)

    def groups(self, children: list[Any]) -> list[Any]:
        return children

    having = order = groups

    def key(self, children: list[Any]) -> tuple[Variable | AggregateCall, bool]:
        value = next(child for child in children if not isinstance(child, Token))
        return value, any(isinstance(child, Token) and child.lower() == "desc" for child in children)

    def page(self, children: list[tuple[str, int]]) -> dict[str, int]:
        return dict(children)

    def limit(self, children: list[Token]) -> tuple[str, int]:
        return "limit", int(children[0])

    def offset(self, children: list[Token]) -> tuple[str, int]:
        return "offset", int(children[0])

    def optional(self, children: list[Any]) -> Node:
        keyword, inner = children
        return OptionalPart(keyword.start_pos, (inner,))

    def path(self, children: list[Any]) -> Node:
        attribute, repeat, start, end = children
        return Path(attribute.at, (attribute, start, end), may_be_empty=repeat == "*")

    def negation(self, children: list[Any]) -> Node:
        tilde, inner = children
        return Negated(tilde.start_pos, (inner,))

    def comparison(self, children: list[Any]) -> Node:
        left, operator, right = children
        return Comparison(left.at, (left, right), "==" if operator == "=" else str(operator))

    def atom(self, children: list[Token]) -> Node:
        (token,) = children
        at = token.start_pos or 0
        text = str(token)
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
