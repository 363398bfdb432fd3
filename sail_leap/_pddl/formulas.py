"""From forms to typed lists, conditions and effects."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

from sail_leap._pddl.forms import (
    Form,
    ListForm,
    Word,
    as_group,
    as_word,
    conjuncts,
    refuse_commas,
    word_at,
    written,
)
from sail_leap._pddl.model import OBJECT, Atom, Compound, Formula, Quantified, Typed
from sail_leap._pddl.source import Fault, guess

MOST_NESTING = 30
_CONNECTIVES = ("and", "or", "not", "imply", "exists", "forall", "when")
_SHAPES = {
    "not": "(not FACT)",
    "imply": "(imply IF THEN)",
    "when": "(when CONDITION EFFECT)",
    "exists": "(exists (VARIABLES) CONDITION)",
    "forall": "(forall (VARIABLES) BODY)",
    "increase": "(increase (total-cost) AMOUNT)",
}
_NUMERIC = "numeric fluents"
_COMPARISONS = ("<", ">", "<=", ">=")
# With only names after it, any of these words is a predicate like another.
_FEATURES = {
    **dict.fromkeys(["=", *_COMPARISONS, "+", "-", "*", "/"], _NUMERIC),
    **dict.fromkeys(["increase", "decrease", "assign", "scale-up", "scale-down"], _NUMERIC),
    "preference": "preferences",
    "probabilistic": "probabilistic effects",
    "oneof": "nondeterministic effects",
    "unknown": "uncertain facts",
}
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?")


def unsupported(form: Form, feature: str) -> Fault:
    message = f"{feature} are not supported."
    if feature == _NUMERIC:
        message += " A number can only be a cost, as in (increase (total-cost) 2)."
    return Fault(form.at, message)


def typed_list(forms: Sequence[Form]) -> list[Typed]:
    """The names of a list such as `a b - block c`, each with its types."""
    done: list[Typed] = []
    waiting: list[Word] = []
    rest = _with_dashes_apart(forms)
    for form in rest:
        word = as_word(form, "a name")
        if word == "-":
            kind = next(rest, None)
            if kind is None:
                raise Fault(word.at, 'a type should follow this "-".')
        elif waiting and word[0] == "-" and word[1].isalpha():
            kind = word_at(word[1:], word.at + 1)
        else:
            waiting.append(word)
            continue
        types = _types(kind)
        done += [Typed(name, types) for name in waiting]
        waiting = []
    return done + [Typed(name, ()) for name in waiting]


def _with_dashes_apart(forms: Sequence[Form]) -> Iterator[Form]:
    """`?x- block` is `?x - block`. A name may end in a dash, but no type could follow it then."""
    for form, following in zip_longest(forms, forms[1:]):
        is_before_type = isinstance(following, ListForm) or (
            following is not None and following[0] not in "?-"
        )
        if isinstance(form, Word) and form[0] == "?" and form[-1] == "-" and is_before_type:
            yield word_at(form[:-1], form.at)
            yield word_at("-", form.at + len(form) - 1)
        else:
            yield form


def _types(form: Form) -> tuple[Word, ...]:
    if isinstance(form, ListForm) and form.head == "either":
        choices = form[1:]
    else:
        choices = []
    types = tuple(as_word(each, "a type") for each in choices or [form])
    return () if set(types) == {OBJECT} else types


def variables_of(forms: Sequence[Form]) -> tuple[Typed, ...]:
    variables = []
    for name, types in typed_list(forms):
        refuse_commas([name, *types])
        if name[0] != "?":
            advice = f'Write ?{name}, or put " - " before it if it is a type.'
            raise Fault(name.at, f"{name} is not a variable. {advice}")
        # A variable needs just one of its types, and anything is an object. A declared name has them all.
        variables.append(Typed(name, () if OBJECT in types else types))
    return tuple(variables)


def distinct_variables(form: Form) -> tuple[Typed, ...]:
    variables = variables_of(as_group(form, "a list of variables"))
    seen = set()
    for name, _ in variables:
        if name in seen:
            raise Fault(name.at, f"{name} is in this list twice.")
        seen.add(name)
    return variables


def number_of(form: Form) -> float:
    if isinstance(form, ListForm) or not _NUMBER.fullmatch(form) or math.isinf(float(form)):
        raise Fault(form.at, f"a number should stand here, as in 2 or 0.5, not {written(form)}.")
    number = float(form)
    return int(number) if number.is_integer() else number


def atom_of(form: Form) -> Atom:
    group = as_group(form, "a fact")
    head = group.head
    if not head:
        raise Fault(group.at, 'a predicate should follow this "(". Several facts need (and ...) around them.')
    if head in _CONNECTIVES:
        raise Fault(group.at, f"only a plain fact can stand here, not ({head} ...).")
    words = [part for part in group if isinstance(part, Word)]
    if len(words) < len(group) or head in _COMPARISONS:
        if head in _FEATURES:
            raise unsupported(group, _FEATURES[head])
        if head == "at" and _NUMBER.fullmatch(words[-1]):
            raise unsupported(group, "timed initial literals")
        inner = next(part for part in group if isinstance(part, ListForm))
        advice = guess(head, _CONNECTIVES) or ' Is a ")" missing before it?'
        raise Fault(inner.at, f"({head} ...) takes only names, but has a list here.{advice}")
    return Atom(words[0], tuple(words[1:]))


def function_of(form: Form) -> Atom:
    """One without arguments may lack its parentheses."""
    if isinstance(form, Word):
        return Atom(form, ())
    return atom_of(form)


def _operands(group: ListForm) -> list[Form]:
    if len(group) != (2 if group.head == "not" else 3):
        message = f"this should have the form {_SHAPES[group.head]}."
        if len(group) > 2:
            message += ' Join several parts with (and ...), or look for a misplaced ")".'
        raise Fault(group.at, message)
    return group[1:]


def _all_of(forms: Sequence[Form], read: Callable[[ListForm, int], Formula], depth: int) -> Compound:
    groups = [as_group(form, "a fact") for form in conjuncts(forms)]
    if groups and depth > MOST_NESTING:
        raise Fault(groups[0].at, f"this is nested more than {MOST_NESTING} deep, which is the limit.")
    return Compound("and", tuple(read(group, depth + 1) for group in groups))


def condition_of(form: Form, depth: int = 0) -> Compound:
    """Always an `and`, perhaps of one part or of none."""
    return _all_of([form], _condition, depth)


def _condition(group: ListForm, depth: int) -> Formula:
    match group.head:
        case "or" | "not" | "imply":
            parts = group[1:] if group.head == "or" else _operands(group)
            return Compound(group.head, tuple(_bare(condition_of(part, depth)) for part in parts))
        case "exists" | "forall":
            variables, body = _operands(group)
            return Quantified(group.head, distinct_variables(variables), condition_of(body, depth))
        case "when":
            raise Fault(group.at, "`when` is for effects. In a condition, write (imply IF THEN).")
    return atom_of(group)


def _bare(conjunction: Compound) -> Formula:
    if len(conjunction.parts) == 1:
        return conjunction.parts[0]
    return conjunction


def effect_of(form: Form) -> tuple[Compound, tuple[float | Atom, ...]]:
    """The changes to facts, and the costs."""
    changes = []
    costs = list[float | Atom]()
    for part in conjuncts([form]):
        if isinstance(part, ListForm) and _is_cost(part):
            amount = _operands(part)[1]
            costs.append(atom_of(amount) if isinstance(amount, ListForm) else number_of(amount))
        else:
            changes.append(part)
    return _all_of(changes, _effect, 0), tuple(costs)


def _is_cost(group: ListForm) -> bool:
    return group.head == "increase" and group[1:2] in (["total-cost"], [["total-cost"]])


def _effect(group: ListForm, depth: int) -> Formula:
    match group.head:
        case "not":
            return Compound("not", (_changed(_operands(group)[0]),))
        case "when":
            condition, body = _operands(group)
            return Compound("when", (condition_of(condition, depth), _all_of([body], _effect, depth)))
        case "forall":
            variables, body = _operands(group)
            return Quantified("forall", distinct_variables(variables), _all_of([body], _effect, depth))
        case "or" | "imply" | "exists":
            raise Fault(
                group.at, f"an effect cannot have `{group.head}`. It can have and, not, when and forall."
            )
    if _is_cost(group):
        raise unsupported(group, "costs under `when` or `forall`")
    return _changed(group)


def _changed(form: Form) -> Atom:
    atom = atom_of(form)
    if atom.predicate == "=":
        raise Fault(form.at, "an effect cannot change which objects are equal.")
    return atom
