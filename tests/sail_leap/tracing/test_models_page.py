"""What the page shows of resources, processors, gauges and crowds."""

from fractions import Fraction

import pytest

from sail_leap import *
from sail_leap.simulation import *

from .models import bank, inversion
from .timeline_page import Timeline

WORKING, QUEUEING, HOLDING, ALARM = (26, 127, 79), (244, 165, 130), (134, 114, 214), (179, 38, 30)
TRACK = (65, 96, 125)
CHAIN = "steering waited 153 for the resource bus, held by weather, which was outranked by radio for 150."
CPU, CPU_QUEUE, WEATHER, RADIO, STEERING = 0, 1, 6, 7, 8


def test_cores_tracks_and_work_are_drawn(show):
    timeline = show(inversion)
    assert timeline.page.get_attribute("[data-axis=time]", "aria-pressed") == "true"
    assert timeline.names() == [
        *("cpu", "cpu queue", "cpu busy", "bus queue", "bus busy"),
        *("main", "weather", "radio", "steering"),
    ]
    assert timeline.hover(0.5, CPU) == "radio is working on cpu"
    assert timeline.hover(0.5, CPU_QUEUE) == "cpu queue: 1"
    assert timeline.hover(0.5, WEATHER) == "weather is queueing for a core of cpu, and holds bus"
    assert {QUEUEING, HOLDING} <= timeline.colours(WEATHER)
    assert WORKING in timeline.colours(RADIO) and ALARM not in timeline.colours(RADIO)
    assert ALARM in timeline.colours(CPU) & timeline.colours(STEERING)
    assert TRACK in timeline.colours(CPU_QUEUE)
    assert "holding preempted deadline missed" in timeline.text(".legend")
    timeline.page.mouse.click(*timeline.point(0.5, CPU))
    assert timeline.text(".why").startswith("radio is working")
    assert "cpu: radio bus: weather Queueing, next first the resource bus: steering" in timeline.text(
        ".queues"
    )


@pytest.mark.parametrize("options", [{}, {"kinds": ["cause"]}, {"limit": 30}])
def test_the_list_leads_to_the_culprit(show, options):
    timeline = show(inversion, **options)
    why = timeline.text(".why")
    assert "Its work on cpu lasts from 154 to 156." in why
    assert "steering missed its deadline of 100 by 56" in why and why.count("its deadline") == 1
    assert timeline.waits() == [
        "steering missed its deadline of 100 on cpu 1 late by 56",
        "steering the resource bus 1 153",
        "weather a core of cpu 2 150",
    ]
    timeline.page.click(".waits td:text('the resource bus')")
    assert timeline.text(".chain") == CHAIN
    assert timeline.text(".position").endswith("time 77.5")


def test_the_list_sorts_and_follows_the_filter(show):
    timeline = show(inversion)
    for column, lengths in [("length", "153 150 56"), ("length", "56 150 153"), ("start", "56 153 150")]:
        timeline.page.click(f"[data-sort={column}]")
        assert [row.split()[-1] for row in timeline.waits()] == lengths.split()
    timeline.page.fill("[data-filter=process]", "weather, bus q")
    assert timeline.waits() == ["weather a core of cpu 2 150"]
    assert timeline.names() == ["bus queue", "weather"]


def test_equals_on_two_cores_queue_behind_one_another(show):
    def program():
        cpu = Processor(2, tick=1, name="cpu")
        join([sprout(cpu.work, 4, name=name, quantum=2) for name in "abc"])

    timeline = show(program)
    assert timeline.names()[:2] == ["cpu core 1", "cpu core 2"]
    timeline.page.click(".waits a:text-is('c')")
    assert timeline.text(".chain") == "c had no core for 2, queued behind a for 2 and b for 2."


def test_the_chain_goes_through_events_and_joins(show):
    def program():
        bell = item("bell")
        sprout(lambda: (sleep(5), cause(bell, "ding")), name="ringer")
        join(sprout(lambda: interrogate(bell, wait=True), name="butler"))

    timeline = show(program)
    timeline.page.mouse.click(*timeline.point(0.5, row=0))
    assert timeline.text(".chain") == (
        "main waited 5 for the end of butler, woken by butler, which waited 5 for the event bell, "
        "woken by ringer, which slept for 5."
    )


def test_a_scheduler_made_inside_stretches_no_wait(show):
    def program():
        desk = Resource(name="desk")
        with desk.hold():
            sprout(desk.acquire, name="customer"), sleep(3)
            with Scheduler():
                sleep(100)
            sleep(4)
        run()

    timeline = show(program)
    assert timeline.waits() == ["customer main run the resource desk 0 7"]
    assert (
        timeline.text(".chain") == "customer waited 7 for the resource desk, held by main, which slept for 7."
    )


def test_a_ring_is_named(show):
    def program():
        x, y = Resource(name="x"), Resource(name="y")

        def take_both(one, other):
            with one.hold():
                sleep(1)
                other.acquire()

        with pytest.raises(Deadlock):
            join(sprout(take_both, x, y, name="a"), sprout(take_both, y, x, name="b"))

    timeline = show(program)
    timeline.select(row=5)
    assert timeline.text(".chain") == (
        "a waits for the resource y, held by b, which waits for the resource x, held by a. That is a ring."
    )


def test_a_crowd_is_folded_and_opens_on_its_longest_wait(show):
    timeline = show(bank)
    folded = ["teller queue", "teller busy", "main", "customer: click to open"]
    assert timeline.names() == [*folded, "customer #201", "customer #200"]
    assert timeline.text(".chain") == (
        "customer #201 waited 6 for the resource teller, held by customer #200, which slept for 6."
    )
    assert {QUEUEING, HOLDING} <= timeline.colours(row=3)
    timeline.select(row=3)
    listed = timeline.names()[4:]
    assert listed == [f"customer #{number}" for number in range(198, 198 + len(listed))] != []
    timeline.press("g", "Escape")
    assert timeline.names() == folded
    x, y = timeline.point(0.55, row=3)
    timeline.page.mouse.click(x, y - 5)
    assert timeline.text(".why").startswith("customer #200 is waiting")
    timeline.press("ArrowDown", "ArrowDown")
    assert timeline.text(".why").startswith("customer #202 ")
    timeline.page.fill("[data-filter=process]", "#299")
    assert timeline.names() == ["customer #299"]


def test_many_tracks_are_folded_and_successive_namesakes_share_a_row(show):
    def program():
        gauges = [Gauge(name=f"g{number}") for number in range(20)]
        for _ in range(2):
            with Scheduler():
                Processor(name="cpu").work(1)
            gauges[19].value += 1

    timeline = show(program)
    assert timeline.names()[:8] == [
        *("cpu", "g0", "g1", "g2", "g19", "cpu queue", "cpu busy"),
        "16 more tracks: click to open",
    ]
    timeline.select(row=7)
    assert timeline.names()[8] == "g3"


def test_what_was_there_before_the_trace_is_shown(page, tmp_path):
    tool, free = Resource(name="tool"), item("free")
    cpu, stock = Processor(name="cpu"), Gauge(7, name="stock")
    make(free("saw", True))

    def owner():
        with tool.hold(), claim(lambda: take(free("saw", True))):
            cpu.work(10)

    sprout(owner)
    sleep(1)
    with Trace() as trace:
        tool.acquire()
    timeline = Timeline(page, trace, tmp_path / "trace.html")
    assert (
        timeline.text(".chain")
        == "main waited 9 for the resource tool, held by owner, which worked on cpu for 9."
    )
    names = timeline.names()
    assert timeline.hover(0.5, names.index("stock")) == f"stock: {stock.value}"
    assert (
        timeline.hover(0.5, names.index("cpu"))
        == "owner is working on cpu, and holds free('saw', True), tool"
    )


@pytest.mark.parametrize(
    ("unit", "waited"), [(Fraction(1, 3), "51"), (1e-9, "1.53e-7"), (10**30, "1.53e+32")]
)
def test_times_of_any_kind_and_size(show, unit, waited):
    timeline = show(lambda: inversion(unit))
    timeline.page.click(".waits td:text('the resource bus')")
    assert timeline.text(".chain").startswith(
        f"steering waited {waited} for the resource bus, held by weather"
    )
    timeline.press("t", "+", "t")
    assert QUEUEING in timeline.colours(STEERING)


def test_users_text_stays_text_in_the_chain_and_the_list(show):
    names = [f"</script><img src=x onerror=window.hacked={number}>" for number in range(5)]
    timeline = show(lambda: inversion(names=names))
    timeline.page.click(".waits td:has-text('the resource')")
    assert all(name in timeline.text(".chain") for name in names if name != names[3])
    assert names[3] in timeline.waits()[0]
    assert timeline.page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_two_traces_in_one_notebook(page, tmp_path):
    def cell(model):
        with Scheduler(), Trace() as trace:
            model()
        return trace._repr_html_()

    (path := tmp_path / "notebook.html").write_text(f"<input autofocus>{cell(inversion)}{cell(bank)}")
    page.set_viewport_size({"width": 1000, "height": 1800})
    page.goto(path.as_uri())
    one, other = (page.frame_locator("iframe").nth(number) for number in (0, 1))
    one.locator(".waits td:text('the resource bus')").click()
    one.locator(".chain", has_text=CHAIN).wait_for()
    assert other.locator(".chain").inner_text().startswith("customer #201 waited 6")
    assert page.evaluate("[window.sailTimeline, document.querySelector('iframe').contentDocument]") == [
        None,
        None,
    ]
