"""PDDL problems and domains, by way of the pddl library, which is stricter than people's files."""

import re
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from sail_leap import FileError
from sail_leap.handeye._pddl.forms import Form, Types, conjuncts, sections_of, typed, written

_COMMENT = re.compile(r";.*")
_TOKEN = re.compile(r"[()]|[^\s()]+")
_ALIAS = re.compile(r"alias-\d+")
_EMPTY_GOAL = re.compile(r"(\(\s*:goal)(\s*)(?:\((\s*)\))?(?=\s*\))")
_DECLARATIONS = re.compile(
    r"\(\s*:(?:requirements|types)\b[^()]*\)|(?<=[\s)])-\s*(?:[^\s()]+|\(\s*either[^()]*\))"
)
_DOMAIN_NAME = re.compile(r"\(\s*domain\b[^()]*\)")
_EVERY_REQUIREMENT = "(:requirements :adl :equality :action-costs :numeric-fluents)"
_CONNECTIVES = ("=", "<", ">", "<=", ">=", "or", "increase", "decrease", "assign", "scale-up", "scale-down")
_GOAL_FORM = "its goal is more than a list of facts. Write (and FACT ...), with no `not`, `or` or variables."


class Atom(NamedTuple):
    predicate: str
    arguments: tuple[str, ...]

    @property
    def meaning(self) -> str:
        """The predicate, however it is spelled."""
        return self.predicate.replace("-", "").replace("_", "").replace("armempty", "handempty")

    def __str__(self) -> str:
        return f"({' '.join([self.predicate, *self.arguments])})"


class Parsed(NamedTuple):
    name: str
    objects: set[str]
    init: list[Atom]
    goal: list[Atom]
    sections: list[list[Form]]


class Schema(NamedTuple):
    """An action of a domain."""

    name: str
    parameters: list[tuple[str, Types]]
    needs: list[Atom]
    adds: list[Atom]
    deletes: list[Atom]
    other_needs: list[str]  # As written.
    other_effects: list[str]


class Domain(NamedTuple):
    schemas: list[Schema]
    sections: list[list[Form]]


class _Aliases:
    """Harmless stand-ins for a file's names, since the library refuses such ones as `or`, `1` and `süd`."""

    def __init__(self, text: str) -> None:
        self._aliases: dict[str, str] = {}
        self._previous = "("
        self.text = _TOKEN.sub(self._replace, text)
        self._names = {alias: name for name, alias in self._aliases.items()}

    def _replace(self, match: re.Match[str]) -> str:
        token, previous = match[0], self._previous
        self._previous = token
        if previous in ("(", ")", ":metric") or token in ("(", ")", "-") or token[0] in ":?":
            return token
        return self._aliases.setdefault(token, f"alias-{len(self._aliases)}")

    def restore(self, text: object) -> str:
        return _ALIAS.sub(lambda match: self._names.get(match[0], match[0]), str(text))

    def atom(self, predicate: Any) -> Atom:
        return Atom(str(predicate.name), tuple(self.restore(term.name) for term in predicate.terms))


def parse_problem(text: str) -> Parsed:
    """All names come out in lower case. Raises FileError."""
    from pddl.logic import Predicate
    from pddl.parser.problem import ProblemParser

    text = _tidied(text)
    if not _defines("problem", text):
        if _defines("domain", text):
            raise FileError("it is a PDDL domain. Give the problem file, the one with :init and :goal.")
        raise FileError("it is not a PDDL problem, which begins with (define (problem NAME) ...")
    for section in (":domain", ":init", ":goal"):
        if section not in text:
            raise FileError(f"it has no ({section} ...) section.")
    aliases = _Aliases(_EMPTY_GOAL.sub(r"\1 (and)\2\3", text))
    problem = _library_parse(ProblemParser(), aliases, "problem")
    return Parsed(
        aliases.restore(problem.name),
        {aliases.restore(each.name) for each in problem.objects},
        # The rest are costs, which do not matter here, and negations, which only repeat what is not said.
        sorted(aliases.atom(fact) for fact in problem.init if isinstance(fact, Predicate)),
        [aliases.atom(fact) for fact in _conjuncts(problem.goal)],
        sections_of(text),
    )


def parse_domain(text: str) -> Domain:
    """All names come out in lower case. Raises FileError."""
    from pddl.parser.domain import DomainParser

    text = _tidied(text)
    if not _defines("domain", text):
        if _defines("problem", text):
            raise FileError("it is a PDDL problem. Give the domain file, the one with each :action.")
        raise FileError("it is not a PDDL domain, which begins with (define (domain NAME) ...")
    # The library only checks the syntax. People often fail to declare types and requirements.
    bare = _DECLARATIONS.sub(lambda match: " " + "\n" * match[0].count("\n"), text)
    aliases = _Aliases(_DOMAIN_NAME.sub(rf"\g<0> {_EVERY_REQUIREMENT}", bare, count=1))
    _library_parse(DomainParser(), aliases, "domain")
    sections = sections_of(text)
    return Domain(sorted(_schema(*form[1:]) for form in sections if form[0] == ":action"), sections)


def _schema(name: Form, *body: Form) -> Schema:
    parts = dict(zip(map(str, body[::2]), body[1::2], strict=False))
    schema = Schema(str(name), typed(list(parts.get(":parameters", []))), [], [], [], [], [])
    for form in conjuncts(parts.get(":precondition", [])):
        if atom := _atom(form):
            schema.needs.append(atom)
        else:
            schema.other_needs.append(written(form))
    for form in conjuncts(parts.get(":effect", [])):
        if atom := _atom(form):
            schema.adds.append(atom)
        elif form[0] == "not" and (atom := _atom(form[-1])):
            schema.deletes.append(atom)
        else:
            schema.other_effects.append(written(form))
    return schema


def _atom(form: Form) -> Atom | None:
    words = [part for part in form if isinstance(part, str)]
    return Atom(words[0], tuple(words[1:])) if words == form and words[0] not in _CONNECTIVES else None


def _defines(kind: str, text: str) -> bool:
    return re.search(rf"\(\s*{kind}\b", text) is not None


def _tidied(text: str) -> str:
    """The text as the library wants it, with every line keeping its number."""
    # DOS ends a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    text = re.sub(r"\r+\n|\r", "\n", text.lower().rstrip("\x1a").replace("\ufeff", ""))
    text = _COMMENT.sub("", text)
    if not text.strip():
        raise FileError("it is empty.")
    return text


def _library_parse(parser: Callable[[str], Any], aliases: _Aliases, kind: str) -> Any:
    from lark import LarkError, UnexpectedInput
    from pddl.exceptions import PDDLError, PDDLMissingRequirementError

    limit = getattr(sys, "tracebacklimit", None)
    try:
        return parser(aliases.text)
    except UnexpectedInput as error:
        raise FileError(_syntax_error(error, aliases)) from None
    except (PDDLError, LarkError, ValueError, TypeError, AssertionError, RecursionError) as error:
        if kind == "problem" and isinstance(error, PDDLMissingRequirementError):
            raise FileError(_GOAL_FORM) from None
        raise FileError(f"it is not a valid PDDL {kind}: {aliases.restore(error)}") from None
    finally:
        # The library changes this, and after an error leaves every later traceback empty.
        vars(sys).pop("tracebacklimit", None)
        if limit is not None:
            sys.tracebacklimit = limit


def _syntax_error(error: Any, aliases: _Aliases) -> str:
    if getattr(getattr(error, "token", None), "type", None) == "$END":
        return f"it ends too soon, at line {error.line}. A closing parenthesis is missing."
    found = next(token[0] for token in _TOKEN.finditer(aliases.text) if token.end() > error.pos_in_stream)
    return f'line {error.line} has an unexpected "{aliases.restore(found)}".'


def _conjuncts(formula: Any) -> Iterator[Any]:
    from pddl.logic import Constant, Predicate
    from pddl.logic.base import And

    if isinstance(formula, And):
        for operand in formula.operands:
            yield from _conjuncts(operand)
    elif isinstance(formula, Predicate) and all(isinstance(term, Constant) for term in formula.terms):
        yield formula
    else:
        raise FileError(_GOAL_FORM)
