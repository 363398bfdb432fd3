"""Finds `is`, `in` and isinstance() applied to stand-ins for values, for which Python gives no sure hook.

`x is None` in a query would be decided at once, on the variable itself, and the search would be wrong in
silence. So the lambda's bytecode is followed with a model of the stack, in which each entry is the name of
the variable that it came from, or None.
"""

import dis
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from types import CodeType

from leap.errors import SearchError

_ADVICE = {
    "is": "Write {0} == value or {0} != value, or where(fn, {0}).",
    "isinstance": "Write where(isinstance, {0}, int).",
    "in": "Write member({0}, collection), or ~member(…) for `not in`.",
}
# member() goes over the letters of a text, so it would find no substring.
ADVICE_FOR_CONTAINER = "Write member(element, {0}), or for a part of a text, where(lambda v: part in v, {0})."
_KEEP_THE_VARIABLE = ("LOAD_ATTR", "BINARY_SUBSCR", "BINARY_SLICE", "BINARY_OP", "UNARY_NEGATIVE")
_LEAVE_THE_TOP = ("POP_", "STORE_", "JUMP", "NOP", "EXTENDED_ARG", "NOT_TAKEN", "KW_NAMES", "MAKE_CELL")
_NO_FALL_THROUGH = ("JUMP_FORWARD", "JUMP_BACKWARD", "RETURN_VALUE", "RETURN_CONST", "RAISE_VARARGS")
# From 3.14 on, Python itself tests `tuple is <the builtin>` in tuple(… for …), and likewise any() and all().
_BUILTIN_CHECK = ["COPY", "LOAD_COMMON_CONSTANT"]


@lru_cache(maxsize=1024)
def has_identity_test(code: CodeType) -> bool:
    """Whether the code, or any function inside it, uses `is`."""
    instructions = list(dis.get_instructions(code))
    names = [instruction.opname for instruction in instructions]
    for at, instruction in enumerate(instructions):
        if instruction.opname == "IS_OP" and names[at - 2 : at] != _BUILTIN_CHECK:
            return True
        if _tests_for_none(instruction.opname):
            return True
        if isinstance(instruction.argval, CodeType) and has_identity_test(instruction.argval):
            return True
    return False


def _tests_for_none(name: str) -> bool:
    return name.startswith("POP_JUMP") and name.endswith("_NONE")


def refuse_identity_tests(code: CodeType, variables: frozenset[str]) -> None:
    """Follows which stack entries come from a variable, and raises if `is` or `in` consumes one."""
    _refuse_isinstance(code, variables)
    stack: list[str | None] = []
    at_target: dict[int, list[str | None]] = {}
    falls_through = True
    for instruction, visible in _with_visible(code, variables):
        name = instruction.opname
        if not falls_through:
            stack = []
        stack = _merged(stack, at_target.get(instruction.offset, []))
        falls_through = name not in _NO_FALL_THROUGH
        if name == "IS_OP":
            _refuse("is", stack[-2:])
        elif name == "CONTAINS_OP":
            _refuse("in", stack[-2:-1])
            _refuse("in", stack[-1:], ADVICE_FOR_CONTAINER)
        elif _tests_for_none(name):
            _refuse("is", stack[-1:])
        elif isinstance(instruction.argval, CodeType):
            inner = instruction.argval
            refuse_identity_tests(inner, visible.intersection(inner.co_freevars))
        if instruction.opcode in dis.hasjrel:
            after_jump = _after(instruction, stack, visible, jump=True)
            at_target[instruction.argval] = _merged(after_jump, at_target.get(instruction.argval, []))
        stack = _after(instruction, stack, visible, jump=False)


def _merged(one: list[str | None], other: list[str | None]) -> list[str | None]:
    """The stack where two paths meet, as after `x if k else 1`. Either path may have brought a variable."""
    from_the_top = [mine or theirs for mine, theirs in zip_longest(reversed(one), reversed(other))]
    return from_the_top[::-1]


def _refuse_isinstance(code: CodeType, variables: frozenset[str]) -> None:
    """Code that mentions Var may well mean to test the variable itself."""
    if "isinstance" not in code.co_names or "Var" in code.co_names:
        return
    loads = [
        (each, visible) for each, visible in _with_visible(code, variables) if each.opname.startswith("LOAD_")
    ]
    for at in range(1, len(loads)):
        function, _ = loads[at - 1]
        argument, visible = loads[at]
        if not (_calls_isinstance(function) and argument.opname.startswith(("LOAD_FAST", "LOAD_DEREF"))):
            continue
        stack = _after(argument, [], visible, jump=False)
        for following, _ in loads[at + 1 : at + 2]:
            if following.opname == "LOAD_ATTR":
                stack = _after(following, stack, visible, jump=False)
        _refuse("isinstance", stack[:1])


def _calls_isinstance(load: dis.Instruction) -> bool:
    """False where it is only passed on, as in where(isinstance, x, int)."""
    if load.argval != "isinstance" or load.arg is None:
        return False
    if load.opname == "LOAD_GLOBAL":
        return bool(load.arg & 1)  # Python sets this bit for a global that it is about to call.
    return load.opname in ("LOAD_ATTR", "LOAD_METHOD")


def _with_visible(
    code: CodeType, variables: frozenset[str]
) -> Iterator[tuple[dis.Instruction, frozenset[str]]]:
    """Each instruction, with the variables that no comprehension hides there. Python 3.12 inlines those."""
    targets: list[str] = []
    hidden: list[tuple[str, int]] = []  # A name, and the offset at which its comprehension ends.
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_FAST_AND_CLEAR":
            targets.append(instruction.argval)
        elif instruction.opname == "FOR_ITER":
            hidden += [(name, instruction.argval) for name in targets]
            targets.clear()
        still_hidden = [name for name, end in hidden if instruction.offset < end]
        yield instruction, variables.difference(targets, still_hidden)


def _after(
    instruction: dis.Instruction, stack: list[str | None], variables: frozenset[str], jump: bool
) -> list[str | None]:
    """The model of the stack after the instruction."""
    name = instruction.opname
    if name == "STORE_FAST_LOAD_FAST":
        _, loaded = instruction.argval
        return [*stack[:-1], loaded if loaded in variables else None]
    if name.startswith(("LOAD_FAST", "LOAD_DEREF")):
        if isinstance(instruction.argval, tuple):
            loaded = instruction.argval
        else:
            loaded = (instruction.argval,)
        return stack + [each if each in variables else None for each in loaded]
    if name == "SWAP" and len(stack) >= instruction.argval:
        swapped = stack.copy()
        swapped[-1], swapped[-instruction.argval] = stack[-instruction.argval], stack[-1]
        return swapped
    if name == "LOAD_ATTR" and instruction.argval in ("datum", "name") and stack and stack[-1]:
        return [*stack[:-1], f"{stack[-1]}.{instruction.argval}"]  # The advice must be about that.
    effect = dis.stack_effect(instruction.opcode, instruction.arg, jump=jump)
    if name == "GET_ITER":  # It takes the iterable, though from 3.15 on the stack grows.
        return stack[:-1] + [None] * (effect + 1)
    if effect > 0:
        return stack + [None] * effect
    kept = max(len(stack) + effect, 0)
    if name.startswith(_LEAVE_THE_TOP) or not kept:
        return stack[:kept]
    operands = stack[kept - 1 :] if name in _KEEP_THE_VARIABLE else []
    return [*stack[: kept - 1], next(filter(None, operands), None)]


def _refuse(operator: str, operands: list[str | None], advice: str | None = None) -> None:
    for variable in filter(None, operands):
        raise SearchError(
            f"`{operator}` would test {variable} itself, before the search gives it a value. "
            + (advice or _ADVICE[operator]).format(variable)
        )
