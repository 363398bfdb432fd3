"""The programs of the SAIL paper.

"Original" marks a result that TENEX SAIL 8.1 gave for the same program.
"""

import pytest

from sail_leap import *

type_of, screwdriver, wrench, tool_found = items("type_of screwdriver wrench tool_found")


def test_grandparents():
    parent, grandparent = items("parent grandparent")
    b, c, d, e, f = (new() for _ in range(5))
    for child, elder in [(e, c), (c, f), (b, c), (c, d)]:
        make(parent(child, elder))
    rows = []
    for x, p, gp in foreach(lambda x, p, gp: parent(x, p) & parent(p, gp)):
        rows.append((x, p, gp))
        make(grandparent(x, gp))
    assert rows == [(b, c, d), (b, c, f), (e, c, d), (e, c, f)]  # original
    assert list(values_of(grandparent, b)) == [d, f]


def test_procedure_items_are_found_and_applied():
    use, fastening = items("use fastening")
    tried = []
    glue, nail, paint, alias = (new() for _ in range(4))
    assign(glue, lambda a, b: tried.append("glue"))
    assign(nail, lambda a, b: tried.append("nail") or a + b)
    assign(paint, lambda a, b: tried.append("paint"))
    make(use(glue, fastening))
    make(use(nail, fastening))
    actions = Set([paint, nail, glue])
    for x in foreach(lambda x: member(x, actions) & use(x, fastening)):
        if apply(x, [1, 2]):
            break
    assert tried == ["glue", "nail"]
    assign(alias, nail)
    assert apply(alias, [3, 4]) == 7


def test_join_waits_for_hands_and_eye():
    log = []

    def act(what, seconds):
        sleep(seconds)
        log.append((what, now()))

    join({sprout(act, "hammer", 3), sprout(act, "nail", 2), sprout(act, "look", 1)})
    log.append(("pound", now()))
    assert log == [("look", 1), ("nail", 2), ("hammer", 3), ("pound", 3)]


def test_wanderer_unsticks_the_tool_getter():
    a, b, c, e = (new() for _ in range(4))
    tool_box = Set([a, b, c])
    for tool, kind in [(a, screwdriver), (b, wrench), (c, screwdriver)]:
        make(type_of(tool, kind))
    log = []

    def tool_getter(kind):
        for tool in foreach(lambda tool: member(tool, tool_box) & type_of(tool, kind)):
            resume(caller(), tool)
        while not type_of(tool := interrogate(tool_found, wait=True), kind):
            pass
        resume(caller(), tool)

    def wander():
        log.append("wanderer")
        make(type_of(e, screwdriver))
        tool_box.add(e)
        cause(tool_found, e, tell_everyone=True, dont_save=True)

    sprout(wander, priority=15, quantum=2, run_me=True)
    getter = sprout(tool_getter, screwdriver, suspend_him=True)
    while e not in log:
        log.append(resume(getter))
    terminate(getter)
    assert log == [a, c, "wanderer", e]  # original
    assert getter.status == "terminated"


def test_matching_tool_getter_in_all_four_modes():
    a, b, elsewhere = new(), new(), new()
    tool_box = Set([a, b])
    for tool, kind in [(a, screwdriver), (b, wrench), (elsewhere, wrench)]:
        make(type_of(tool, kind))

    @matching_procedure
    def tool_getter(tool, kind):
        for t, k in foreach([tool, kind], member(tool, tool_box) & type_of(tool, kind)):
            succeed(tool=t, kind=k)
        fail()

    assert list(foreach(lambda t: tool_getter(t, wrench))) == [b]
    assert list(foreach(lambda k: tool_getter(a, k))) == [screwdriver]
    assert list(foreach(lambda t, k: tool_getter(t, k))) == [(a, screwdriver), (b, wrench)]
    assert tool_getter(a, screwdriver)
    assert not tool_getter(a, wrench)


@matching_procedure
def find2(blocks, height, ans):
    tower = new(Set())

    def aux(rest, diff):
        for b in foreach(lambda b: member(b, rest) & (b.datum <= diff)):
            tower.datum.add(b)
            if b.datum == diff:
                succeed(ans=tower)
            else:
                aux(rest - {b}, diff - b.datum)
            tower.datum.remove(b)

    aux(blocks, height)


def test_one_tower_and_two_towers():
    blocks = Set(new(size) for size in (1, 4, 5))

    def sizes(tower):
        return [b.datum for b in tower.datum]

    one = [sizes(t) for t in foreach(lambda t: find2(blocks, 5, t))]
    assert one == [[1, 4], [1, 4], [5]]  # original
    two = foreach(lambda s, t: find2(blocks, 5, s) & find2(blocks - s.datum, 4, t))
    assert [(sizes(s), sizes(t)) for s, t in two] == [([5], [4])]  # original


def test_or_node():
    success = new()
    cleaned = []

    def fasten(how, seconds):
        try:
            sleep(seconds)
            cause(success, this_process())
        finally:
            cleaned.append(how)

    ways = [sprout(fasten, *way) for way in [("nail", 5), ("glue", 2), ("screw", 9)]]
    winner = interrogate(success, wait=True)
    for p in foreach(lambda p: member(p, ways) & (p != winner)):
        terminate(p)
    assert winner is ways[1]
    assert (cleaned, now()) == (["glue", "nail", "screw"], 2)


def test_and_node():
    success, failure = new(), new()

    def fetch(seconds, outcome):
        sleep(seconds)
        cause(outcome, this_process())

    parts = [sprout(fetch, 1, success), sprout(fetch, 2, failure), sprout(fetch, 3, success)]
    for _ in parts:
        p = interrogate([failure, success], wait=True, say_which=True)
        if EVENT_TYPE(p, failure):
            break
    for q in parts:
        terminate(q)
    assert (p, now()) == (parts[1], 2)
    assert interrogate(success) is NIC


def test_deferred_updating():
    informer, knows, linked_ok = items("informer knows linked_ok")
    poor, rich, fink, friend = new(0), new(0), new(0), new(4)
    wealth = {poor: 1, rich: 99, friend: 1}
    suspects, bad_guys = [poor, rich], Set()
    for t in [informer(poor, fink), informer(rich, fink), knows(poor, friend), informer(friend, fink)]:
        make(t)

    def update():
        while True:
            person, link = interrogate(linked_ok, wait=True)
            bad_guys.add(person)
            link.datum -= 2
            for y in foreach(lambda y: ANY(person, y)):
                y.datum += 1
                if y.datum >= 5:
                    suspects.append(y)

    @matching_procedure
    def linked(x):
        updater = sprout(update, priority=3)
        for suspect in foreach(lambda s: member(s, suspects)):
            succeed(x=suspect)
        terminate(updater)

    for row in foreach(lambda p, link: linked(p) & (call(wealth.get, p) < 50) & informer(p, link)):
        cause(linked_ok, row, reschedule=True)
    assert list(bad_guys) == [poor, friend]
    assert (fink.datum, friend.datum) == (-2, 5)


def test_own_cause_procedure_is_atomic():
    reading, alarm = new(), new()
    log = []

    def filter_readings(kind, notice, **options):
        if notice > 9:
            cause(alarm, notice, reschedule=True)
            log.append("filter done")
        else:
            default_cause(kind, notice)

    sprout(lambda: log.append(("alarm", interrogate(alarm, wait=True))), priority=0)
    make(CAUSE_PROC(reading, new(filter_readings)))
    cause(reading, 3)
    cause(reading, 12)
    assert log == ["filter done", ("alarm", 12)]
    assert list(notices(reading)) == [3]


def test_remember_and_restore():
    i, j, a = 1, 2, [0, 10, 20, 30]
    saved = Context()
    saved.remember(lambda: (i, j, a[3]))
    i, j, a[2], a[3] = 5, 6, 7, 8
    saved.restore(lambda: (j, a[3]))
    assert (i, j, a) == (5, 2, [0, 10, 7, 30])
    saved.remember()
    i = 9
    saved.restore()
    assert i == 5
    j = 7
    with pytest.raises(ContextError):
        saved.restore(lambda: (j, a[0]))
    assert j == 7
