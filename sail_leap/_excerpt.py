"""Showing where in a user's text a fault is."""

from leap.support.wording import printable

_REACH = 36  # Characters on each side of the fault.


def excerpt(text: str, at: int) -> list[str]:
    """The line that holds this offset, and a line with a caret under the place."""
    from rich.cells import cell_len  # It is slow to load.

    before = text[text.rfind("\n", 0, at) + 1 : at]
    after = text[at:].partition("\n")[0]
    if len(before) > _REACH:
        before = "..." + before[-_REACH:]
    if len(after) > _REACH:
        after = after[:_REACH] + "..."
    before = printable(before)
    after = printable(after)
    return [f"  {before}{after}", f"  {' ' * cell_len(before)}^"]
