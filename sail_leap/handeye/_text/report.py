"""A run as text: the towers before, the story, the towers after and the result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from leap.support.wording import counted, first_few
from sail_leap.handeye._model.film import Remark
from sail_leap.handeye._text.terminal import ELLIPSIS, Terminal
from sail_leap.handeye._text.towers import draw

if TYPE_CHECKING:
    from sail_leap.handeye._outcome import Outcome

_MOST_REMARKS = 20
_MOST_SIZES = 20
_KEPT_AT_EACH_END = 6
_LEAST_ROOM_FOR_TEXT = 20


def report(outcome: Outcome, terminal: Terminal) -> None:
    problem = outcome._problem
    assert problem is not None
    terminal.write_wrapped(f"Problem {problem.name}: {counted(len(problem.start), 'block')}")
    if problem._odd_sizes:
        sizes = first_few(problem.sizes.items(), _MOST_SIZES, lambda pair: f"{pair[0]} {pair[1]:g}")
        terminal.write_wrapped(f"Sizes in cm: {sizes}")
    terminal.write()
    draw("Before", problem.start, terminal)
    if outcome._film.remarks:
        terminal.write()
        _tell(outcome._film.remarks, terminal)
    # If the world's job has died, nobody knows the final scene.
    if outcome._film.remarks and len(outcome.final) == len(problem.start):
        terminal.write()
        draw("After", outcome.final, terminal)
    if outcome.lower_bound is not None:
        terminal.write()
        terminal.write_wrapped(summary(outcome))


def summary(outcome: Outcome) -> str:
    verdict = "Goal reached" if outcome.solved else "Goal not reached"
    text = f"{verdict}: {counted(outcome.actions, 'action')} in {outcome.seconds:.1f} s of simulated time."
    if outcome.lower_bound is None:
        return text
    if outcome.optimal:
        return f"{text} Lower bound: {outcome.lower_bound}, so this is optimal."
    if outcome.solved and outcome.actions < outcome.lower_bound:
        return f"{text} Lower bound: {outcome.lower_bound}, but meddling or a fall did some of the work."
    return f"{text} Lower bound: {outcome.lower_bound}."


def _tell(remarks: list[Remark], terminal: Terminal) -> None:
    digits = len(f"{remarks[-1].time:.1f}")
    longest_speaker = max(len(remark.speaker) for remark in remarks)

    def write(part: list[Remark]) -> None:
        for time, speaker, text, _ in part:
            lead = f"  {time:{digits}.1f} s  {speaker:{longest_speaker}}  "
            if terminal.width - len(lead) >= _LEAST_ROOM_FOR_TEXT:
                terminal.write_wrapped(text, lead)
            else:
                terminal.write_wrapped(f"{speaker} {text}", f"{time:{digits}.1f} s ")

    if len(remarks) <= _MOST_REMARKS:
        write(remarks)
    else:
        write(remarks[:_KEPT_AT_EACH_END])
        skipped = remarks[_KEPT_AT_EACH_END:-_KEPT_AT_EACH_END]
        mishaps = sum(remark.is_trouble for remark in skipped)
        gap = f"{ELLIPSIS} {len(skipped)} more steps"
        if mishaps:
            gap += f", with {counted(mishaps, 'mishap')}"
        terminal.write_wrapped(gap, "  ")
        write(remarks[-_KEPT_AT_EACH_END:])
