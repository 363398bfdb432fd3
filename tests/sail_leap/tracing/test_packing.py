"""A page is small, and its script gets just what Python packed."""

import json
from collections.abc import Iterator
from fractions import Fraction
from math import inf, nan
from random import Random

import pytest

from sail_leap import *
from sail_leap._tracing import packing
from sail_leap._tracing.packing import PackedTable, packed
from sail_leap._tracing.page_data import PageData
from sail_leap._tracing.tracks import tracks_of
from sail_leap.simulation import *
from tests.pages import open_page, packed_values

from .models import bank, inversion

TEXTS = ["", "é木🙂", "\ud800", "\udc00x\ud800", "</script><!--<script>", "\0\r\n\u2028", '"\\', "__proto__"]
NUMBERS = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, -1e300, 2**53, -(2**53), 0, True, None]
AN_OLD_BROWSER = "<script>delete window.DecompressionStream</script>"
SCRIPTS_START = "const trace = data;"
SCRIPTS_END = "window.sailTimeline = {"


def trace_of(program, **options):
    with Scheduler(), Trace(**options) as trace:
        program()
    return trace


def save_with(trace, path, statement, before):
    """The page's scripts share a closed scope, so a test puts a statement among them."""
    trace.save(path)
    path.write_text(path.read_text().replace(before, statement + before))


def decoded(trace, page, path):
    """What the page's scripts are given."""
    save_with(trace, path, "window.given = JSON.stringify(data); return;", before=SCRIPTS_START)
    open_page(page, path)
    # A script has one kind of number, and writes a large float without a point.
    return json.loads(page.evaluate("given"), parse_int=float)


def in_plain_form(parts):
    data = {}
    for name, value in parts:
        if isinstance(value, PackedTable):
            rows = list(value.rows)
            headings = value.headings.replace("+", "").split()
            value = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
        elif isinstance(value, Iterator):
            value = list(value)
        data[name] = value
    return json.loads(json.dumps(data))  # Tuples become lists.


def awkward_model():
    level = Gauge(name="é</script>\ud800")
    for level.value in (10**30, inf, Fraction(1, 3), 0.1, -inf):
        cause(item("bell"), ["木\udc00", 10**400])
        sleep(Fraction(1, 7))
    for _ in range(2):
        with Scheduler(start=3):
            inversion()
    bank(30)


@pytest.mark.parametrize("rows_in_a_block", [1, 3, 2000])
def test_awkward_values_arrive_as_they_were(rows_in_a_block, page, tmp_path, monkeypatch):
    chance = Random(0)
    rows = [(chance.randrange(-(2**52), 2**52), value) for value in TEXTS + NUMBERS]
    noise = [chance.random() for _ in range(10_000)]  # It fills many lines.

    def parts(_=None):
        yield "table", PackedTable("+count value", iter(rows))
        yield "emptyTable", PackedTable("+count value", [])
        yield "iterator", iter(TEXTS + NUMBERS + noise)
        yield "emptyIterator", iter([])
        yield "object", dict.fromkeys(TEXTS, NUMBERS)
        yield "nothing", None

    monkeypatch.setattr(packing, "_ROWS_IN_A_BLOCK", rows_in_a_block)
    monkeypatch.setattr(PageData, "parts", parts)
    assert decoded(trace_of(now), page, tmp_path / "t.html") == in_plain_form(parts())


def test_a_huge_integer_keeps_its_digits_in_the_file_and_is_the_nearest_float_in_a_script(
    page, tmp_path, monkeypatch
):
    huge = [2**63 - 1, -(10**40) - 1]
    monkeypatch.setattr(PageData, "parts", lambda _: [("huge", huge)])
    assert decoded(trace_of(now), page, tmp_path / "t.html") == {"huge": [*map(float, huge)]}
    assert packed_values(tmp_path / "t.html", "timeline") == {"huge": huge}


@pytest.mark.parametrize("number", [inf, -inf, nan])
def test_a_number_that_json_lacks_is_refused_rather_than_changed(number):
    with pytest.raises(ValueError, match="JSON"):
        list(packed([("table", PackedTable("value", [(number,)]))]))


@pytest.mark.parametrize("options", [{}, {"limit": 50}, {"kinds": ["cause"]}])
def test_the_script_gets_all_of_a_trace_and_the_time_of_every_reading(options, page, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "_ROWS_IN_A_BLOCK", 7)
    trace = trace_of(awkward_model, **options)
    history = trace._recorded().history()
    path = tmp_path / "t.html"
    assert decoded(trace, page, path) == in_plain_form(PageData(history).parts())

    save_with(trace, path, "window.times = readings.time;", before=SCRIPTS_END)
    open_page(page, path)
    assert page.evaluate("times") == [float(time) for track in tracks_of(history) for time in track.times]


def test_a_reading_keeps_a_time_that_the_clock_does_not_give_for_its_step(page, tmp_path):
    trace = trace_of(lambda: bank(2))
    history = trace._recorded().history()
    gauge = next(reading.source for reading in history.gauges if not reading.source.is_a_capacity)
    history.gauges.add(history.end_step - 1, 8.25, gauge, 1, ())
    save_with(trace, tmp_path / "t.html", "window.times = readings.time;", before=SCRIPTS_END)
    open_page(page, tmp_path / "t.html")
    assert 8.25 in page.evaluate("times")


def test_a_page_takes_few_bytes_for_each_record_and_always_the_same(tmp_path):
    """demos/bank.py has 270,000 records such as these. At 15 bytes each, its page would be 4.2 MB."""

    def day():
        tellers, lost, chance = Resource(3), Tally(), stream("all")

        def customer(patience, service):
            try:
                with tellers.hold(timeout=patience):
                    sleep(service)
            except TimeoutError:
                lost.add(1)

        while now() < 480:
            sleep(chance.expovariate(0.7))
            sprout(customer, chance.uniform(2, 10), chance.expovariate(1 / 4))
        return {"lost": lost.count}

    trace = trace_of(lambda: replicate(day, runs=4))
    size = sum(map(len, packed(PageData(trace._recorded().history()).parts())))
    assert size / len(trace.records) < 15
    for name in ("one.html", "other.html"):
        trace.save(tmp_path / name)
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "other.html").read_bytes()


def with_a_letter_changed(text):
    at = len(text) - 500
    return text[:at] + ("B" if text[at] == "A" else "A") + text[at + 1 :]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[: text.index(SCRIPTS_END)], "If this message stays, the file has been cut short"),
        (lambda text: text[: text.index('<script type="app')], "the file has been cut short or damaged"),
        (lambda text: text[:-500], "the file has been cut short or damaged"),
        (lambda text: text[:-31], "the file has been cut short or damaged"),  # Only the checksum is lost.
        (with_a_letter_changed, "the file has been cut short or damaged"),
        (
            lambda text: text.replace("<body", f"{AN_OLD_BROWSER}<body"),
            "too old",
        ),
    ],
)
def test_a_page_that_cannot_be_opened_says_so(spoil, words, page, tmp_path):
    path = tmp_path / "t.html"
    trace_of(inversion).save(path)
    path.write_text(spoil(path.read_text()))
    open_page(page, path)
    assert words in page.inner_text("body")
    assert not page.is_visible("#sail-timeline")


def test_a_page_opens_after_mail_has_changed_its_line_ends(page, tmp_path):
    path = tmp_path / "t.html"
    trace_of(inversion).save(path)
    path.write_text(path.read_text(), newline="\r\n")
    open_page(page, path)
    assert "steering" in page.inner_text(".waits")
    assert "cut short" not in page.inner_text("body")
