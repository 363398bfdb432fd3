"""The manual's recipe for arrivals whose rate follows the time of day."""

from collections import Counter
from math import cos, pi, sin

from scipy.stats import chi2

from sail_leap import *
from tests.test_manual import EXAMPLE, ROOT

DAY = 24 * 60
DAYS = 10


def rate(minute):
    return 1 + sin(2 * pi * minute / DAY)


def expected_by(minute):
    return minute - cos(2 * pi * minute / DAY) * DAY / (2 * pi)


def test_the_count_of_each_hour_follows_the_rate():
    examples = EXAMPLE.findall((ROOT / "docs/study.md").read_text(encoding="utf-8"))
    (source,) = [source for source, _ in examples if "def sleep_until_arrival" in source]
    recipe = {}
    exec(source.partition("def day")[0], recipe)
    counts = Counter()
    while now() < DAYS * DAY:
        recipe["sleep_until_arrival"](rate, peak=2)
        counts[now() // 60 % 24] += 1
    expected = [DAYS * (expected_by(60 * hour + 60) - expected_by(60 * hour)) for hour in range(24)]
    misfit = sum((counts[hour] - mean) ** 2 / mean for hour, mean in enumerate(expected))
    assert misfit < chi2.ppf(0.99, 24)
