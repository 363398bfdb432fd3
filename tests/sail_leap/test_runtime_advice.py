"""The code that an error recommends does what was meant."""

import ast

import pytest

from sail_leap import Scheduler, Store

PRELUDE = """
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace
from sail_leap import *
from sail_leap.conniver import adieu, fetch, if_needed, note
from sail_leap.lowlevel import Wait, park, subscribe_to_store, wake
from sail_leap.mlisp2 import select, solutions
from sail_leap.patterns import *
from sail_leap.planner import assert_, consequent, goal, hypothetical, use
from sail_leap.simulation import *

a, b, o, v = items("a b o v")
grab = plan = queens = abs
hand = scene = -1
tank, resource, heard = new(20), Resource(name="desk"), []
make(a(o, v))
"""

# A program with a hole, a slip to put in it, the advice that the error gives, and the value with that in it.
# Where the advice has a blank to fill, it comes as a pair: as the error has it, and filled in.
PROCESSES = [
    ("p = $; join(p); p.result", "sprout(grab(hand))", "sprout(grab, hand)", 1),
    ("fn, args = abs, [-1]; p = $; join(p); p.result", "Process(fn)", "sprout(fn, *args)", 1),
    ("fn = dict; p = $; join(p); p.result", "sprout(fn, k=1)", ("sprout(lambda: fn(k=…))", "1"), {"k": 1}),
    ("join(sprout(sleep, 9), $), now()", "2", "timeout=2", (False, 2)),
    ("join_any(sprout(sleep, 9), $) is NIC", "2", "timeout=2", True),
    ("process = sprout(sleep, 3); $; now()", "run(process)", "join(process)", 3),
    ("fn = lambda: sleep(3); $; now()", "run(fn)", "join(sprout(fn))", 3),
    ("$", "offload(plan(scene))", "offload(plan, scene)", 1),
    ("offload(abs, -1, $)", "executor=ProcessPoolExecutor", "executor=ProcessPoolExecutor()", 1),
    (
        "alarm, level = heard.append, 3\nwith Scheduler(real_time=True) as s: s.$; sleep(0.001)\nheard",
        "post(alarm(level))",
        "post(alarm, level)",
        [3],
    ),
    ("with (g := Group()): pass\nwith $: sprout(sleep, 3)\nnow()", "g", ("with Group():", "Group()"), 3),
    ("with (s := Scheduler()): pass\nwith $: t = now()\nt", "s", ("with Scheduler():", "Scheduler()"), 0),
    (
        "wait = type('Bell', (Wait,), {})(); process = sprout(park, wait); $; join(process); process.result",
        "wake(process, wait)",
        "wake(wait, process)",
        True,
    ),
]
EVENTS = [
    ("cause(b, 1); $", "interrogate(a, b)", "interrogate([a, b])", 1),
    ("interrogate(b, $) is NIC, now()", "wait=2", "timeout=2", (True, 2)),
    ("cause(b, $); interrogate(b)", "NIC", "None", None),
    (
        "cause(b, [1]); $[1]",
        "interrogate(b, say_which=True)",
        ("interrogate_which()", "interrogate_which([b])"),
        [1],
    ),
    (
        "datum = [1]; cause(b, $); str(value_of(EVENT_TYPE, interrogate(b, say_which=True)))",
        "datum",
        "new(datum)",
        "b",
    ),
    (
        "p = sprout(lambda: interrogate(b, wait=True)); answer(b, 1, $[0]); join(p); p.result",
        "[this_process()]",
        "waiters(b)",
        1,
    ),
    (
        "fn = lambda *given, **options: heard.append(1); make(CAUSE_PROC(b, $)); cause(b, 0); heard",
        "1",
        "new(fn)",
        [1],
    ),
    (
        "make(CAUSE_PROC(b, new(lambda *given, **options: $(*given, **options))))\n"
        "cause(b, 1); interrogate(b)",
        "cause",
        ("default_cause()", "default_cause"),
        1,
    ),
    (
        "make(CAUSE_PROC(b, new(abs))); $; make(CAUSE_PROC(b, new(default_cause)))\n"
        "cause(b, 1); interrogate(b)",
        "pass",
        "erase(CAUSE_PROC(b, ANY))",
        1,
    ),
    ("with $: pass\nnow()", "resource", ("with resource.hold():", "resource.hold()"), 0),
    (
        "resource = Resource(2)\nwith (h := resource.hold()), $: pass\nnow()",
        "h",
        ("with resource.hold():", "resource.hold()"),
        0,
    ),
    ("Buffer().get($) is NIC, now()", "2", ("timeout=", "timeout=2"), (True, 2)),
    ("t = Tally($); t.add(3); t.quantile(0.95)", "", "keep=True", 3),
    ("r = Resource($); r.acquire(); r.waits.quantile(0.95)", "", "keep=True", 0),
    ("0 <= $.random() < 1", "stream(1)", 'stream("arrivals")', True),
    ("wait_for($) is tank", "tank.datum < 50", "lambda t: (t == tank) & (t.datum < 50)", True),
    (
        "import warnings\nwith warnings.catch_warnings(action='ignore'), claim($) as t: pass\nt is tank",
        "tank.datum < 50",
        "lambda t: (t == tank) & (t.datum < 50)",
        True,
    ),
    (
        "w = watch($); tank.datum = 60; sleep(1); tank.datum = 9; interrogate(w.added) is tank",
        "tank.datum < 50",
        "lambda t: (t == tank) & (t.datum < 50)",
        True,
    ),
    (
        "g = Gauge.of($); tank.datum = 60; sleep(1); g.value",
        "tank.datum < 50",
        "lambda t: (t == tank) & (t.datum < 50)",
        0,
    ),
    ("str($)", "wait_for(a(o, Var('x')))", ("wait_for(lambda x: …)", "a(o, x)"), "v"),
    ("cause(b, 1); $", "wait_for(b)", "interrogate(b, wait=True)", 1),
    ("process = sprout(sleep, 3); $; now()", "wait_for(process)", "join(process)", 3),
    (
        "make(b(o, v))\nwith claim($): n = len(current_store())\nn",
        "take(a(o, v) & b(o, v))",
        ("take(…) & take(…)", "take(a(o, v)) & take(b(o, v))"),
        0,
    ),
]
MATCHING = [
    ("@matching_procedure\ndef f(size): $\nfirst(lambda n: f(n))", "succeed(3)", "succeed(size=3)", 3),
    (
        "@matching_procedure\ndef f(size): value = 3; $\nfirst(lambda n: f(n))",
        "succeed()",
        "succeed(size=value)",
        3,
    ),
    ("@matching_procedure\ndef f(size): $\ncount(lambda n: (n == 1) & f(n))", "return True", "succeed()", 1),
    (
        "@if_needed(lambda y: b(o, y))\ndef f(y): $\nfetch(lambda n: b(o, n)).try_next()",
        "note(3)",
        "note(y=3)",
        3,
    ),
    (
        "@consequent(lambda x, y: b(x, y))\n$: succeed(y=1)\nuse(f); first(lambda n: goal(b(o, n)))",
        "def f(x)",
        "def f(x, y)",
        1,
    ),
    (
        "$\ndef f(x, y): succeed(y=1)\nuse(f); first(lambda n: goal(a(b, n)))",
        "@consequent(lambda x: a(x, 1) & b(x, 1))",
        "@consequent(lambda x, y: a(x, y))",
        1,
    ),
    (
        "theorems = [consequent(lambda x: b(x, 1))(lambda x: succeed())]; $; bool(goal(b(o, 1)))",
        "use(theorems)",
        "use(*theorems)",
        True,
    ),
    ("bool($)", "goal([a, o, v])", "goal(a(o, v))", True),
    ("erase(a(o, v)); $; bool(a(o, v))", "assert_([a, o, v])", "assert_(a(o, v))", True),
    (
        "erase(a(o, v)); conclusion = a(o, v); bool($)",
        "hypothetical([a, o, v], conclusion)",
        "hypothetical(a(o, v), conclusion)",
        True,
    ),
    (
        "use(consequent(lambda x: b(x, 1))($)); bool(goal(b(o, 1)))",
        "lambda: 0",
        ("lambda x: …", "succeed()"),
        True,
    ),
    (
        "@matching_procedure\ndef f(x, y): $\nfirst(lambda n: f(1, n))",
        "succeed(1, 3)",
        "succeed(x=1, y=3)",
        3,
    ),
    ("list($)", "solutions(queens(8))", "solutions(queens, 8)", [8]),
    ("list(solutions(lambda: $))", "select(1, 2)", "select([1, 2])", [1, 2]),
    (
        "list(solutions(lambda: $))",
        "select(1, 2, 3, 4, 5, 6, 7)",
        "select([1, 2, 3, 4, 5, 6, 7])",
        [*range(1, 8)],
    ),
    ("n = 2; list(solutions(lambda: $))", "select(n)", "select(range(n))", [0, 1]),
    ("first(lambda h, t: matches($, [1, 2, 3]))", "[h, t + 1]", "[h, seg(t)]", (1, [2, 3])),
    ("bool(matches([1, $], [1, 2, 3]))", "...", "seg()", True),
    ("fn = callable; bool(matches([$], [abs]))", "fn", "satisfies(fn)", True),
]
STORES_AND_CONTEXTS = [
    ("store = current_store(); $", "(a, o, v) in store", "a(o, v) in store", True),
    ("s = Store(); s.$; len(s)", "update(a(o, v))", "update([a(o, v)])", 1),
    ("s = Store(); s.update([$]); len(s)", "a", "Triple(a, o, v)", 1),
    (
        "current_store().save('x.leap'); store = Store(); $; len(store)",
        "store.load('x.leap')",
        ("store.update(Store.load(…))", "'x.leap'"),
        1,
    ),
    ("erase(a(o, $)); len(current_store())", "Var('x')", "ANY", 0),
    (
        "with suppose(): $; n = len(current_store())\nn, len(current_store())",
        "suppose(b(o, v))",
        "make(b(o, v))",
        (2, 1),
    ),
    (
        "s = subscribe_to_store(lambda *change: heard.append(1), $); make(b(o, v)); sleep(0); heard",
        "attributes=b",
        "attributes=[b]",
        [1],
    ),
    (
        "i, a, arm = 1, [0] * 4, SimpleNamespace(angle=2); c = Context(); c.remember($)\n"
        "i = a[3] = arm.angle = 9; c.restore(); i, a[3], arm.angle",
        "i",
        "lambda: (i, a[3], arm.angle)",
        (1, 0, 2),
    ),
    (
        "a, index = [5], 0; c = Context(); c.remember($); a[0] = 9; c.restore(); a",
        "lambda: a[0 if b is None else 0]",
        "lambda: a[index]",
        [5],
    ),
    ("f = lambda x: lambda: x; c = Context(); c.remember(f(1)); c.$", "restore(f(2))", "restore()", None),
]

TEXT = "make(b('libc', 3)); make(b('vim', 'x')); "
SEARCHES = [
    (
        TEXT + "first(lambda p: b(p, ANY) & $)",
        "p.startswith('v')",
        ("where(lambda v: v.startswith(…), p)", "'v'"),
        "vim",
    ),
    (
        "str(first(lambda p: a(p, ANY) & $))",
        "p.startswith('o')",
        ("where(lambda v: v.startswith(…), p.name)", "'o'"),
        "o",
    ),
    (
        TEXT + "first(lambda p, u: b(p, 3) & (u == $))[1]",
        "p.upper()",
        ("call(lambda v: v.upper(…), p)", ""),
        "LIBC",
    ),
    (TEXT + "first(lambda n, r: b('libc', n) & (r == $))[1]", "n.real", "call(lambda v: v.real, n)", 3),
    (TEXT + "first(lambda n: b(ANY, n) & $)", "isinstance(n, int)", "where(isinstance, n, int)", 3),
    (
        "make(b(tank, 1)); first(lambda t: b(t, 1) & $) is tank",
        "isinstance(t.datum, int)",
        "where(isinstance, t.datum, int)",
        True,
    ),
    (
        TEXT + "part = 'im'; first(lambda p: b(p, ANY) & $)",
        "(part in p)",
        "where(lambda v: part in v, p)",
        "vim",
    ),
    (
        TEXT + "collection = ['vim']; first(lambda p: b(p, ANY) & $)",
        "(p in collection)",
        "member(p, collection)",
        "vim",
    ),
    (TEXT + "first(lambda p: b(p, ANY) & ($ == 3))", "len(p)", "call(len, p)", "vim"),
    (TEXT + "first(lambda n: b(ANY, n) & ($ == '3'))", "str(n)", "call(str, n)", 3),
    ("make(b(o, item('7'))); bool(exists(lambda x: b(o, x) & ($ > 5)))", "x", "call(float, x.name)", True),
    (
        "make(b(o, new([1]))); interrogate(watch(lambda box, xs: b(o, box) & ($)).added)[1]",
        "xs == box.datum",
        ("xs == call(tuple, …)", "box.datum"),
        (1,),
    ),
]


def value_of_program(source):
    """The value of its last line."""
    names = {}
    *statements, last = ast.parse(PRELUDE + source).body
    exec(compile(ast.Module(statements, []), "program", "exec"), names)
    return eval(compile(ast.Expression(last.value), "program", "eval"), names)


@pytest.mark.parametrize(
    ("program", "slip", "advice", "value"), PROCESSES + EVENTS + MATCHING + STORES_AND_CONTEXTS + SEARCHES
)
def test_the_advice_runs(program, slip, advice, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown, code = advice if isinstance(advice, tuple) else (advice, advice)
    if shown.count("…") == 1:
        code = shown.replace("…", code)
    with Store(), Scheduler(), pytest.raises(Exception) as caught:
        value_of_program(program.replace("$", slip))
    assert shown in "\n".join([str(caught.value), *getattr(caught.value, "__notes__", [])])
    assert value_of_program(program.replace("$", code)) == value
