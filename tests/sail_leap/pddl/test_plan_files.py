"""Plans as people and language models write them."""

from pathlib import Path

import pytest

STEPS = [
    "ride depot hill",
    "collect card hill",
    "ride hill lake",
    "collect box lake",
    "ride lake depot",
    "unload",
]


def written(form):
    return "".join(form.format(number, step) + "\n" for number, step in enumerate(STEPS, 1))


PLAIN = written("({1})")


@pytest.fixture
def validate(files, sail):
    def check(plan):
        Path("t.plan").write_text(plan, encoding="utf-8")
        return sail("validate", *files(), "t.plan")

    return check


@pytest.mark.parametrize(
    "form",
    [
        *("{}. ({})", "{}) ({})", "({}) {}", "{}. {}", "{} ({})", "[{}] ({})", "Step {}: ({})"),
        *("**Step {}:** `({})`", "- ({1})", "* {1}", "{}. ({}) - to get there", "({1}),", "{}. {}."),
    ],
)
def test_a_step_may_be_numbered_or_dressed_up(validate, form):
    assert validate(written(form)) == (0, "The plan is valid: 6 steps, cost 6.2.\n", "")


@pytest.mark.parametrize("fence", ["```", "```pddl", "~~~"])
def test_the_prose_around_a_fenced_plan_is_left_out_with_a_note(validate, fence):
    status, output, errors = validate(f"Here is a plan:\n{fence}\n{PLAIN}{fence[:3]}\nI hope it helps!")
    assert (status, "6 steps" in output) == (0, True)
    assert "lines 1, 10" in errors


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        (f"```\n{PLAIN}```\nOr:\n```\n{PLAIN}```", "second fenced block"),
        (f"```\n{PLAIN}```\n(ride depot hill)", "outside the fenced plan"),
        (written("{}. ({})") * 2, "numbers start again"),
        ("There is no plan, I am afraid.", "not a step"),
    ],
)
def test_a_file_that_may_mean_two_plans_is_refused(validate, plan, complaint):
    status, _, errors = validate(plan)
    assert (status, complaint in errors) == (2, True)


@pytest.mark.parametrize("line", ["7. (fly depot hill)", "rid depot hill.", "Then ride depot hill."])
def test_a_wrong_step_is_not_taken_for_prose(validate, line):
    status, output, _ = validate(f"{PLAIN}{line}\n")
    assert (status, "step 7" in output) == (1, True)


@pytest.mark.parametrize(("quote", "layout"), [("'", "{}"), ('"', "{}"), ("", "{}"), ("'", "[{}]")])
def test_steps_as_python_prints_them(validate, quote, layout):
    calls = [
        f"{name}({', '.join(quote + each + quote for each in arguments)})"
        for name, *arguments in map(str.split, STEPS)
    ]
    separator = "\n" if layout == "{}" else ", "
    assert validate(layout.format(separator.join(calls))) == (
        0,
        "The plan is valid: 6 steps, cost 6.2.\n",
        "",
    )
