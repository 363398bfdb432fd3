"""Reading a domain file or a problem file, each on its own. Whether the two agree is checked later."""

import re
from collections import defaultdict

from leap.errors import FileError
from leap.support.gc_pause import collector_paused
from sail_leap._pddl.forms import (
    ACTION_PARTS,
    Form,
    ListForm,
    Word,
    as_group,
    as_word,
    conjuncts,
    forms_of,
    written,
)
from sail_leap._pddl.formulas import (
    atom_of,
    condition_of,
    distinct_variables,
    effect_of,
    function_of,
    number_of,
    typed_list,
    unsupported,
    variables_of,
)
from sail_leap._pddl.model import ActionSchema, Atom, Definition, Domain, PddlProblem, Typed
from sail_leap._pddl.source import Fault, FilePath, PddlFile, guess

Sections = defaultdict[str, list[ListForm]]
_SECTIONS = {
    "domain": (":requirements", ":types", ":constants", ":predicates", ":functions", ":derived", ":action"),
    "problem": (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"),
}
_FEATURES = {
    ":durative-action": "durative actions",
    ":axiom": "axioms other than (:derived ...)",
    ":constraints": "constraints",
    ":process": "processes and events",
    ":event": "processes and events",
    **dict.fromkeys([":task", ":method", ":htn"], "hierarchical tasks"),
}
_WRONG_KIND = {
    "domain": "it is a PDDL problem. Give the domain file, the one with each :action.",
    "problem": "it is a PDDL domain. Give the problem file, the one with :init and :goal.",
}


def read_domain(path: FilePath) -> Domain:
    source = PddlFile(path)
    with source.blamed(), collector_paused():
        name, sections = _definition(source.text, "domain")
        functions = [form for form in _contents(sections, ":functions") if isinstance(form, ListForm)]
        return Domain(
            source,
            name,
            _names(sections, ":types"),
            _names(sections, ":constants"),
            _signatures(_contents(sections, ":predicates")),
            _signatures([*functions]),
            list(map(_schema, sections[":action"])),
            list(map(_derived, sections[":derived"])),
        )


def read_problem(path: FilePath) -> PddlProblem:
    source = PddlFile(path)
    with source.blamed(), collector_paused():
        name, sections = _definition(source.text, "problem")
        for keyword in (":init", ":goal"):
            if not sections[keyword]:
                raise FileError(f"it has no ({keyword} ...) section.")
        for keyword in (":goal", ":metric"):
            for second in sections[keyword][1:]:
                raise Fault(second.at, f"this is a second {keyword}, and a problem has only one.")
        goal, *others = _contents(sections, ":goal") or [ListForm()]
        if others:
            raise Fault(others[0].at, "a goal of several parts needs (and ...) around them all.")
        return PddlProblem(
            source,
            name,
            next(map(written, _contents(sections, ":domain")), None),
            _objects(sections),
            *_start(_contents(sections, ":init")),
            condition_of(goal),
            _contents(sections, ":metric"),
        )


def _defines(kind: str, text: str) -> bool:
    return re.search(rf"\(\s*{kind}\b", re.sub(";.*", "", text), re.IGNORECASE) is not None


def _definition(text: str, kind: str) -> tuple[str, Sections]:
    if not re.sub(";.*", "", text).strip():
        raise FileError("it is empty.")
    if not _defines(kind, text):
        if _defines("problem" if kind == "domain" else "domain", text):
            raise FileError(f"{_WRONG_KIND[kind]} Are the files swapped? The domain comes first.")
        raise FileError(f"it is not a PDDL {kind}, which begins with (define ({kind} NAME) ...")
    found = None
    for form in forms_of(text):
        match form:
            case ["in-package", *_]:  # The oldest files were Lisp programs.
                pass
            case ["define", [str(defined), Word() as name], *sections] if defined in _SECTIONS:
                if defined == kind and found:
                    raise Fault(form.at, f"this is a second {kind}. Give each a file of its own.")
                if defined == kind:
                    found = str(name), _sections(sections, kind)
            case _ if found:
                raise Fault(
                    form.at, 'this stands after the end of the (define ...). Is there a ")" too many?'
                )
            case _:
                raise Fault(form.at, f"a {kind} begins with (define ({kind} NAME) ...")
    if found is None:
        raise FileError(_WRONG_KIND[kind])
    return found


def _sections(forms: list[Form], kind: str) -> Sections:
    sections: Sections = defaultdict(list)
    for form in forms:
        group = as_group(form, "a section")
        if group.head in _FEATURES:
            raise unsupported(group, _FEATURES[group.head])
        if group.head not in _SECTIONS[kind]:
            advice = guess(group.head, _SECTIONS[kind])
            if not advice and not group.head.startswith(":"):
                advice = ' Is there a ")" too many before it?'
            raise Fault(group.at, f"({group.head} ...) is no section of a {kind}.{advice}")
        sections[group.head].append(group)
    return sections


def _contents(sections: Sections, keyword: str) -> list[Form]:
    return [form for section in sections[keyword] for form in section[1:]]


def _names(sections: Sections, keyword: str) -> list[Typed]:
    return [each for section in sections[keyword] for each in typed_list(section[1:])]


def _objects(sections: Sections) -> list[Typed]:
    objects: dict[Typed, None] = {}
    for each in _names(sections, ":objects"):
        if each in objects:
            raise Fault(each.name.at, f"{each.name} is among the :objects twice.")
        objects[each] = None
    return list(objects)


def _signatures(forms: list[Form]) -> dict[str, tuple[Typed, ...]]:
    signatures: dict[str, tuple[Typed, ...]] = {}
    for form in forms:
        group = as_group(form, "a predicate")
        if not group.head:
            raise Fault(group.at, 'a name should follow this "(".')
        variables = variables_of(group[1:])
        if len(signatures.setdefault(group.head, variables)) != len(variables):
            raise Fault(group.at, f"{group.head} is already declared, with another number of arguments.")
    return signatures


def _start(forms: list[Form]) -> tuple[list[Atom], dict[Atom, float]]:
    facts = []
    values = dict[Atom, float]()
    for form in conjuncts(forms):
        match form:
            case ["not", fact]:  # It only repeats what is not said.
                atom_of(fact)
            case ["=", function, value]:
                values[function_of(function)] = number_of(value)
            case _:
                facts.append(atom_of(form))
    return facts, values


def _derived(group: ListForm) -> Definition:
    match group:
        case [_, [Word() as predicate, *parameters], body]:
            if predicate == "=":
                raise Fault(predicate.at, "which objects are equal cannot be derived.")
            return Definition(predicate, distinct_variables(ListForm(parameters)), condition_of(body))
    message = "this should have the form (:derived (PREDICATE VARIABLES) CONDITION)."
    if len(group) > 3:
        message += ' Join several parts with (and ...), or look for a misplaced ")".'
    raise Fault(group.at, message)


def _schema(group: ListForm) -> ActionSchema:
    if len(group) < 2 or as_word(group[1], "the action's name").startswith(":"):
        raise Fault(group.at, "this action needs a name.")
    name = as_word(group[1], "the action's name")
    parts: dict[str, Form] = {}
    rest = iter(group[2:])
    for key in rest:
        if isinstance(key, ListForm):
            raise Fault(
                key.at, "this belongs to no part of the action. Several facts need (and ...) around them."
            )
        if key not in ACTION_PARTS:
            advice = guess(key, ACTION_PARTS) or " It has :parameters, :precondition and :effect."
            raise Fault(key.at, f"{key} is no part of an action.{advice}")
        if key in parts:
            raise Fault(key.at, f"the action {name} has {key} twice.")
        value = next(rest, None)
        if not isinstance(value, ListForm):
            raise Fault(key.at, f"a list in parentheses should follow {key}, even if it is only ().")
        parts[key] = value
    parameters, precondition, effect = (parts.get(key, ListForm()) for key in ACTION_PARTS)
    return ActionSchema(name, distinct_variables(parameters), condition_of(precondition), *effect_of(effect))
