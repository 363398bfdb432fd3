"""Plan files, as planners, people and language models write them.

Each line is read on its own, as steps or as something else. Then the plan is picked out from among the lines.
A line is left out only with a note, and never if it is plainly a step: a verdict on some other plan than the
one that was meant would be worse than an error.
"""

import re
from itertools import pairwise
from typing import NamedTuple

from leap.errors import FileError
from leap.support.wording import first_few, plural
from sail_leap._pddl.forms import refuse_commas, word_at
from sail_leap._pddl.instance import Instance
from sail_leap._pddl.source import Fault, PddlFile

_LINE = re.compile(r"^(?:\[[^\[\]()\n]*\]|[^;\n])++", re.MULTILINE)  # In brackets, ; starts no comment.
_DEFINITION = re.compile(r"^ *\(\s*define\s*\(", re.MULTILINE | re.IGNORECASE)
_FENCE = re.compile(r"\s*+(?:`{3,}+|~{3,}+)[^`()]*+$")
_WORD = re.compile(r"[\w-]+")
_MOST_LINES_NAMED = 10

# Before the steps of a line.
_TIME = re.compile(r"\s*+(?:step\s*+)?([0-9]++(?:\.[0-9]*+)?)\s*+:(?![0-9]{2}\b)", re.IGNORECASE)
_BULLETS = re.compile(
    r"(?:[\s`]|\*+|__|[-+>•‣◦\u2013\u2014](?=[\s(`])|\[[ xX]\]|#+(?=\s*+(?i:step\s*+)?[0-9])"
    r"|\[(?=[\w-]+\())*+"  # A bracket may begin a printed list.
)
_NUMBER = re.compile(
    r"""(?:(?:step|action|time|t)\s*+[=#]?\s*+)?
        [(\[]?
        ([0-9]++(?:\.[0-9]++|(?::[0-9]{2})++(?:\.[0-9]++)?)?)  # 3, 0.001 or 00:01:30
        (?:[.:)\]]++|(?=[\s(*]|$))
        (?:\*+:)?""",
    re.IGNORECASE | re.VERBOSE,
)

# A step.
_LISTED = re.compile(r"\(\s*([^()\s][^()]*)\)\s*(?:\[[^\[\]()]*\]\s*)?")  # (move a b) [1]
_BARE = re.compile(r"([^()]+)(?:(?<=\s)\([0-9.]+\)\s*)?$")  # move a b (1)
_CALLED = re.compile(r"([^()\s]+)\(([^()]*)\)\s*")  # move(a, b), or move('a', 'b')

# After a step.
_PUNCTUATION = re.compile(r"(?:[\s`*,.→]|->|\]\s*$)*+")  # A bracket may end a printed list.
_REMARK = re.compile(r"(?:#|//|[-\u2013\u2014:]).*")
_END_OF_BARE = re.compile(r"\s(?:#|//|[-\u2013\u2014])\s.*|\s\[[^\[\]]*\]\s*$")


class PlanStep(NamedTuple):
    name: str
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        return f"({' '.join([self.name, *self.arguments])})"


class _PlanLine(NamedTuple):
    at: int
    text: str  # Without its number and bullet.
    number: float | None
    is_timed: bool  # Its number is a time as planners write it, which several steps may share.
    steps: list[PlanStep]
    fault: Fault | None  # Why it cannot be read as steps.


def steps_in(source: PddlFile, instance: Instance) -> list[PlanStep]:
    """In the order of their numbers, if each has one. What is left out is told in the source's notes."""
    reader = _Reader(source.text, instance)
    with source.blamed():
        if _DEFINITION.search(source.text) and "```" not in source.text:
            raise FileError("it is a PDDL domain or problem, not a plan. The order is DOMAIN PROBLEM PLAN.")
        lines, left_out = reader.plan_and_prose()
        for line in lines:
            if line.fault is not None:
                raise line.fault
        steps = [step for line in _in_order(lines) for step in line.steps]
    if left_out:
        source.notes.append(f"{source.path}: left out as prose: {_places_of(left_out, source.text)}.")
    return steps


def _in_order(lines: list[_PlanLine]) -> list[_PlanLine]:
    if any(line.number is None for line in lines):
        return lines
    ordered = sorted(lines, key=lambda line: line.number or 0)
    has_repeats = len({line.number for line in lines}) < len(lines)
    if has_repeats and not all(line.is_timed for line in lines):
        for before, line in pairwise(lines):
            if (line.number or 0) < (before.number or 0):
                raise Fault(line.at, "the numbers start again here. Give one plan, numbered in order.")
    return ordered


def _places_of(lines: list[_PlanLine], text: str) -> str:
    def line_number(offset: int) -> str:
        return str(text.count("\n", 0, offset) + 1)

    starts = sorted(line.at for line in lines)
    return f"{plural('line', len(lines))} {first_few(starts, _MOST_LINES_NAMED, line_number)}"


def _number_of(text: str) -> float:
    """A time of the clock counts in seconds."""
    total = 0.0
    for part in text.split(":"):
        total = 60 * total + float(part)
    return total


class _Reader:
    """The task's own names come first, since a name may look like a number, a bullet or punctuation."""

    def __init__(self, text: str, instance: Instance) -> None:
        self._text = text
        self._actions = {schema.name for schema in instance.domain.schemas}
        self._objects = instance.objects

    # Which lines are the plan

    def plan_and_prose(self) -> tuple[list[_PlanLine], list[_PlanLine]]:
        outside, blocks = self._lines_by_block()
        plans = [block for block in blocks if any(map(self._has_action, block))]
        if len(plans) > 1:
            raise Fault(
                plans[1][0].at, "this is a second fenced block of steps. Give one plan, in one block."
            )
        others = outside + [line for block in blocks if block not in plans for line in block]
        if plans:
            for line in filter(self._is_plainly_steps, others):
                raise Fault(line.at, "this step is outside the fenced plan. Move it inside, or take it out.")
            candidates = plans[0]
            prose = others
        else:
            candidates = sorted(others, key=lambda line: line.at)
            prose = []
        plan = []
        for line in candidates:
            if self._is_prose(line):
                prose.append(line)
            else:
                plan.append(line)
        if prose and not plan:
            raise Fault(prose[0].at, "this is not a step, and nor is any other line. Write (move a b).")
        return plan, prose

    def _lines_by_block(self) -> tuple[list[_PlanLine], list[list[_PlanLine]]]:
        """The lines outside any fence, and those in each fenced block."""
        outside: list[_PlanLine] = []
        blocks: list[list[_PlanLine]] = []
        current = outside
        for found in _LINE.finditer(self._text):
            if not _FENCE.match(found[0]):
                line = self._line(*found.span())
                if line.text:
                    current.append(line)
            elif current is outside:
                current = []
                blocks.append(current)
            else:
                current = outside
        return outside, blocks

    def _has_action(self, line: _PlanLine) -> bool:
        return any(step.name in self._actions for step in line.steps)

    def _is_plainly_steps(self, line: _PlanLine) -> bool:
        """A sentence may begin with the name of an action too, but does not go on with objects only."""
        if not self._has_action(line):
            return False
        return "(" in line.text or all(name in self._objects for name in line.steps[0].arguments)

    def _is_prose(self, line: _PlanLine) -> bool:
        """A comment, a heading, a rule, or a sentence that is not numbered and names no action."""
        if self._has_action(line):
            return False
        if line.text.startswith(("#", "//")) or not _WORD.search(line.text.replace("-", "")):
            return "(" not in line.text or not self._mentions_action(line.text)
        if line.number is not None or line.text.startswith("(") or self._mentions_action(line.text):
            return False
        if line.steps and line.steps[0].arguments and self._objects.keys() >= set(line.steps[0].arguments):
            return False  # Probably a step whose action is misspelled.
        ending = line.text.rstrip("*_` ")
        return ending.endswith(":") or (" " in ending and ending.endswith((".", "!", "?")))

    def _mentions_action(self, text: str) -> bool:
        return not self._actions.isdisjoint(_WORD.findall(text.lower()))

    # One line

    def _line(self, start: int, end: int) -> _PlanLine:
        time = _TIME.match(self._text, start, end)
        at = self._after_bullets(time.end() if time else start, end)
        numbered = time
        if time is None and not self._is_at_action(at, end):
            numbered = _NUMBER.match(self._text, at, end)
            if numbered:
                at = self._after_bullets(numbered.end(), end)
        number = _number_of(numbered[1]) if numbered else None
        text = self._text[at:end].strip()
        try:
            return _PlanLine(at, text, number, time is not None, self._steps(at, end), None)
        except Fault as fault:
            return _PlanLine(at, text, number, time is not None, [], fault)

    def _is_at_action(self, at: int, end: int) -> bool:
        words = self._text[at:end].replace("(", " ").replace(")", " ").lower().split(maxsplit=1)
        return bool(words) and words[0] in self._actions

    def _after_bullets(self, at: int, end: int) -> int:
        if self._is_at_action(at, end):
            return end - len(self._text[at:end].lstrip())
        return self._after(_BULLETS, at, end)

    def _after(self, pattern: re.Pattern[str], at: int, end: int) -> int:
        found = pattern.match(self._text, at, end)
        return found.end() if found else at

    def _steps(self, at: int, end: int) -> list[PlanStep]:
        steps = []
        while at < end:
            words, at = self._words_of_step(at, end)
            steps.append(PlanStep(words[0], tuple(words[1:])))
            at = self._after(_PUNCTUATION, at, end)
            remark = _REMARK.match(self._text, at, end)
            if remark:
                if "(" in remark[0] and self._mentions_action(remark[0]):
                    raise Fault(at, "this may be a remark or another step. Put ; before a remark.")
                break
        return steps

    def _words_of_step(self, at: int, end: int) -> tuple[list[str], int]:
        """Also where the step ends."""
        found = _CALLED.match(self._text, at, end)
        if found:
            arguments = [word.strip("'\"") for word in found[2].lower().replace(",", " ").split()]
            return [found[1].lower(), *arguments], found.end()
        found = _LISTED.match(self._text, at, end)
        if found:
            refuse_commas([word_at(found[1], found.start(1))])
            return found[1].lower().split(), found.end()
        found = _BARE.match(self._text, at, end)
        if found:
            text = self._without_ending(found[1].lower())
            refuse_commas([word_at(text, at)])
            return text.split(), found.end()
        raise Fault(
            at, "this is not a step. A plan has one on each line, as in (move a b). Is a parenthesis missing?"
        )

    def _without_ending(self, text: str) -> str:
        """A step without parentheses, less the remark, duration or punctuation after it."""
        if all(word in self._objects or word in self._actions for word in text.split()):
            return text
        return _END_OF_BARE.sub("", text).rstrip(" `*,.") or text
