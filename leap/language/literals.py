"""RDF literals as Python values."""

import math
import re
from contextlib import suppress

XSD = "http://www.w3.org/2001/XMLSchema#"
# These are left for `re` to compile on first use, since most programs meet no literal.
_INTEGER = r"\s*[-+]?[0-9]+\s*"
_REAL = r"\s*[-+]?(?:INF|(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)\s*"
_INTEGER_TYPE = (
    "integer|long|int|short|byte|unsigned(Long|Int|Short|Byte)|"
    "(positive|negative|nonPositive|nonNegative)Integer"
)
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_LITERAL = r'"((?:[^"\\]|\\.)*+)"(?:@([-a-zA-Z0-9]+)|\^\^<([^<>\s]+)>)'
_ESCAPE = r"\\(?:u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})|(.))"
_ESCAPED = dict(zip("tbnrf", "\t\b\n\r\f", strict=True))
Value = str | bool | int | float


def value_of(lexical: str, datatype: str) -> Value:
    """The number or truth value that a literal stands for, or else its text."""
    kind = datatype.removeprefix(XSD)
    if kind == "boolean":
        return _BOOLEANS.get(lexical.strip(), lexical)
    with suppress(ValueError):  # Python limits the length of decimal numbers.
        if re.fullmatch(_INTEGER_TYPE, kind) and re.fullmatch(_INTEGER, lexical):
            return int(lexical)
        if kind in ("decimal", "double", "float") and re.fullmatch(_REAL, lexical):
            return float(lexical)
    return lexical


def literal_for(value: Value) -> tuple[str, str]:
    """The lexical form and datatype that a value is saved with. Only this literal loads as the value."""
    if isinstance(value, str):
        return value, XSD + "string"
    if isinstance(value, bool):
        return str(value).lower(), XSD + "boolean"
    if isinstance(value, int):
        return str(value), XSD + "integer"
    if math.isinf(value):
        return "INF" if value > 0 else "-INF", XSD + "double"
    return repr(value), XSD + ("double" if "e" in repr(value) else "decimal")


def parts_in(name: str) -> tuple[str, str, str] | None:
    """The text, language and datatype of a literal in N-Triples, which has one of the last two."""
    found = re.fullmatch(_LITERAL, name)
    if found is None:
        return None
    escaped_text, language, datatype = found.groups(default="")
    return re.sub(_ESCAPE, _unescaped, escaped_text), language, datatype


def _unescaped(escape: re.Match[str]) -> str:
    short_code, long_code, letter = escape.groups()
    if letter:
        return _ESCAPED.get(letter, letter)
    return chr(int(short_code or long_code, 16))
