"""Writing a command so that the user can paste it into their shell."""

import os
import re
import shlex
import sys
from collections.abc import Iterable

from leap.support.wording import printable

_PLAIN_ON_WINDOWS = re.compile(r"[\w.:/\\+-]+")


def command_line(words: Iterable[str]) -> str:
    """Quoted for a Unix shell, or on Windows for cmd and PowerShell. It has no control characters."""
    if sys.platform == "win32":
        quote = _quoted_for_windows
    else:
        quote = _quoted_for_unix
    return " ".join(map(quote, words))


def _quoted_for_unix(word: str) -> str:
    if word.isprintable():
        return shlex.quote(word)
    escapes = "".join(f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{escapes}'"


def _quoted_for_windows(word: str) -> str:
    """subprocess.list2cmdline() will not do: it is not for a shell, and leaves & and ( unquoted."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes are special only before a quotation mark, such as the closing one.
    escaped = re.sub(r'(\\+)("|$)', r"\1\1\2", printable(word)).replace('"', '""')
    return f'"{escaped}"'
