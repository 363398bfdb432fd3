"""--why: each answer with the triples that it follows from, or why there is none."""

from collections.abc import Iterator
from itertools import islice

from leap.search.forms import lower_query
from leap.search.reasons.proofs import Prover
from leap.search.reasons.queries import proofs_of_match, reason_for
from leap.search.reasons.reason import Reason, new_reason
from sail_leap import current_store
from sail_leap._query.answers import Answers, Row


def reasons_of(answers: Answers, limit: int | None) -> Iterator[Reason]:
    form, values = lower_query(answers.search.variables, answers.search.condition, "--why")
    prover = Prover(current_store(), answers.search.spelling_of)

    def proofs_of(match: Row) -> list[Reason]:
        return proofs_of_match(form.plan, form.declared, values, match, prover)

    def first_match() -> Reason:
        return reason_for(form.plan, form.declared, values, prover)

    has_an_answer = False
    for row, matches in islice(answers.rows_with_their_matches(), limit):
        has_an_answer = True
        if not matches:  # A count of 0.
            because = [first_match()]
        elif len(matches) == 1:
            because = proofs_of(matches[0])
        else:
            because = [new_reason(True, f"match {n}", proofs_of(each)) for n, each in enumerate(matches, 1)]
        heading = ", ".join(
            f"?{name} = {prover.show(cell)}" for name, cell in zip(answers.names, row, strict=True)
        )
        yield new_reason(True, heading or "true", because)

    if not has_an_answer:
        reason = first_match()
        if reason.holds:
            reason = new_reason(False, "no answer: having, offset or limit leaves out all the matches")
        yield reason
