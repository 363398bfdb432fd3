"""RDF literals as Python values."""

import math
import re
from contextlib import suppress

XSD = "http://www.w3.org/2001/XMLSchema#"
_INTEGER = re.compile(r"\s*[-+]?[0-9]+\s*")
_REAL = re.compile(r"\s*[-+]?(?:INF|(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?)\s*")
_INTEGER_TYPE = re.compile(
    r"integer|long|int|short|byte|unsigned(Long|Int|Short|Byte)|(positive|negative|nonPositive|nonNegative)Integer"
)
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_LITERAL = re.compile(r'"((?:[^"\\]|\\.)*+)"(?:@([-a-zA-Z0-9]+)|\^\^<([^<>\s]+)>)')
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|U(000[0-9a-fA-F]{5}|0010[0-9a-fA-F]{4})|(.))")
_ESCAPED = dict(zip("tbnrf", "\t\b\n\r\f", strict=True))
Value = str | bool | int | float


def value_of(lexical: str, datatype: str) -> Value:
    """The number or truth value that a literal stands for, or else its text."""
    kind = datatype.removeprefix(XSD)
    if kind == "boolean":
        return _BOOLEANS.get(lexical.strip(), lexical)
    with suppress(ValueError):  # Python limits the length of decimal numbers.
        if _INTEGER_TYPE.fullmatch(kind) and _INTEGER.fullmatch(lexical):
            return int(lexical)
        if kind in ("decimal", "double", "float") and _REAL.fullmatch(lexical):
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
    found = _LITERAL.fullmatch(name)
    return found and (_ESCAPE.sub(_unescaped, found[1]), found[2] or "", found[3] or "")


def _unescaped(escape: re.Match[str]) -> str:
    return _ESCAPED.get(escape[3], escape[3]) if escape[3] else chr(int(escape[1] or escape[2], 16))
