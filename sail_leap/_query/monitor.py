"""Following the answers of a query while other jobs change the store."""

import os
import time
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from events.standing.query import query_of
from events.standing.watch import Watch
from leap.durable.database import Purpose
from leap.durable.opening import check_place, is_shared, open_store
from leap.search.forms import lower_query
from sail_leap import Scheduler, Store, interrogate_which, notices
from sail_leap._query.answers import Answers, Row
from sail_leap._query.tree import Query

_LOOK_AT_A_SAVED_FILE = 0.1  # Seconds between two looks.


class Monitor:
    """show(names, rows, have_come) is called with the answers that go and those that come, for ever."""

    def __init__(
        self, query: Query, show: Callable[[list[str], list[Row], bool], None], note: Callable[[str], None]
    ) -> None:
        self._query = query
        self._show = show
        self._note = note
        self._shown: dict[Row, None] = {}
        self._noted: set[str] = set()

    def follow(self, where: str) -> None:
        check_place(where)
        self._follow_saved_file(where)
        store = open_store(where, Purpose.JOIN)
        try:
            with store, Scheduler(real_time=True):
                self._follow_current_store()
        finally:
            store.close()

    def _follow_saved_file(self, where: str) -> None:
        """A monitor must not upgrade it.

        So it is read anew each time it is saved, until some job opens it.
        """
        seen: object = ()
        while True:
            state = _state_of(where)
            if is_shared(where):
                return
            if state != seen:
                seen = state
                with Store.load(where):
                    answers = Answers(self._query, is_standing=True)
                    self._show_only(answers, answers.rows())
            time.sleep(_LOOK_AT_A_SAVED_FILE)

    def _follow_current_store(self) -> NoReturn:
        answers = Answers(self._query, is_standing=True)
        form, values = lower_query(answers.search.variables, answers.search.condition, "--watch")
        watch = Watch(query_of(form, values, "--watch"))
        self._show_only(answers, answers.rows_from(_as_rows(answers, watch.matches)))
        notices(watch.added).clear()
        while True:
            interrogate_which([watch.removed, watch.added], wait=True, retain=True)
            if answers.are_the_matches:
                self._show_change(
                    answers,
                    _as_rows(answers, notices(watch.removed)),
                    _as_rows(answers, notices(watch.added)),
                )
            else:
                self._show_only(answers, answers.rows_from(_as_rows(answers, watch.matches)))
            notices(watch.removed).clear()
            notices(watch.added).clear()

    def _show_only(self, answers: Answers, rows: Iterable[Row]) -> None:
        present = dict.fromkeys(rows)
        gone = [row for row in self._shown if row not in present]
        self._show_change(answers, gone, list(present))

    def _show_change(self, answers: Answers, gone: list[Row], come: list[Row]) -> None:
        gone = [row for row in gone if row in self._shown]
        for row in gone:
            del self._shown[row]
        come = [row for row in come if row not in self._shown]
        self._shown.update(dict.fromkeys(come))
        self._show(answers.names, gone, False)
        self._show(answers.names, come, True)
        for message in answers.notes():
            if message not in self._noted:
                self._noted.add(message)
                self._note(message)


def _as_rows(answers: Answers, matches: Iterable[Any]) -> list[Row]:
    """A watch's match is a tuple only if there are several variables."""
    match len(answers.search.variables):
        case 0:
            return [() for _ in matches]
        case 1:
            return [(each,) for each in matches]
    return list(matches)


def _state_of(path: str) -> object:
    try:
        status = os.stat(path)
    except OSError:
        return None  # Loading it will say what is wrong.
    return status.st_ino, status.st_mtime_ns, status.st_size
