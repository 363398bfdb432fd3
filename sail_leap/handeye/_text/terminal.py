"""Plain text for a stream of any width and encoding."""

import shutil
from typing import TextIO

from rich.cells import cell_len, chop_cells, set_cell_size

from leap.support.wording import printable

_NARROWEST = 20
_WIDEST = 100
ELLIPSIS = "..."


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.width = max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size().columns))

    def escaped(self, text: str) -> str:
        """With backslash escapes for what the stream cannot encode, or a terminal would obey."""
        encoding = self._stream.encoding or "utf-8"
        return printable(text).encode(encoding, "backslashreplace").decode(encoding)

    def write(self, line: str = "") -> None:
        print(self.escaped(line).rstrip(), file=self._stream)

    def write_wrapped(self, text: str, lead: str = "") -> None:
        """Breaks the text at spaces, measured in cells. Later lines are indented as far as the lead."""
        room = self.width - len(lead)
        lines: list[str] = []
        for word in self.escaped(text).split():
            if lines and cell_len(f"{lines[-1]} {word}") <= room:
                lines[-1] += f" {word}"
            else:
                lines += chop_cells(word, room)
        for line in lines:
            self.write(lead + line)
            lead = " " * len(lead)


def shortened(text: str, width: int) -> str:
    """Keeps both ends, since long names often differ only in a number at the end."""
    if cell_len(text) <= width:
        return text
    kept = width - len(ELLIPSIS)
    head = set_cell_size(text, kept // 2)
    tail = set_cell_size(text[::-1], kept - kept // 2)[::-1]
    return head.strip() + ELLIPSIS + tail.strip()
