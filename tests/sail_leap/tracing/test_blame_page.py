"""trace.why(), the printed table and the page give one chain of blame."""

import io
import os
import re
import runpy
from pathlib import Path
from random import Random

import pytest

from sail_leap import *
from sail_leap._cli.trace_summary import summary
from sail_leap.simulation import Resource
from tests.pages import open_page

from .random_models import workshop
from .timeline_page import Timeline

DEMOS = Path(__file__).parents[3] / "demos"
STRESS = int(os.environ.get("STRESS", "1"))
# The page's scripts share a closed scope. This asks for its Why panel at many moments, without drawing.
PROBE = """
window.whyAt = ([name, time]) => {
  const lane = lanes.find((each) => each.name === name);
  const step = Math.min(lastStepBy(lane.run, time), lane.end - 1);
  const panel = element("div", "", ...explain(lane, step, time, queuesAt(step)).words);
  const texts = (selector) => [...panel.querySelectorAll(selector)].map((node) => node.textContent);
  const span = spanAt(lane, step);
  return {
    chain: texts(".chain"),
    ahead: texts(".ahead"),
    account: texts(".account :is(p, li)"),
    isUnfinished: delaysOf(lane).some((wait) => wait.first <= span && span <= wait.last && wait.isUnfinished),
  };
};
"""
SHARED_REMARKS = ("that is a ring", "the trace's limit")
REMARKS = (*SHARED_REMARKS, "its request", "that wait had not ended")


def as_a_sentence(reason, names):
    """As the page writes a chain."""
    links = [each for each in reason.because if not each.text.startswith(REMARKS)]
    remarks = [each.text for each in reason.because if each.text.startswith(SHARED_REMARKS)]
    text = reason.text
    if links:
        below = as_a_sentence(links[0], names)
        name = max((name for name in names if below.startswith(f"{name} ")), key=len)
        text += f", which{below.removeprefix(name)}"
    else:
        text += "."
    return text + "".join(f" {remark.capitalize()}." for remark in remarks)


def check_page(trace, page, path, probes_a_process):
    """Returns all that was said."""
    trace.save(path)
    path.write_text(path.read_text().replace("window.sailTimeline = {", PROBE + "window.sailTimeline = {"))
    open_page(page, path)
    lanes = trace._recorded().history().timeline.lanes.by_name
    chance = Random(0)
    probes = [
        (name, chance.uniform(0, lane.run.now))
        for name, lane in lanes.items()
        for _ in range(probes_a_process)
    ]
    probes = [probe for probe in probes if lanes[probe[0]].run.now and trace.why(*probe)]
    said = []
    for probe, shown in zip(probes, page.evaluate("probes => probes.map(whyAt)", probes), strict=True):
        reason = trace.why(*probe)
        said.append(str(reason))
        if " missed its deadline" in reason.text:
            lines = [f"{reason.text}.", *(as_a_sentence(share, lanes) for share in reason.because)]
            assert [line.lower() for line in shown["account"]] == [line.lower() for line in lines], probe
            continue
        assert shown["account"] == [], probe
        blames = re.search("held by|woken by|with no|with too|outranked|queued behind", reason.text)
        assert shown["chain"] == ([as_a_sentence(reason, lanes)] if blames else []), probe
        ahead = [f"I{each.text[1:]}." for each in reason.because if each.text.startswith("its request")]
        assert shown["ahead"] == ahead, probe
        if "that is a ring" not in str(reason):
            assert shown["isUnfinished"] == ("that wait had not ended" in str(reason)), probe
    return "\n".join(said)


def check_table(trace):
    history = trace._recorded().history()
    printed = summary(history, io.StringIO())
    heading, _, *lines = printed[
        printed.rindex("\n", 0, printed.index(" when   the worst")) + 1 :
    ].splitlines()
    column = heading.index("the worst")
    rows = []
    for line in lines:
        if line[:column].strip():
            rows.append((float(re.search(r" at (\S+)", line)[1]), []))
        rows[-1][1].extend(line[column:].split())
    for time, words in rows:
        name = max(
            (name for name in history.timeline.lanes.by_name if f"{' '.join(words)}".startswith(f"{name} ")),
            key=len,
        )
        # The time is printed with nine digits.
        answers = [
            str(trace.why(name, each)).split()
            for each in (time, time + 1e-5, time - 1e-5)
            if 0 <= each <= history.timeline.lanes.by_name[name].run.now
        ]
        assert words in answers
    assert len(rows) > 2


def test_they_agree_on_the_demos(page, tmp_path):
    with Trace() as trace:
        for demo in ("priority_inversion", "cpu_policies", "clinic", "machine_shop"):
            with Store(), Scheduler():
                runpy.run_path(str(DEMOS / f"{demo}.py"))
    said = check_page(trace, page, tmp_path / "t.html", probes_a_process=4)
    assert "outranked by radio" in said and "no capacity" in said
    check_table(trace)


@pytest.mark.parametrize("limit", [None, 900])
def test_they_agree_on_random_models(page, tmp_path, limit):
    with Trace(limit=limit) as trace:
        for seed in range(3 if limit else 8 * STRESS):
            with Store(), Scheduler():
                workshop(seed)
    said = check_page(trace, page, tmp_path / "t.html", probes_a_process=10)
    phrases = [
        "no capacity",
        "too little",
        "no candidate",
        "comes after",
        "earlier round",
        "before that work",
    ]
    for phrase in (
        ["limit has dropped"] if limit else [*phrases, "ring", "outranked", "woken by", "otherwise"]
    ):
        assert phrase in said
    check_table(trace)


def test_they_agree_on_a_long_ring(page, tmp_path):
    def philosopher(left, right):
        with left.hold():
            sleep(1)
            right.acquire()

    with Trace() as trace:
        forks = [Resource(name=f"fork {number}") for number in range(12)]
        for number in range(12):
            sprout(philosopher, forks[number - 1], forks[number])
        sleep(10)
    assert "that is a ring of 12, and these are the first 8" in check_page(
        trace, page, tmp_path / "t.html", 2
    )
    check_table(trace)


def test_the_page_opens_on_the_account_of_a_missed_deadline(page, tmp_path):
    with Trace() as trace:
        runpy.run_path(str(DEMOS / "priority_inversion.py"))
    assert Timeline(page, trace, tmp_path / "t.html").text(".account") == (
        "steering missed its deadline of 20 by 136: released at 1, it had 19 and took 155. "
        "steering waited 153 for the resource bus, held by weather, "
        "which was outranked by radio for 150. "
        "steering worked on cpu for 2."
    )
