"""A scene in a few lines: upright towers if they fit, or else the tallest ones, each on a line."""

from rich.cells import cell_len, set_cell_size

from leap.support.wording import counted
from sail_leap.handeye._model.scene import HAND, Scene, towers_of
from sail_leap.handeye._text.terminal import ELLIPSIS, Terminal, shortened

_MOST_LEVELS = 12
_MOST_LISTED = 6
_LONGEST_NAME = 16
_INDENT = "  "


def draw(title: str, scene: Scene, terminal: Terminal) -> None:
    room = terminal.width - len(_INDENT)
    labels = {block: shortened(terminal.escaped(block), min(_LONGEST_NAME, room - 2)) for block in scene}
    towers = [[labels[block] for block in tower] for tower in towers_of(scene)]
    lines = _upright(towers, room)
    if lines:
        terminal.write(f"{title}:")
    else:
        terminal.write_wrapped(f"{title}, each tower from the table up:")
        lines = _listed(towers, room)
    lines += [f"held: {labels[block]}" for block, support in scene.items() if support is HAND]
    for line in lines:
        terminal.write(_INDENT + shortened(line.rstrip(), room))


def _upright(towers: list[list[str]], room: int) -> list[str] | None:
    if not towers:
        return ["(a bare table)"]
    widths = [max(map(cell_len, tower)) for tower in towers]
    height = max(map(len, towers))
    table_width = sum(width + len("[] ") for width in widths) - 1
    if height > _MOST_LEVELS or table_width > room:
        return None
    columns = []
    for tower, width in zip(towers, widths, strict=True):
        air = [" " * (width + len("[]"))] * (height - len(tower))
        blocks = [f"[{set_cell_size(block, width)}]" for block in reversed(tower)]
        columns.append(air + blocks)
    rows = [" ".join(row) for row in zip(*columns, strict=True)]
    return [*rows, "=" * table_width]


def _listed(towers: list[list[str]], room: int) -> list[str]:
    tallest_first = sorted(towers, key=len, reverse=True)
    lines = [_on_one_line(tower, room) for tower in tallest_first[:_MOST_LISTED]]
    rest = tallest_first[_MOST_LISTED:]
    if rest:
        lines.append(f"+ {counted(len(rest), 'tower')}")
    return lines


def _on_one_line(tower: list[str], room: int) -> str:
    """Leaves out as much of the middle as it must."""
    line = " ".join(tower)
    for kept in range(min(len(tower) // 2, room), 0, -1):
        if cell_len(line) <= room:
            break
        hidden = len(tower) - 2 * kept
        if hidden:
            line = " ".join([*tower[:kept], f"{ELLIPSIS}{hidden} more{ELLIPSIS}", *tower[-kept:]])
    if cell_len(line) <= room:
        return line
    return f"{tower[0]} +{len(tower) - 1}"
