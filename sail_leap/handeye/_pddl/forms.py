"""PDDL text as nested lists. The pddl library drops or simplifies parts that decide what a domain allows."""

import re
from collections.abc import Iterator
from typing import TypeAlias

Form: TypeAlias = "str | list[Form]"
Types: TypeAlias = tuple[str, ...]  # Any one of them will do.
OBJECT = ("object",)
_TOKEN = re.compile(r"[()]|(?<=[\s)])-|\?\s*[^\s()?]+|[^\s()]+")


def sections_of(text: str) -> list[list[Form]]:
    """The lists directly inside the (define ...) of a text that the library has accepted."""
    open_lists: list[list[Form]] = [[]]
    for token in _TOKEN.findall(text):
        if token == "(":
            open_lists.append([])
        elif token == ")":
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        else:
            open_lists[-1].append("".join(token.split()))
    return [form for form in open_lists[0][0] if isinstance(form, list)]


def section(sections: list[list[Form]], keyword: str) -> list[Form]:
    return [form for first, *rest in sections if first == keyword for form in rest]


def conjuncts(form: Form) -> Iterator[Form]:
    pending = [form]
    while pending:
        match pending.pop():
            case ["and", *parts]:
                pending += reversed(parts)
            case part if part:
                yield part


def typed(forms: list[Form]) -> list[tuple[str, Types]]:
    """The names of a list such as `a b - block c`, each with its types."""
    done: list[tuple[str, Types]] = []
    waiting: list[str] = []
    rest = iter(forms)
    for form in rest:
        if form == "-":
            kind = next(rest, "object")
            done += [
                (name, (kind,) if isinstance(kind, str) else tuple(map(str, kind[1:]))) for name in waiting
            ]
            waiting = []
        else:
            waiting.append(str(form))
    return done + [(name, OBJECT) for name in waiting]


def written(form: Form, depth: int = 8) -> str:
    if isinstance(form, str):
        return form
    return f"({' '.join([written(part, depth - 1) for part in form])})" if depth else "(...)"
