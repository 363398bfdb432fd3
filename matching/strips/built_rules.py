"""Rules that the planner and the PDDL reader make, and for which nobody has written a function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from inspect import Parameter, Signature

from leap.language.conditions import Condition
from leap.language.expressions import Var
from matching.rules.drafts import Rule


def built_rule(name: str, parameters: Sequence[str], describe: Callable[[Sequence[Var]], Condition]) -> Rule:
    """describe() gets a variable for each parameter, and returns the body."""

    def body(*variables: Var) -> Condition:
        return describe(variables)

    signature = Signature([Parameter(each, Parameter.POSITIONAL_ONLY) for each in parameters])
    vars(body).update(__signature__=signature)
    body.__name__ = name
    return Rule(body, None)
