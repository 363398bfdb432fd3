"""Tables with a subject, a relation and an object in each row."""

from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

from leap.files.common import BadLine, InputFile
from leap.files.tables.cells import Row
from leap.files.tables.headers import HEADER_WITHIN, ROLES, Layout, is_probable_header, refuse_late_header
from leap.files.tables.statements import RELATION, Statements
from leap.support.wording import brief


def read_triples(rows: Iterator[Row], layout: Layout) -> Statements:
    statements = Statements()
    numbers = statements.numbers
    number_of = statements.number_of
    pick = itemgetter(*layout.positions)
    needed = max(layout.positions) + 1
    width = layout.width
    if layout.header_line:
        next(line for line, _ in rows if line == layout.header_line)
    for line, cells in rows:
        if not needed <= len(cells) <= width or "" in (picked := pick(cells)):
            raise BadLine(line, _fault_of(cells, layout, is_first=not numbers))
        numbers.extend(map(number_of, picked))
    return statements


def _fault_of(cells: list[str], layout: Layout, is_first: bool) -> str:
    if len(cells) > layout.width:
        return (
            f"the row has {len(cells)} cells, not {layout.width}: {brief(cells)}. Put quotes around a name "
            "that holds the separator. To leave one out, give the columns, as in subject,relation,object,_."
        )
    if len(cells) > max(layout.positions):
        role = next(role for role, at in zip(ROLES, layout.positions, strict=True) if not cells[at])
        return f"the {role} is empty: {brief(cells)}."
    advice = ""
    if is_first and not layout.header_line:
        advice = (
            " Separate cells with tabs, commas, semicolons or bars. "
            f"A title needs a header below it, within the first {HEADER_WITHIN} rows."
        )
    return f"the row is short, with {len(cells)} of {layout.width} cells: {brief(cells)}.{advice}"


def note_unused_columns(layout: Layout, notes: list[str]) -> None:
    if layout.unused:
        notes.append(
            f"a triple has three parts, so the columns {brief(layout.unused)} were left out. "
            "To say that this is meant, give the columns."
        )


def check_layout(
    statements: Statements, layout: Layout, rows: Callable[[], Iterable[Row]], source: InputFile
) -> None:
    """Now that all the rows are known: was a header taken for a fact, or a column left out?"""
    note_unused_columns(layout, source.notes)
    if source.columns is not None or layout.header_line:
        return
    cells = statements.cells()
    refuse_late_header({cells[number] for number in statements.distinct(RELATION)}, rows())
    if is_probable_header(statements):
        line, first = next(iter(rows()))
        source.notes.append(
            f"line {line}: {brief(first)} was read as a triple, but may be a header. If so, give its names "
            "for the subject, relation and object in columns= or --columns. If each row is one thing, try "
            f'key={brief(first[0])} or --key. If it is a triple, give columns="subject,relation,object".'
        )
