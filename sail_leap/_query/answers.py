"""From the matches of a query's condition to its answers: selected, summed up by group, filtered, sorted."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from functools import reduce
from itertools import islice

from leap.files.labels import text_of
from leap.language.cell_order import HOW_TO_SPELL
from leap.language.spellings import Spelled
from leap.language.terms import Term
from leap.support.wording import brief
from sail_leap import foreach
from sail_leap._query.binding_order import check_countable, is_shown, matched_by, with_any_named
from sail_leap._query.having import operands_in, passes
from sail_leap._query.names import ABSENT, TEXT_RANK, Number, kind_of, number_of, sort_key
from sail_leap._query.search import QuerySearch
from sail_leap._query.tree import AggregateCall, Column, Name, Node, Query, QueryError, Variable

Row = tuple[Term, ...]
_DECIMALS = Context(prec=50, traps=[])


class Answers:
    """`names` heads the columns of `rows()`."""

    def __init__(self, query: Query, *, is_standing: bool = False, is_shared: bool = False) -> None:
        known = matched_by(query.condition)
        shown = _shown_columns(query, known.values())
        self.names = [column.name for column in shown]
        self._columns = [column.value for column in shown]  # Those for order by and having come last.
        self._order = [(self._place_of(key), is_descending) for key, is_descending in query.order]
        # Before having adds its own, which make no groups.
        keys = [each for each in self._columns if isinstance(each, Variable)]
        operands = [operand for test in query.having for operand in operands_in(test)]
        self._places: dict[Node, int] = {
            each: self._place_of(each) for each in operands if isinstance(each, Variable | AggregateCall)
        }
        self._query = query
        self._notes: dict[str, str] = {}
        aggregates = [each for each in self._columns if isinstance(each, AggregateCall)]
        plain = [each for each in self._columns if isinstance(each, Variable)]
        used = [*plain, *query.groups, *[each.variable for each in aggregates if each.variable]]
        for variable in used:
            if variable.name not in known:
                raise QueryError(variable.at, f"no triple of the query binds ?{variable.name}.")
        self._groups = None  # The variables to group by, if the matches are summed up.
        if aggregates or query.groups:
            self._groups = [variable.name for variable in query.groups or keys]
            _check_grouped(plain, self._groups)
        condition = query.condition
        wanted = [variable.name for variable in used]
        if any(each.counts_repeats for each in aggregates):
            condition = with_any_named(condition)
            check_countable(condition)
            wanted += matched_by(condition)
        self._wanted = list(dict.fromkeys(wanted))
        self.search = QuerySearch(condition, self._wanted, query.prefixes, is_standing, is_shared)
        self._constants: dict[Node, Term] = {
            each: self.search.compared_as(each, [*known, *self.names])
            for each in operands
            if isinstance(each, Name)
        }
        is_paged = query.limit is not None or query.offset > 0
        is_plain = self._groups is None and not (query.having or query.order or is_paged)
        self.are_the_matches = is_plain and len(self._wanted) == len(self._columns)

    def _place_of(self, key: Variable | AggregateCall) -> int:
        if isinstance(key, Variable) and key.name in self.names:
            return self.names.index(key.name)
        self._columns.append(key)
        return len(self._columns) - 1

    def notes(self) -> list[str]:
        return [*self.search.notes(), *self._notes.values()]

    def rows(self) -> Iterator[Row]:
        return self.rows_from(self._matches())

    def _matches(self) -> Iterator[Row]:
        return foreach(self.search.variables, self.search.condition, optimize=True)

    def rows_from(self, matches: Iterable[Row]) -> Iterator[Row]:
        rows = matches
        if self._groups is not None:
            rows = map(self._summed_up, self._grouped(rows, self._groups))
        elif len(self._wanted) < len(self._columns):  # A variable stands in two columns.
            places = [self._wanted.index(each.name) for each in self._columns if isinstance(each, Variable)]
            rows = (tuple(row[at] for at in places) for row in rows)
        if self._query.having:
            rows = filter(self._is_kept, rows)
        if self._order:
            rows = self._sorted(rows)
        has_hidden_columns = len(self.names) < len(self._columns)
        if has_hidden_columns:
            rows = (row[: len(self.names)] for row in rows)
        # Two groups may give the same answer, and both are shown unless the query says distinct.
        drops_repeats = has_hidden_columns if self._groups is None else self._query.is_distinct
        if drops_repeats:
            rows = dict.fromkeys(rows)
        return islice(islice(rows, self._query.offset, None), self._query.limit)

    def _is_kept(self, row: Row) -> bool:
        values = self._constants | {operand: row[at] for operand, at in self._places.items()}
        return all(passes(test, values, self._notes) for test in self._query.having)

    def rows_with_their_matches(self) -> Iterator[tuple[Row, list[Row]]]:
        """Each answer, with the matches of its group, or else with one match that gives it."""
        matches = list(self._matches())
        groups: Iterable[list[Row]] = ([match] for match in matches)
        if self._groups is not None:
            groups = self._grouped(matches, self._groups)
        behind: defaultdict[Row, deque[list[Row]]] = defaultdict(deque)
        for group in groups:
            row = self._summed_up(group)
            if self._is_kept(row):
                behind[row[: len(self.names)]].append(group)
        for row in self.rows_from(matches):
            yield row, behind[row].popleft()

    def _grouped(self, matches: Iterable[Row], names: list[str]) -> Iterable[list[Row]]:
        """In one pass. aggregate() would search again for each group, and cannot group by an absent value."""
        places = list(map(self._wanted.index, names))
        groups: defaultdict[Row, list[Row]] = defaultdict(list)
        if not names:
            groups[()] = []  # So that no matches give a count of 0, and not no row.
        for match in matches:
            groups[tuple([match[at] for at in places])].append(match)
        return groups.values()

    def _summed_up(self, group: list[Row]) -> Row:
        return tuple(self._cell(column, group) for column in self._columns)

    def _cell(self, column: Variable | AggregateCall, group: list[Row]) -> Term:
        if isinstance(column, Variable):
            return group[0][self._wanted.index(column.name)]
        if column.variable is None:
            return len(group)
        at = self._wanted.index(column.variable.name)
        values = [match[at] for match in group if match[at] is not ABSENT]
        if column.is_distinct:
            values = list(dict.fromkeys(values))
        if column.function == "count":
            return len(values)
        if column.function in ("min", "max"):
            if not values:
                return ABSENT
            best, *_ = self._places_in_order(values, column.function == "max", column.function)
            return values[best]
        return _sum_or_mean(column.function, self._numbers(values, column.function))

    def _numbers(self, values: list[Term], function: str) -> list[Number]:
        numbers = list(map(number_of, values))
        if None in numbers and function not in self._notes:
            self._notes[function] = (
                f"{brief(text_of(values[numbers.index(None)]))} is no number, so {function} left it out, "
                "and any others. A number is written like 1200 or -3.5."
            )
        return [number for number in numbers if number is not None]

    def _sorted(self, rows: Iterable[Row]) -> list[Row]:
        result = list(rows)
        for at, is_descending in reversed(self._order):
            present = [row for row in result if row[at] is not ABSENT]
            places = self._places_in_order([row[at] for row in present], is_descending, "order by")
            result = [present[place] for place in places] + [row for row in result if row[at] is ABSENT]
        return result

    def _places_in_order(self, values: list[Term], is_descending: bool, clause: str) -> list[int]:
        """Numbers come before texts in either direction, so that N/A is never the greatest."""
        keys = list(map(sort_key, values))
        places = sorted(range(len(values)), key=keys.__getitem__, reverse=is_descending)
        ranks = [key[0] for key in keys]
        if is_descending:
            places.sort(key=ranks.__getitem__)
        if len(values) > 1 and clause not in self._notes:
            texts = [values[place] for place in places if ranks[place] == TEXT_RANK]
            self._note_doubtful(texts, values[places[0]], clause)
        return places

    def _note_doubtful(self, texts: list[Term], first: Term, clause: str) -> None:
        if not texts:
            return
        local_forms = [text for text in texts if kind_of(text) is Spelled.LOCAL_FORM]
        if texts[0] is not first:
            shown = brief(text_of((local_forms or texts)[0]))
            self._notes[clause] = f"{clause} took {shown} for a text, which comes last. {HOW_TO_SPELL}"
        elif local_forms:
            self._notes[clause] = (
                f"{clause} compared {brief(text_of(local_forms[0]))} as text. {HOW_TO_SPELL}"
            )


def _shown_columns(query: Query, known: Iterable[Variable]) -> list[Column]:
    variables = query.groups or [variable for variable in known if is_shown(variable.name)]
    columns = query.columns or [Column(variable.name, variable) for variable in variables]
    names: set[str] = set()
    for name, value in columns:
        if name in names:
            raise QueryError(value.at, f"two columns are named {name}. Rename one, as in: as ?other")
        names.add(name)
    return list(columns)


def _check_grouped(variables: list[Variable], groups: list[str]) -> None:
    for variable in variables:
        if variable.name not in groups:
            raise QueryError(
                variable.at,
                f"?{variable.name} may have several values in a group. Add it to group by, or write "
                f"min(?{variable.name}).",
            )


def _sum_or_mean(function: str, numbers: list[Number]) -> Term:
    if function == "sum" and all(type(number) is int for number in numbers):
        return sum(numbers)
    if not numbers:
        return ABSENT
    # In decimal, so that 0.1 and 0.2 make 0.3.
    decimals = (Decimal(repr(number) if isinstance(number, float) else number) for number in numbers)
    total = reduce(_DECIMALS.add, decimals)
    return float(total if function == "sum" else _DECIMALS.divide(total, len(numbers)))
