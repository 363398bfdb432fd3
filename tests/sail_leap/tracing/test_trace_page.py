import random
import re
from collections import Counter
from pathlib import Path

import pytest

from processes.scheduler import this_thread
from sail_leap import *
from sail_leap._tracing.page import fragment
from tests.pages import open_page, packed_json

from .timeline_page import COLOURS, ROW, Timeline

bell, gong, noted = items("bell gong noted")
SPROUT = (0, 128, 94)


def listener():
    interrogate(bell, wait=True)
    sleep(1)


def story():
    first, second = sprout(listener, name="ann"), sprout(listener, name="bob")
    sleep(2)
    cause(bell, "ding", tell_everyone=True)
    cause(gong, "boom")
    join(first, second)


def test_no_script_replaces_a_function_of_another():
    with Trace() as trace:
        pass
    functions = Counter(re.findall(r"^function (\w+)", fragment(trace._recorded().history()), re.MULTILINE))
    assert set(functions.values()) == {1}


def test_an_empty_trace_says_so(show):
    timeline = show(lambda: None)
    timeline.press("ArrowRight", "+", "t", "-", "End")
    assert timeline.text(".notes") == "Nothing happened while this trace was recording."
    assert timeline.text(".why").startswith("main is running")


def test_lanes_are_coloured_by_state_and_joined_by_arrows(show):
    timeline = show(story)
    assert {*COLOURS.values(), SPROUT} <= timeline.colours(row=1)
    timeline.page.select_option("select", "cause")
    assert SPROUT not in timeline.colours()
    timeline.page.emulate_media(color_scheme="dark")
    timeline.settle()
    assert COLOURS["running"] not in timeline.colours()


def test_the_keys_step_through_every_record(show):
    timeline = show(story)
    seen = []
    for _ in timeline.trace.records:
        seen.append(timeline.text(".record[aria-current=true]"))
        timeline.press("ArrowRight")
    assert seen == [f"{record.step}{record.process} {record.text}" for record in timeline.trace.records]
    timeline.page.click("text=Back")
    assert timeline.text(".position") == f"step {len(seen) - 1}, time 3"


def test_a_click_shows_why_and_the_source_line(show):
    timeline = show(story)
    timeline.page.mouse.click(*timeline.point(0.35, row=2))
    why = timeline.text(".why")
    assert "bob is waiting since step 7" in why
    assert "It waits for the event bell. Ahead of it for bell: ann." in why
    assert "time 2, it is woken by main from waiting for the event bell. It runs next at step" in why
    assert "interrogate(bell, wait=True)" in why
    timeline.go_to("boom")
    assert timeline.text(".details mark").endswith('cause(gong, "boom")')
    assert "cause, at test_trace_page.py:" in timeline.text(".details")
    assert timeline.text(".queues").endswith("gong: 'boom'")


def test_a_ready_process_is_told_who_is_ahead(show):
    def program():
        for name, priority in (("old", 7), ("young", 7), ("urgent", 2)):
            sprout(now, name=name, priority=priority, run_me=True)
        run()

    timeline = show(program)
    timeline.go_to("sprouts urgent")
    timeline.select(row=2)
    why = timeline.text(".why")
    assert "main is running, at priority 7" in why
    assert "Ahead of it with a higher priority: urgent. Ahead of it, ready for longer: old." in why
    timeline.press("Home")
    assert timeline.text(".why").startswith("young does not exist yet.")
    timeline.press("End")
    assert timeline.text(".why").startswith("young ended at step")


def live_queues():
    def names(label, queue):
        return [f"{label}: {', '.join(map(str, queue))}"] if queue else []

    ready = [line for n, q in this_thread.dispatcher.queues.items() for line in names(f"priority {n}", q)]
    waiting = [line for kind in (bell, gong) for line in names(kind, waiters(kind))]
    queued = [line for kind in (bell, gong) for line in names(kind, notices(kind))]
    return {str(this_process()), *ready, *waiting, *queued}


@pytest.mark.parametrize(("seed", "limit"), [(1, None), (2, None), (3, 40)])
def test_the_queues_are_the_schedulers_own(page, tmp_path, seed, limit):
    chance, everyone, expected = random.Random(seed), [], []

    def meddle(other, kind):
        match chance.randrange(7):
            case 0:
                other.priority = chance.choice([6, 7])
            case 1 if other is not this_process():
                suspend(other)
            case 2 if other._held:
                resume(other, run_me=True)
            case 3 if len(notices(kind)) < 5:
                cause(kind, chance.randrange(100))
            case 4:
                interrogate(chance.choice([kind, [bell, gong]]), timeout=3)
            case _:
                reschedule()

    def member():
        while True:
            meddle(chance.choice(everyone), chance.choice([bell, gong]))
            expected.append(live_queues())
            make(noted(len(expected), 0))
            if len(expected) % 40 == 0:
                sleep(1)

    everyone += [sprout(member, name=f"p{n}", run_me=True) for n in range(10)]
    while len(expected) < 30:  # So that the trace starts with queues already formed.
        run(until=now())
        cause(bell, 0)
    with Trace(kinds=["make"], limit=limit) as trace:
        run(until=now() + 8)
    timeline = Timeline(page, trace, tmp_path / "trace.html")
    whole_from = trace._recorded().history().whole_from
    compared = [record for record in trace.records if record.step >= whole_from][-60:]
    assert len(compared) >= 10
    timeline.press("End")
    for record in reversed(compared):
        shown = set(page.locator(".queues div:not(.faint)").all_inner_texts())
        assert shown == expected[record.subject[1] - 1], record
        timeline.press("ArrowLeft")


def test_a_notice_that_is_handed_back_is_queued_again(show):
    def program():
        waiter = sprout(listener)
        cause(bell, "ding")
        terminate(waiter)

    timeline = show(program)
    timeline.press("End")
    assert timeline.text(".queues").endswith("bell: 'ding'")


def test_a_deadlock_is_marked_and_explained(show, tmp_path):
    def program():
        cause(bell, "lost", dont_save=True)
        with pytest.raises(Deadlock):
            join(sprout(listener))

    timeline = show(program)
    note = timeline.text(".deadlock")
    assert note.startswith("Deadlock at step 7, time 0. No process can run again.")
    assert "listener waits for the event bell, at test_trace_page.py:" in note
    assert (179, 38, 30) in timeline.colours()
    timeline.select(row=1)
    assert "bell was last caused by main, at step 1. Nothing wakes it before the deadlock" in timeline.text(
        ".why"
    )
    path = tmp_path / "trace.html"
    assert str(Path(__file__).parent) not in path.read_text() + packed_json(path, "timeline")


@pytest.mark.parametrize(
    "name", ["</script><img src=x onerror=window.hacked=1>", "<!--<script>", "<b>&amp;</b>", "\ud800\n"]
)
def test_users_text_stays_text(show, name):
    def program():
        cause(bell, name)
        with pytest.raises(Deadlock):
            join(sprout(lambda: interrogate(item(name), wait=True), name=name))  # </script><img src=x>

    timeline = show(program)
    timeline.select(row=1)
    shown = name if name.isprintable() else r"\ud800\n"
    assert timeline.text(".why").startswith(f"{shown} is waiting")
    assert f"{shown}: {shown}" in timeline.text(".queues")
    assert timeline.text(".why mark").endswith("# </script><img src=x>")
    assert timeline.page.evaluate("[window.hacked, document.images.length]") == [None, 0]


def test_the_filters_combine(show):
    timeline = show(story)
    page, total = timeline.page, len(timeline.trace.records)
    page.fill("[data-filter=process]", "ANN, bob")
    page.select_option("select", "wait")
    assert timeline.text(".count") == f"4 of {total}"
    page.fill("[data-filter=text]", "sleep")
    assert timeline.text(".count") == f"2 of {total}"
    timeline.select(row=0)
    assert timeline.text(".why").startswith("ann ")
    page.fill("[data-filter=process]", "nobody")
    timeline.press("ArrowRight", "ArrowDown")
    assert timeline.text(".records") == "No record matches the filter."


def test_zoom_and_pan_by_mouse_buttons_and_keys(show):
    timeline = show(story)
    page, whole = timeline.page, timeline.picture()
    timeline.press("+")
    zoomed = timeline.picture()
    timeline.press("d")
    panned = timeline.picture()
    assert len({whole, zoomed, panned}) == 3
    for button, picture in (("fit", whole), ("zoomIn", zoomed), ("panRight", panned), ("zoomOut", whole)):
        page.click(f"[data-action={button}]")
        assert timeline.picture() == picture

    page.mouse.move(*timeline.point(0.5, row=1))
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    wheeled = timeline.picture()
    page.mouse.down()
    page.mouse.move(*timeline.point(0.3, row=1))
    page.mouse.up()
    assert len({whole, wheeled, timeline.picture()}) == 3
    assert timeline.text(".position") == "step 1, time 0"


def test_the_time_axis_is_in_proportion_to_time(show):
    timeline = show(story)
    timeline.page.click("[data-axis=time]")
    timeline.page.mouse.click(*timeline.point(0.5, row=1))
    assert float(timeline.text(".position").split()[-1]) == pytest.approx(1.5, abs=0.1)
    assert timeline.text(".why").startswith("ann is waiting")


def test_a_trace_in_which_no_time_passes(show):
    timeline = show(lambda: join(sprout(now)))
    timeline.press("t", "+", "End")
    assert timeline.text(".advice") == "No time passes in this trace: choose Steps."
    assert COLOURS["running"] in timeline.colours(row=1)


def test_a_capped_or_filtered_trace_says_what_is_missing(show):
    total = len(show(story).trace.records)
    timeline = show(story, limit=5)
    assert timeline.text(".notes") == f"The limit dropped the first {total - 5} records."
    assert timeline.text(".position") == f"step {total - 4}, time 3"
    timeline = show(story, kinds=["fail"])
    assert timeline.text(".notes") == "Only these kinds were recorded: fail."
    assert set(COLOURS.values()) <= timeline.colours(row=1)


def test_a_narrow_window_needs_no_sideways_scrolling(show, page):
    page.set_viewport_size({"width": 340, "height": 600})
    timeline = show(story)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    assert COLOURS["running"] in timeline.colours(row=2)


def test_a_large_trace_needs_no_large_page(show):
    def member():
        for _ in range(16):
            sleep(1)

    timeline = show(lambda: join([sprout(member, run_me=True) for _ in range(2000)]))
    assert len(timeline.trace.records) > 100_000
    timeline.press("g", "End", "ArrowLeft")
    assert timeline.text(".why").startswith("member #2000 ended")
    assert timeline.page.evaluate("document.querySelector('.scroller').scrollTop") > 1900 * ROW
    assert timeline.page.evaluate("document.querySelectorAll('*').length") < 400
    assert timeline.page.locator("canvas").bounding_box()["height"] <= 400


def test_another_page_can_embed_and_drive_it(page, tmp_path):
    with Trace() as trace:
        story()
    path = tmp_path / "host.html"
    host = '<!doctype html><p class="note running">Host</p><script>const view = 1, moves = [];</script>'
    path.write_text(host + fragment(trace._recorded().history()))
    open_page(page, path)
    page.evaluate(
        """sailTimeline.onCursor(time => { moves.push(time); sailTimeline.setTime(time); });
        sailTimeline.setAxis("time");"""
    )
    for _ in range(4):
        page.click("[data-action=zoomIn]")
    page.evaluate("sailTimeline.setTime(2.5)")
    page.wait_for_selector(".position:has-text('time 2.5')")
    assert page.is_visible(".cursor")
    assert page.evaluate("moves") == []
    page.click("[data-action=next]")
    first_at_3 = next(record.step for record in trace.records if record.time == 3)
    page.wait_for_selector(f".position:has-text('step {first_at_3}, time 3')")
    assert page.evaluate("moves") == [3]
    assert (
        page.evaluate("getComputedStyle(document.querySelector('p')).backgroundColor") == "rgba(0, 0, 0, 0)"
    )


def test_a_claim_is_told_its_query_who_holds_what_it_wants_and_who_woke_it(show):
    def use_saw():
        with claim(lambda tool: take(noted(tool, "free"))):
            sleep(1)

    def program():
        make(noted("saw", "free"))
        join([sprout(use_saw, name=name) for name in ("ann", "bob", "cy")])

    timeline = show(program)
    timeline.go_to("bob waits (")
    timeline.select(row=2)
    why = timeline.text(".why")
    assert "a match of take(noted(tool, 'free')). noted('saw', 'free') is held by ann." in why
    assert "it is woken by ann from waiting for a match" in why
    timeline.page.evaluate("sailTimeline.setTime(1.5)")
    timeline.select(row=3)
    assert "noted('saw', 'free') is held by bob." in timeline.text(".why")
