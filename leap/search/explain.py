"""explain(): a search's plan as text."""

from leap.language.conditions import Condition
from leap.search.forms import Query, lower_query


def explain(query: Query, condition: Condition | bool | None = None, *, optimize: bool = False) -> str:
    """The plan of a search as text: each element in running order, its index, and its estimated matches.

    `matches` is for each row that reaches the element, and `rows` is the total after it. Nothing is run.

    Below that is the plan of each rule that it leads to, once for each way in which the rule is called.
    """
    from leap.search.plan_table import plan_table

    form, values = lower_query(query, condition, "explain()")
    return plan_table(form, values, optimize)
