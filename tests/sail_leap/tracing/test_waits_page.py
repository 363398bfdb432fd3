"""Finding a process on the page, the list of waits, and the page's title."""

import re
import sys
from types import SimpleNamespace

import pytest

from sail_leap import *
from sail_leap._cli import main
from sail_leap.simulation import *

CUT_NAMES = """[...document.querySelectorAll(".waits td > :is(a, .name)")].filter(name => {
    const cell = name.parentNode, panel = cell.closest("section");
    const isOneLine = name.offsetHeight < 25;
    return !isOneLine || name.scrollWidth > cell.clientWidth || panel.scrollWidth > panel.clientWidth;
}).map(name => name.textContent)"""


def crowd():
    """Of each pair, the second waits. The first pairs' waits are too short to be among the worst 50."""
    desk = Resource(name="desk")

    def customer(name, service):
        with desk.hold():
            sleep(service)

    for pair in range(1, 61):
        join(sprout(customer, f"Annabel{pair}", pair), sprout(customer, "Ann" if pair == 3 else "Bo", 1))


def test_a_process_is_found_by_its_name_or_an_argument(show):
    timeline = show(crowd)
    assert not any(row.startswith("customer #4 ") for row in timeline.waits())

    timeline.find("Customer #4")  # Also the start of ten other names.
    assert timeline.text(".why").startswith("customer #4 is queueing")
    assert timeline.text(".call") == "customer('Bo', 1)"
    assert timeline.waits()[:2] == [
        "customer #4 'Bo', 1 the resource desk 2 2",
        "customer #48 'Bo', 1 the resource desk 299 24",
    ]
    assert "queueing for the resource desk" in [text for text, _, _ in timeline.labels()]

    timeline.find("ann")  # Also the start of sixty other arguments.
    assert timeline.text(".why").startswith("customer #6 is queueing")
    assert timeline.names() == ["customer #6"]
    assert "'Ann', 1" in [text for text, _, _ in timeline.labels()]
    timeline.page.click(".why a:text-is('customer #5') >> nth=0")
    assert timeline.names() == ["customer #6", "customer #5"]

    timeline.find("customer #119")
    assert timeline.text(".why").startswith("customer #119 is waiting")
    assert timeline.text(".no-waits") == "customer #119 was not kept waiting for any time."
    timeline.find("customer #11")
    assert timeline.text(".no-waits") == "customer #11 has none. Of the others:"
    timeline.find("nobody")
    assert timeline.text(".no-waits") == "No process matches the filter."


def test_waits_that_never_end_are_marked_and_names_are_whole(show, page):
    def program():
        with Scheduler(name="earliest deadline"):
            desk = Resource(name="desk")
            sprout(lambda: (sleep(1), desk.acquire()), name="customer #14725")
            # The scheduler ends this one first as it closes, and so the other gets the desk after all.
            sprout(lambda: (desk.acquire(), sleep(99)), name="holder")
            sleep(5)
        with Scheduler(name="stuck"), pytest.raises(Deadlock):
            sleep(2)
            first = sprout(lambda: (sleep(0), join(second)), name="first")
            second = sprout(join, first, name="second")
            join(first)

    timeline = show(program)
    rows = [re.sub(r" \d+ steps?$", "", row) for row in timeline.waits()]
    assert sorted(rows[:3]) == [
        "first stuck the end of second deadlocked 2",
        "main #3 stuck the end of first deadlocked 2",
        "second stuck the end of first deadlocked 2",
    ]
    assert rows[3:] == ["customer #14725 earliest deadline the resource desk not ended 1 4"]
    assert timeline.text(".no-waits") == ""
    assert timeline.figures()[2].startswith("stuck deadlock")
    for width in (480, 960):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(CUT_NAMES) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_round_that_is_cut_off_and_a_queue_by_priority(show):
    def program():
        desk = Resource(name="desk")
        desk.acquire()
        sprout(desk.acquire, priority=9, name="early")
        sleep(1)
        Periodic(desk.acquire, 10, relative_deadline=4, abort=True, priority=1, name="urgent")
        sleep(7)

    timeline = show(program)
    assert timeline.waits()[0] == "urgent missed its deadline of 5 on its round 1 cut off"
    timeline.page.click(".waits tr:has-text('urgent'):has-text('the resource')")
    assert "Queueing, next first the resource desk: urgent, early" in timeline.text(".queues")


def title_of(path):
    return re.search("<title>(.*)</title>", path.read_text())[1]


def test_sail_run_names_the_script_but_not_its_folder(tmp_path, may_run_a_script):
    script = tmp_path / "R&D.py"
    script.write_text("")
    assert main(["run", str(script), "--trace", str(tmp_path / "trace.html")]) == 0
    assert title_of(tmp_path / "trace.html") == "R&amp;D.py: SAIL trace"


@pytest.mark.parametrize(
    ("attributes", "title"),
    [
        ({"__file__": "/home/ann/{bank}.py"}, "{bank}.py: SAIL trace"),
        ({"__session__": '/home/ann/"a".ipynb'}, "&quot;a&quot;.ipynb: SAIL trace"),
        ({"__file__": "/usr/bin/sail"}, "SAIL trace"),
        ({}, "SAIL trace"),
    ],
)
def test_the_title_names_the_script_or_the_notebook(tmp_path, monkeypatch, attributes, title):
    monkeypatch.setitem(sys.modules, "__main__", SimpleNamespace(**attributes))
    with Trace() as trace:
        sleep(1)
    trace.save(tmp_path / "trace.html")
    assert title_of(tmp_path / "trace.html") == title
    assert trace._repr_html_().startswith(f'<iframe title="{title}" ')


def test_each_deadline_is_listed_and_counted_once_from_its_release(show):
    def program():
        for name in ("one", "other"):
            with Scheduler(name=name):
                cpu = Processor(name="cpu")
                Periodic(lambda cpu=cpu: [cpu.work(3) for _ in range(3)], 8, relative_deadline=2, name=name)
                run(until=15)

    timeline = show(program)
    assert [row for row in timeline.waits() if row.startswith("one") and "missed" in row] == [
        "one one missed its deadline of 2 on cpu 0 late by 7",
        "one one missed its deadline of 10 on cpu not ended 8 late by 5",
    ]
    headings, *rows = timeline.figures()
    assert "Length Missed" in headings and [row.split()[1:3] for row in rows] == [["15", "2"]] * 2
