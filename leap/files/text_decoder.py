"""From the bytes of a user's file to its text, whatever encoding it was saved in."""

import codecs
from collections.abc import Callable

from leap.errors import FileError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDE = ["utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be"]
_GAPS = " \t\r\n,;"


def decode(data: bytes, encoding: str | Callable[[bytes], str]) -> str:
    """The text, without a byte-order mark and with its line ends as they are.

    A mark outranks `encoding`. If that is a function, it is asked only about text that is not Unicode.
    Raises FileError, with a message to put after the file's name.
    """
    marked = marked_encoding(data)
    if isinstance(encoding, str):
        return _decode_as(data, marked or encoding)
    if marked is not None:
        text = _decode_as(data, marked)
    elif b"\0" in data:
        text = _decode_wide(data)
    else:
        text = _decode_narrow(data, encoding)
    nul = text.find("\0")
    if nul >= 0:
        raise FileError(f"it is not a text file: line {line_at(text, nul)} has a NUL.")
    return text


def marked_encoding(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds this offset, with any kind of line end."""
    return 1 + text.count("\n", 0, offset) + text.count("\r", 0, offset) - text.count("\r\n", 0, offset)


def _decode_wide(data: bytes) -> str:
    """UTF-16 or UTF-32 without a mark. Other data comes back with its NULs."""
    from charset_normalizer import from_bytes  # It is slow to load.

    best = from_bytes(data, cp_isolation=_WIDE, threshold=1.0, preemptive_behaviour=False).best()
    if best:
        text = str(best)
        # Narrow text with a stray NUL can pass for UTF-16, but then loses most of its spaces and line ends.
        if 2 * sum(map(text.count, _GAPS)) > sum(map(data.count, _GAPS.encode())):
            return text
    return data.decode("latin-1")


def _decode_narrow(data: bytes, code_page_of: Callable[[bytes], str]) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        if _is_mostly_utf8(data):
            line = line_at(data.decode("latin-1"), error.start)
            raise FileError(
                f"it looks like UTF-8, but line {line} has the stray byte {data[error.start]:#x}. "
                "Retype it, or save the file as UTF-8."
            ) from None
    return _decode_as(data, code_page_of(data))


def _is_mostly_utf8(data: bytes) -> bool:
    """Read in a code page, such a file would have all its good accents garbled."""
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return text.count("\N{REPLACEMENT CHARACTER}") * 2 <= beyond_ascii


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        raise FileError(
            f"line {line_at(before, len(before))} has the byte {error.object[error.start]:#x}, which does "
            f"not fit the encoding {encoding.upper().removesuffix('-SIG')}. Save the file as UTF-8."
        ) from None
    except UnicodeError:  # A few codecs do not say where.
        raise FileError(f"it does not fit the encoding {encoding}.") from None
