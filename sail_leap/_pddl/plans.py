"""Plan files, in the forms that planners write."""

import re
from typing import NamedTuple

from leap.errors import FileError
from sail_leap._pddl.forms import refuse_commas, word_at
from sail_leap._pddl.source import Fault, Source

_LINE = re.compile(r"^(?:\[[^\[\]()\n]*\]|[^;\n])++", re.MULTILINE)  # In brackets, ; starts no comment.
_DEFINITION = re.compile(r"^ *\(\s*define\s*\(", re.MULTILINE | re.IGNORECASE)
_TIME = re.compile(r"\s*(?:(?:step\s*)?([0-9]+(?:\.[0-9]*)?)\s*:)?\s*", re.IGNORECASE)
_LISTED = re.compile(r"\(\s*([^()\s][^()]*)\)\s*(?:\[[^\[\]()]*\]\s*)?")  # (move a b) [1]
_BARE = re.compile(r"([^()]+)(?:(?<=\s)\([0-9.]+\)\s*)?$")  # move a b (1)
_CALLED = re.compile(r"([^()\s]+)\(([^()]*)\)\s*")  # move(a, b)


class PlanStep(NamedTuple):
    name: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return f"({' '.join([self.name, *self.arguments])})"


def steps_in(source: Source) -> list[PlanStep]:
    """In the order of their times, if each has one."""
    timed: list[tuple[float | None, PlanStep]] = []
    with source.blamed():
        if _DEFINITION.search(source.text):
            raise FileError("it is a PDDL domain or problem, not a plan. The order is DOMAIN PROBLEM PLAN.")
        for line in _LINE.finditer(source.text):
            stamp = _TIME.match(source.text, *line.span())
            assert stamp
            at, time = stamp.end(), float(stamp[1]) if stamp[1] else None
            while at < line.end():
                words, at = _step_at(source.text, at, line.end())
                timed.append((time, PlanStep(words[0], tuple(words[1:]))))
    if all(time is not None for time, _ in timed):
        timed.sort(key=lambda each: each[0] or 0)
    return [step for _, step in timed]


def _step_at(text: str, at: int, end: int) -> tuple[list[str], int]:
    if found := _CALLED.match(text, at, end):
        return [found[1].lower(), *found[2].lower().replace(",", " ").split()], found.end()
    if found := _LISTED.match(text, at, end) or _BARE.match(text, at, end):
        refuse_commas([word_at(found[1], found.start(1))])
        return found[1].lower().split(), found.end()
    raise Fault(
        at, "this is not a step. A plan has one on each line, as in (move a b). Is a parenthesis missing?"
    )
