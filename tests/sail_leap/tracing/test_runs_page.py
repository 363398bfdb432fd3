"""What the page shows of several runs: in a row, stacked, and where they differ."""

import pytest

from sail_leap import *
from sail_leap.simulation import *

from .timeline_page import AXIS, HEADING, STRIP, Timeline

TASKS = {"long": (0, 6, 9), "short": (1, 2, 4)}  # Arrival, length and deadline.


def task(cpu, arrival, length, deadline):
    sleep_until(arrival)
    cpu.work(length, deadline=deadline)


def policies(names=("in turn", "shortest first")):
    """The short task works from 6 to 8 in the first run, and from 1 to 3 in the second."""
    for name, options in zip(names, [{}, {"policy": "shortest"}], strict=True):
        with Scheduler(name=name):
            cpu = Processor(name="cpu", **options)
            join([sprout(task, cpu, *times, name=task_name) for task_name, times in TASKS.items()])


def ticks(labels, y):
    return [(text, x) for text, x, label_y in labels if label_y == y and text != "time"]


def test_runs_in_a_row_are_named_and_have_their_own_times(show):
    timeline = show(policies)
    assert timeline.figures() == [
        "2 runs Length Missed Delay Longest wait Processes Mean cpu queue Mean cpu busy",
        "in turn 8 1 5 5 3 0.625 1",
        "shortest first 8 0 2 2 3 0.25 1",
    ]
    assert timeline.waits() == [
        "short in turn missed its deadline of 4 on cpu 1 late by 4",
        "short in turn a core of cpu 1 5",
        "long #2 shortest first a core of cpu 1 2",
    ]
    labels = timeline.labels()
    assert [text for text, _, y in labels if y < STRIP] == ["run", "in turn", "shortest first"]
    assert " ".join(text for text, _ in ticks(labels, STRIP + AXIS / 2)) == "0 2 4 6 0 2 4 6 8"

    core = {text: (x, y - 7) for text, x, y in labels if y == timeline.axis + 15}
    colours = {name: timeline.colour_at(*core[name]) for name in ("long", "long #2", "short", "short #2")}
    assert colours["long"] == colours["long #2"] != colours["short"] == colours["short #2"]

    timeline.page.click(".waits a:text('long #2')")
    assert timeline.text(".position").endswith("time 2 in shortest first")
    assert timeline.text(".figures .current th") == "shortest first"


def test_stacked_runs_share_a_clock_and_lead_to_their_first_difference(show):
    timeline = show(policies)
    timeline.page.click("text=First difference")
    assert timeline.text(".difference") == (
        "At time 1, long is working on cpu in in turn, but queueing for a core of cpu in shortest first."
    )
    assert timeline.text(".position").endswith("time 1 in in turn")
    assert timeline.text(".why").startswith("long is working")

    labels = timeline.labels()
    x_of = dict(ticks(labels, AXIS / 2))
    upper, lower = (y for text, _, y in labels if text == "cpu")
    tasks = {text: (x, y) for text, x, y in labels if y in (upper, lower)}
    assert tasks["short"] == (pytest.approx(x_of["6"], abs=10), upper)
    assert tasks["short #2"] == (pytest.approx(x_of["1"], abs=10), lower)

    timeline.page.locator("canvas").click(position={"x": x_of["2"] + 4, "y": lower})
    assert timeline.text(".why").startswith("short #2 is working")
    time, run = timeline.text(".position").split("time ")[1].split(" ", 1)
    assert (float(time), run) == (pytest.approx(2, abs=0.05), "in shortest first")

    # Opened, each run shows its tracks, with their values under the one cursor.
    timeline.page.click("[data-action=difference]")
    timeline.page.uncheck(".figures tr:has-text('in turn') input")
    timeline.page.locator("canvas").click(position={"x": 300, "y": AXIS + HEADING / 2})
    texts = [text for text, _, _ in timeline.labels()]
    assert "in turn" not in texts and texts[texts.index("cpu queue") + 1] == "1; at most 1"
    assert timeline.waits() == ["long #2 shortest first a core of cpu 1 2"]
    timeline.page.click("[data-action=difference]")
    assert timeline.text(".difference") == "Tick two runs or more to compare them."


def test_of_many_runs_those_of_one_replication_are_stacked(show):
    def customer(desk):
        with desk.hold():
            sleep(0.1)

    def study():
        for desks, design in enumerate(["one", "two"], 1):
            for number in range(1, 31):
                with Scheduler(name=f"{design}, run {number}"):
                    desk = Resource(desks, name="desk")
                    sleep(0.1 * number)
                    join([sprout(customer, desk) for _ in range(2 if number != 7 else 3)])

    timeline = show(study)
    ticked = timeline.page.locator(".figures tr:has(:checked) a")
    assert len(timeline.figures()) == 61
    assert ticked.all_inner_texts() == ["one, run 7", "two, run 7"]
    timeline.page.click("text=First difference")
    assert timeline.text(".difference").startswith(
        "At time 0.7, customer #14 is queueing for the resource desk"
    )
    timeline.find("customer #121")
    assert ticked.all_inner_texts() == ["one, run 30", "two, run 30"]
    assert timeline.text(".position").endswith("time 3.05 in two, run 30")


def test_runs_that_differ_only_in_the_order_of_turns(show):
    def program():
        for order in ("ab", "ba"):
            with Scheduler(name=order):
                for name in order:
                    sprout(sleep, 1, name=name)
                run()

    timeline = show(program)
    timeline.page.click("text=First difference")
    assert timeline.text(".difference").startswith("Every process does the same in these runs. To compare")
    timeline.press("t")
    timeline.page.click("text=First difference")
    assert timeline.text(".difference") == "At step 1 of the runs, a is ready in ab, but not there in ba."


def test_runs_that_take_turns_are_stacked_on_their_own_clocks(page, tmp_path):
    names = ["</script><img src=x onerror=window.hacked=1>", "<b>late</b>"]
    schedulers = [Scheduler(name=name, start=100) for name in names]
    with Trace() as trace:
        for scheduler, length in zip(schedulers, (7, 5), strict=True):
            with scheduler.active():
                sprout(Processor(name="cpu").work, length, name="task")
        for scheduler in schedulers * 4:
            with scheduler.active():
                sleep(2)
    for scheduler in schedulers:
        scheduler.close()
    timeline = Timeline(page, trace, tmp_path / "trace.html")
    assert timeline.figures()[1:] == [f"{names[0]} 8 0 0 2 0 0.875", f"{names[1]} 8 0 0 2 0 0.625"]
    page.click("text=First difference")
    assert timeline.text(".difference") == (
        f"At time 105, task is working on cpu in {names[0]}, but not there in {names[1]}."
    )
    assert page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_one_run_inside_another_that_does_nothing_is_plain(show):
    def program():
        with Scheduler(name="only", start=50):
            sleep(3)

    timeline = show(program)
    timeline.press("r", "End")
    assert not timeline.page.is_visible(".figures") and not timeline.page.is_visible(".runs")
    assert timeline.text(".position").endswith("time 53")
    assert [text for text, _ in ticks(timeline.labels(), AXIS / 2)][:2] == ["50", "50.5"]
