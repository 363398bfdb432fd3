"""why() without rules, and where its reasons appear."""

import pytest

from sail_leap import *
from sail_leap.lowlevel import Source

skill, free, away = items("skill free away")
tank = item("why_tank")


@pytest.fixture(autouse=True)
def doctors(fresh_world):
    current_store().update(
        [skill("Adler", "hip"), skill("Bose", "hip"), skill("Cole", "hip"), skill("Dee", "eye")]
    )
    current_store().update([free("Dee", True), away("Adler", "Oban")])
    tank.datum = 70


@pytest.mark.parametrize(
    ("query", "lines"),
    [
        (skill(ANY, "eye"), ["skill('Dee', 'eye')"]),
        (~free("Adler", ANY), ["~free('Adler', ANY)"]),
        (lambda d: free(d, False) | skill(d, "eye"), ["skill('Dee', 'eye')"]),
        (
            lambda s: exists(lambda d: skill(d, s) & take(free(d, ANY))),
            [
                "exists(lambda d: skill(d, 'eye') & take(free(d, ANY)))",
                "  skill('Dee', 'eye')",
                "  free('Dee', True)",
            ],
        ),
        (
            lambda d, town: free(d, True) & optional(away(d, town)),
            [
                "free('Dee', True) & optional(away('Dee', None))",
                "  free('Dee', True)",
                "  ~away('Dee', town)",
            ],
        ),
        (
            lambda d: skill(d, "hip") & free(d, True),
            [
                "no match",
                "  skill('Adler', 'hip')",
                "  but not free('Adler', True)",
                "  and 2 more that fail there",
            ],
        ),
        (
            lambda d, s: skill(d, s) & free(d, True) & (s == "hip"),
            ["no match", "  skill('Dee', 'eye')", "  free('Dee', True)", "  but not ('eye' == 'hip')"],
        ),
        (
            lambda d: (d == "Adler") & ~away(d, ANY),
            [
                "no match",
                "  ('Adler' == 'Adler')",
                "  but away('Adler', ANY) rules it out",
                "    away('Adler', 'Oban')",
            ],
        ),
        (
            lambda d: skill(d, ANY) & ((free(d, True) & away(d, ANY)) | skill(d, "ear")),
            [
                "no match",
                "  alternative 1",
                "    skill('Dee', 'eye')",
                "    free('Dee', True)",
                "    but not away('Dee', ANY)",
                "  alternative 2",
                "    skill('Adler', 'hip')",
                "    but not skill('Adler', 'ear')",
                "    and 3 more that fail there",
            ],
        ),
        (
            lambda t: member(t, [tank]) & (t.datum < 50),
            [
                "no match",
                "  member(why_tank, [why_tank])",
                "  but not (why_tank.datum < 50)   where why_tank.datum is 70",
            ],
        ),
        (
            lambda: aggregate(len, lambda d: skill(d, "hip")) > 3,
            [
                "no match",
                "  but not (aggregate(len, lambda d: skill(d, 'hip')) > 3)   where aggregate(len, …) is 3",
            ],
        ),
        (
            lambda a, b: take(free(a, True)) & take(free(b, True)),
            ["no match", *["  free('Dee', True)"] * 2, "  but an earlier take() has free('Dee', True)"],
        ),
    ],
)
def test_what_it_prints(query, lines):
    before = list(current_store())
    reason = why(query)
    assert str(reason).splitlines() == lines
    assert reason.holds == bool(reason) == (lines[0] != "no match")
    assert list(current_store()) == before


def test_its_facts_are_the_stored_triples_in_the_tree():
    reason = why(lambda d: skill(d, ANY) & free(d, ANY) & ~away(d, ANY))
    assert reason.facts == Set([skill("Dee", "eye"), free("Dee", True)])
    assert [len(each.facts) for each in reason.because] == [1, 1, 0]


def test_a_source_of_the_programs_own_is_a_line():
    class Even(Source):
        def solve(self, store, arguments):
            yield from [(2,), (4,)]

    assert [each.text for each in why(lambda n: Even("even", (n,)) & (n > 2)).because] == [
        "even(4)",
        "(4 > 2)",
    ]


def test_text_stays_text():
    class Sly:
        def __repr__(self):
            return "<b>\n\x1b[2J"

    reason = why(lambda x: member(x, [Sly()]) & free(ANY, True))
    assert len(str(reason).splitlines()) == 3 and "\x1b" not in str(reason)
    assert "<b>" not in reason._repr_html_() and "&lt;b&gt;" in reason._repr_html_()


def test_it_folds_in_a_page(page, tmp_path):
    path = tmp_path / "reason.html"
    path.write_text(why(lambda d: skill(d, "hip") & free(d, True))._repr_html_(), encoding="utf-8")
    page.goto(path.as_uri())
    line = page.get_by_text("but not free('Adler', True)")
    assert line.is_visible()
    page.get_by_text("no match").click()
    assert not line.is_visible()


def test_what_it_refuses():
    @matching_procedure
    def some(x):
        succeed(x=1)

    with pytest.raises(SearchError, match=r"why\(\) cannot see how some\(x\)"):
        why(lambda x: some(x))
    with pytest.raises(SearchError, match=r"Write why\(lambda x: …\)"):
        why(free(Var("x"), True))
    with pytest.raises(SearchError, match="before the variable x is bound"):
        why(lambda x: ~free(x, True))
    with pytest.raises(TypeError, match="needs a condition or a lambda, but got False"):
        why(bool(free("Adler", True)))
    with pytest.raises(TypeError, match="Call why"):
        Reason()


def test_a_deadlock_gives_it_once_for_each_query():
    def patient(need):
        wait_for(lambda d: skill(d, need) & take(free(d, True)))

    with pytest.raises(Deadlock) as caught:
        join([sprout(patient, need) for need in ["hip", "hip", "ear"]])
    report = str(caught.value)
    assert (
        report.count("      but not free('Adler', True)")
        == report.count("      but not skill(d, 'ear')")
        == 1
    )


def test_an_opened_store_is_caught_up_first(tmp_path):
    mine, other = Store.open(tmp_path / "s.leap"), Store.open(tmp_path / "s.leap")
    other.update([free("Eve", True)])
    with mine:
        assert why(free(ANY, True)).text == "free('Eve', True)"
    mine.close()
    other.close()
