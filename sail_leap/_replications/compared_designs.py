"""What compare() returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from operator import sub
from typing import Any

from events.statistics.study import table
from leap.optional import optional_module
from leap.support.wording import brief, counted, printable
from sail_leap._replications.intervals import as_level, interval_of, mean_of
from sail_leap._replications.results import Replications, chosen_figure

_MOST_RUNS_DRAWN = 100


class ComparedDesigns(Mapping[Any, Replications]):
    """The Replications of each design, by its name, from compare(). It prints as a table."""

    def __init__(self, results: dict[Any, Replications]) -> None:
        self._results = results
        self._first = next(iter(results))
        self._runs = results[self._first]._runs
        # By figure and then by design. A design need not have every figure.
        self._figures: dict[Any, dict[Any, list[float]]] = {}
        for design, result in results.items():
            for name, column in result._columns.items():
                self._figures.setdefault(name, {})[design] = column

    def __getitem__(self, design: Any) -> Replications:
        if design not in self._results:
            raise KeyError(f"Name one of the designs ({', '.join(map(brief, self))}), not {brief(design)}.")
        return self._results[design]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def difference(self, a: Any, b: Any, name: str | None = None, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval for the mean of design `a` less that of design `b`, as (low, high).

        It pairs their runs, so the luck that both met does not widen it. `name` picks the figure, if the
        models return several. `level` is between 0 and 1. For a single run, both ends are NaN.
        """
        result_a = self[a]
        result_b = self[b]
        shared = [figure for figure in result_a._columns if figure in result_b._columns]
        if not shared:
            raise ValueError(f"The designs {brief(a)} and {brief(b)} return no figure of the same name.")
        name = chosen_figure(name, shared, "the figures that both designs have")
        gaps = _gaps(result_a._checked_column(name), result_b._checked_column(name))
        return interval_of(gaps, as_level(level))

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each design and run, which are its index, and a column a figure."""
        pandas = optional_module("pandas", "to_pandas()")
        frame = pandas.concat([result.to_pandas() for result in self._results.values()])
        designs = pandas.Index(list(self), name="design", tupleize_cols=False)
        frame.index = pandas.MultiIndex.from_product([designs, self._runs], names=["design", "run"])
        return frame

    def plot(self, ax: Any = None, name: str | None = None) -> Any:
        """Draw each design's mean and 95% interval, over a faint line for each of the first 100 runs.

        It draws the figure `name` on these matplotlib axes, or the current ones, and returns them. Given
        neither, it gives several figures a panel each in a new picture, and returns the first.
        """
        if ax is None:
            pyplot = optional_module("matplotlib.pyplot", "plot()")
            if name is None and len(self._figures) > 1:
                return self._draw_panels(pyplot)
            ax = pyplot.gca()
        self._draw(ax, chosen_figure(name, self._figures, "the figures"))
        return ax

    def _draw_panels(self, pyplot: Any) -> Any:
        rows = len(self._figures)
        height = rows * (0.9 + 0.35 * len(self))
        _, panels = pyplot.subplots(rows, figsize=(7, height), layout="constrained")
        for panel, name in zip(panels, self._figures, strict=True):
            self._draw(panel, name)
        return panels[0]

    def _draw(self, ax: Any, name: Any) -> None:
        columns = [list(map(float, column)) for column in self._figures[name].values()]
        places = range(len(columns))
        drawn = [column[:_MOST_RUNS_DRAWN] for column in columns]
        ax.plot(drawn, places, color="gray", alpha=0.3, linewidth=0.6, marker=".", markersize=3)
        means = list(map(mean_of, columns))
        margins = [high - mean for mean, (_, high) in zip(means, map(interval_of, columns), strict=True)]
        ax.errorbar(means, places, xerr=margins, fmt="o", capsize=5, linewidth=2, zorder=3)
        ax.set_yticks(places, [str(design) for design in self._figures[name]], parse_math=False)
        ax.set_ylim(len(columns) - 0.5, -0.5)  # The first design is at the top, as in the table.
        ax.set_xlabel(str(name), parse_math=False)

    def __repr__(self) -> str:
        rows: list[list[object]] = []
        for name, columns in self._figures.items():
            rows.append([])
            rows += self._rows_for(name, columns)
        width = max(map(len, rows))
        padded = [row + [""] * (width - len(row)) for row in rows]
        lines = [f"{counted(len(self._runs), 'run', grouped=True)} of each design", table(padded)]
        for design, result in self._results.items():
            for note in filter(None, map(result._note_on_spoilers, result._columns)):
                lines.append(f"{printable(str(design))}: {note}")
        return "\n".join(lines)

    def _rows_for(self, name: Any, columns: dict[Any, list[float]]) -> list[list[object]]:
        headings: list[object] = [str(name), "mean", "95% from", "to"]
        baseline = columns.get(self._first)
        if baseline is not None and len(columns) > 1:
            headings += [f"minus {self._first}", "95% from", "to"]
        rows = [headings]
        for design, column in columns.items():
            row: list[object] = [f"  {design}", mean_of(column), *interval_of(column)]
            if baseline is not None and column is not baseline:
                gaps = _gaps(column, baseline)
                row += [mean_of(gaps), *interval_of(gaps)]
            rows.append(row)
        return rows


def _gaps(column: list[float], other: list[float]) -> list[float]:
    return list(map(sub, column, other))
