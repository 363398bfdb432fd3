"""Programs are written against these names, so a line of interface.txt may be added but never changed."""

import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from leap.support.operations import mark_of, operation
from sail_leap import *
from sail_leap._cli import _COMMANDS, _parser

MODULES = [
    "sail_leap",
    *[
        f"sail_leap.{name}"
        for name in (
            "planner",
            "conniver",
            "mlisp2",
            "patterns",
            "handeye",
            "handeye.physics",
            "jobs",
            "lowlevel",
            "simulation",
            "strips",
        )
    ],
]
CONSTRUCTED = (Store, Scheduler, Trace, Context, Set, Triple, Var, Group)


def is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] in {
        "leap",
        "processes",
        "events",
        "matching",
        "sail_leap",
    }


def public_things():
    for name in MODULES:
        module = import_module(name)
        for member in sorted(module.__all__):
            yield f"{name}.{member}", (thing := getattr(module, member))
            for owner in filter(is_ours, thing.__mro__) if inspect.isclass(thing) else ():
                for attribute, value in sorted(vars(owner).items()):
                    if not attribute.startswith("_") and (owner is thing or attribute not in vars(thing)):
                        yield f"{name}.{member}.{attribute}", getattr(value, "__func__", value)


def signature_of(thing):
    if inspect.isclass(thing) and (thing in CONSTRUCTED or thing.__module__ == "sail_leap.simulation"):
        return signature_of(thing.__init__)
    if not inspect.isfunction(thing):
        return ""
    signature = inspect.signature(thing)
    bare = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return re.sub(r"<object object at \w+>", "…", text)


def interface():
    yield from (name + signature_of(thing) for name, thing in public_things())
    for command in _COMMANDS:
        parser = _parser(command)._subparsers._group_actions[0].choices[command]
        yield f"sail {command} " + " ".join(
            (action.option_strings or [action.metavar])[-1] for action in parser._actions
        )


def test_the_interface_is_as_pinned():
    assert (
        list(interface())
        == Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
    )


def test_each_public_function_class_and_property_has_a_docstring():
    documented = [
        (name, thing)
        for name, thing in public_things()
        if inspect.isroutine(thing) or isinstance(thing, type | property)
    ]
    assert [name for name, thing in documented if not thing.__doc__] == []


def test_no_object_shows_an_address():
    from sail_leap import conniver, patterns, planner

    x, a = Var("x"), item("a")
    things = [
        new(),
        a(x, 1) & ~a(1, x) | (x > 1),
        exists(lambda z: member(z, [1])),
        where(len, x),
        call(len, x),
    ]
    things += [Set([1]), Store(), Scheduler(), Context(), Trace(), this_process(), explore(lambda: 0, runs=1)]
    things += [foreach(lambda y: a(y, 1)), foreach(lambda y: planner.goal(a(y, 1))), conniver.fetch(a(1, 1))]
    things += [planner.antecedent(lambda: a(1, 1))(lambda: 0), patterns.rep(x, patterns.seg()), Status.READY]
    assert [text for text in map(repr, things) if " at 0x" in text] == []


@pytest.mark.filterwarnings("ignore")
def test_a_plain_script_passes_strict_type_checking():
    script = Path(__file__).with_name("typed_script.py")
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", script], capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stdout
    subprocess.run([sys.executable, script], check=True)


def test_no_signature_shows_a_parameter_that_only_catches_slips():
    assert [line for line in interface() if "_refused" in line] == []
    assert list(inspect.signature(succeed).parameters) == ["bindings"]


def test_the_source_of_every_public_name_can_be_found():
    for name, thing in public_things():
        if is_ours(thing) and (inspect.isclass(thing) or inspect.isfunction(thing)):
            assert re.search(rf"(class|def) {thing.__name__}\b", inspect.getsource(thing)), name


def test_a_function_that_catches_slips_is_no_wrapper():
    for function in (sprout, interrogate, items, suppose, succeed):
        assert inspect.unwrap(function) is function


def test_other_classes_are_looked_up_as_before():
    assert inspect.getsourcefile(inspect.Signature) == inspect.__file__
    with pytest.raises(TypeError):
        inspect.getfile([])


# These build a condition or a value, or are the scheduler's own switches, or run a world of their own.
NO_OPERATIONS = """
    aggregate apply assign call current_store distinct exists explain explore foreach item items
    matching_procedure member now optional poll preemptible reschedule rule run sleep sleep_until succeed fail
    this_process unbound where subscribe_to_datums subscribe_to_scheduler replicate compare read_task
"""


def test_each_public_function_tells_the_explorer_what_it_touches():
    unmarked = {
        thing.__name__
        for name, thing in public_things()
        if inspect.isfunction(thing) and thing.__qualname__ == thing.__name__ and not name.count(".") > 2
        if not name.startswith(("sail_leap.patterns", "sail_leap.handeye"))
        and mark_of(thing.__code__) is None
    }
    assert unmarked == set(NO_OPERATIONS.split())


def test_a_mark_wraps_nothing_and_must_name_real_parameters():
    def look_up(key):
        return key

    assert operation(lambda key: [])(look_up) is look_up
    with pytest.raises(TypeError, match="names kee, which is no parameter"):
        operation(lambda kee: [])(look_up)
