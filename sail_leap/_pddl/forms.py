"""PDDL text as nested lists of lower-case words, each of which knows where it stands."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from sail_leap._pddl.source import Fault

ACTION_PARTS = (":parameters", ":precondition", ":effect")
_SECTIONS = (
    *(":requirements", ":types", ":constants", ":predicates", ":functions", ":derived", ":action"),
    *(":domain", ":objects", ":init", ":goal", ":metric"),
)
_HOLD_LISTS = ("and", "or", "not", "imply", "exists", "forall", "when", "=", "increase", "define")
_SECTION_DEPTH = 3  # The file, its (define ...), and the section.
_TOKEN = re.compile(r"[()]|;.*|\? *[^\s()?;]+|[^\s();]+")
_VARIABLE_START = re.compile(r"(?=\?\w)")
_SECTIONS_WITH_VARIABLES = (":predicates", ":functions", ":action", ":derived", ":goal")


class Word(str):
    __slots__ = ("at",)
    at: int


class ListForm(list["Form"]):
    """What stands between a pair of parentheses."""

    __slots__ = ("at",)
    at: int

    @property
    def head(self) -> str:
        return self[0] if self and isinstance(self[0], str) else ""


Form: TypeAlias = Word | ListForm


def word_at(text: str, at: int) -> Word:
    word = Word(text)
    word.at = at
    return word


def forms_of(text: str) -> ListForm:
    """A keyword at the wrong depth shows a slip of parentheses long before the end of the file does."""
    group = ListForm()
    opened = [group]
    closed_at = 0
    joined: dict[int, ListForm] = {}  # By their places, the groups with a word such as van?v.
    names: set[str] = set()  # Such words that stand where no variable can.
    for match in _TOKEN.finditer(text):
        token = match[0]
        at = match.start()
        if token == "(":
            inner = ListForm()
            inner.at = at
            group.append(inner)
            opened.append(inner)
            group = inner
        elif token == ")":
            if len(opened) == 1:
                raise Fault(at, 'this ")" closes nothing. There is one too many, here or earlier.')
            opened.pop()
            group = opened[-1]
            closed_at = at
        elif token[0] != ";":
            word = word_at(token.lower().replace(" ", ""), at)
            if token[0] == ":" and len(opened) != _SECTION_DEPTH:
                _check_keyword(word, opened, closed_at)
            group.append(word)
            if "?" in token and token[0] != "?":
                if (
                    len(opened) >= _SECTION_DEPTH
                    and opened[_SECTION_DEPTH - 1].head in _SECTIONS_WITH_VARIABLES
                ):
                    joined[group.at] = group
                else:
                    names.add(word)
    if len(opened) > 1:
        raise _unclosed(opened, Fault(opened[-1].at, 'a closing parenthesis is missing for this "(".'))
    for each in joined.values():
        each[:] = _with_variables_apart(each, names)
    return group


def _with_variables_apart(group: ListForm, names: set[str]) -> list[Form]:
    """A question mark begins a variable even without a space before it, unless it is part of a name."""
    forms: list[Form] = []
    for form in group:
        is_action_name = forms == [":action"]
        if isinstance(form, ListForm) or form in names or is_action_name:
            forms.append(form)
            continue
        at = form.at
        for piece in filter(None, _VARIABLE_START.split(form)):
            forms.append(word_at(piece, at))
            at += len(piece)
    return forms


def _check_keyword(word: Word, opened: list[ListForm], closed_at: int) -> None:
    begins_section = word in _SECTIONS and len(opened) > 1 and not opened[-1]
    if not closed_at or not (begins_section or word in ACTION_PARTS):
        return
    if len(opened) > _SECTION_DEPTH:
        at = opened[-1].at if begins_section else word.at
        raise _unclosed(opened, Fault(at, f"a closing parenthesis is missing somewhere before {word}."))
    whole = "(define ...)" if begins_section else "action"
    raise Fault(
        closed_at, f'this ")" ends the {whole} before {word}. There is one too many, here or earlier.'
    )


def _unclosed(opened: list[ListForm], vague: Fault) -> Fault:
    """A fact with a list inside it, or a `not` of two things, is where the parenthesis was left out."""
    pending = [opened[:_SECTION_DEPTH][-1]]
    while pending:
        group = pending.pop()
        lists = [part for part in group if isinstance(part, ListForm) and part.head != "either"]
        is_fact = group.head not in ("", *_HOLD_LISTS) and group.head[0] not in ":?"
        if is_fact:
            extra = lists
        elif group.head == "not":
            extra = lists[1:]
        else:
            extra = []
        if extra:
            return Fault(
                extra[0].at, f"a closing parenthesis is missing, probably that of ({group.head} ...)."
            )
        pending += reversed(lists)
    return vague


def conjuncts(forms: Iterable[Form]) -> Iterator[Form]:
    """Without `and` and `()`. Some programs nest an `and` for each fact, so this does not recurse."""
    pending = list(forms)[::-1]
    while pending:
        form = pending.pop()
        if isinstance(form, ListForm) and form.head == "and":
            pending += form[:0:-1]
        elif form:
            yield form


def written(form: Form, depth: int = 4) -> str:
    if isinstance(form, str):
        return form
    if depth:
        return f"({' '.join([written(part, depth - 1) for part in form])})"
    return "(...)"


def as_word(form: Form, wanted: str) -> Word:
    if isinstance(form, ListForm):
        raise Fault(form.at, f'{wanted} should stand here, not "(". Is a ")" missing before it?')
    return form


def as_group(form: Form, wanted: str) -> ListForm:
    if isinstance(form, Word):
        refuse_commas([form])
        raise Fault(form.at, f'unexpected "{form}": {wanted} should stand here, in parentheses.')
    return form


def refuse_commas(words: Iterable[Word]) -> None:
    for word in words:
        if "," in word:
            raise Fault(word.at + word.index(","), "PDDL has no commas. Separate names with spaces only.")
