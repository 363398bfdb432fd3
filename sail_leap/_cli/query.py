"""Search a .leap file, a table or an RDF file, and print each distinct answer.

A query joins triples with & (and), | (or) and ~ (not), as in 'father(?c, ?p) & age(?p, ?n) & ?n > 30'.
ANY matches anything, father+(?c, ?a) takes one or more steps and father*(?c, ?a) any number, a
variable such as ?_p is not shown, and optional(mail(?c, ?m)) may have no match. To count, sum and sort,
write 'select ?p, count(?c) as ?n where father(?c, ?p) group by ?p having ?n > 1 order by ?n desc
limit 3 offset 6'.
"""

import argparse
import os
import sys
from functools import partial
from itertools import islice

from leap.files.addresses import is_postgres
from leap.support.wording import printable
from sail_leap import SailError, explain
from sail_leap._cli.arguments import whole_number
from sail_leap._cli.file_options import add_file_options, load_with_options, note
from sail_leap._cli.pipes import encode_any_text
from sail_leap._excerpt import excerpt
from sail_leap._query.answers import Answers
from sail_leap._query.output import FORMATS, write_changes, write_lines, write_table
from sail_leap._query.parser import parse
from sail_leap._query.reasons import reasons_of
from sail_leap._query.tree import Query, QueryError

_BAD_INPUT = 2
_ONE_OF_EACH = "sail query takes one file, and one query in quotes: sail query FILE 'a(?x, ?y) & b(?y, ?z)'"
_TABLE_ROWS = 1000  # A table must be laid out whole before its first line is shown.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file of triples, or a postgresql:// address")
    parser.add_argument("query", metavar="QUERY", help="such as 'father(?c, ?p) & father(?p, ?g)'")
    parser.set_defaults(advice_on_extra_arguments=_ONE_OF_EACH)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--count", action="store_true", help="print only the number of answers")
    instead.add_argument(
        "--explain", action="store_true", help="print the plan of the search, and run nothing"
    )
    instead.add_argument(
        "--why", action="store_true", help="print how each answer follows, or else why there is none"
    )
    parser.add_argument("--limit", metavar="N", type=whole_number(0), help="stop after N answers")
    parser.add_argument("--format", choices=FORMATS, help="default: table on a terminal, otherwise tsv")
    add_file_options(parser)
    instead.add_argument(
        "--watch",
        action="store_true",
        help="for a shared store: print + for each answer as it comes and - as it goes, until Ctrl-C",
    )


def execute(options: argparse.Namespace) -> int:
    if options.why and options.format is not None:
        raise SailError("--why prints trees, and so takes no --format.")
    try:
        query = parse(options.query)
        if options.watch:
            _watch(query, options)
            return 0
        with load_with_options(options.file, options):
            answers = Answers(query, is_shared=_is_shared(options.file))
            _answer(answers, options)
        sys.stdout.flush()  # So that the notes come last where both streams go to one place.
        for message in answers.notes():
            note(message)
    except QueryError as error:
        if os.path.isfile(options.query):
            raise SailError("the file comes first. Write: sail query FILE QUERY") from None
        _point_at(error, options.query)
        return _BAD_INPUT
    return 0


def _is_shared(file: str) -> bool:
    if not (is_postgres(file) or file.lower().endswith(".leap")):
        return False
    from leap.durable.opening import is_shared  # Only now, since it is slow to load.

    return is_shared(file)


def _watch(query: Query, options: argparse.Namespace) -> None:
    from sail_leap._query.monitor import Monitor

    for option in ("columns", "key", "encoding"):
        if getattr(options, option) is not None:
            raise SailError(f"--watch follows a store that jobs share, and that takes no --{option}.")
    if options.limit is not None:
        query = query._replace(limit=min(options.limit, sys.maxsize if query.limit is None else query.limit))
    encode_any_text()
    Monitor(query, partial(write_changes, options.format or "tsv", stream=sys.stdout), note).follow(
        options.file
    )


def _answer(answers: Answers, options: argparse.Namespace) -> None:
    encode_any_text()
    if options.explain:
        plan = explain(answers.search.variables, answers.search.condition, optimize=True)
        print("\n".join(map(printable, plan.split("\n"))))
        return
    limit = None if options.limit is None else min(options.limit, sys.maxsize)
    if options.why:
        for reason in reasons_of(answers, limit):
            print(reason)
        return
    rows = islice(answers.rows(), limit)
    form = options.format or ("table" if sys.stdout.isatty() else "tsv")
    if options.count:
        print(sum(1 for _ in rows))
    elif not answers.names:
        print("true" if () in rows else "false")
    elif form == "table":
        write_table(answers.names, rows, limit or _TABLE_ROWS, sys.stdout)
    else:
        write_lines(form, answers.names, rows, sys.stdout)


def _point_at(error: QueryError, text: str) -> None:
    line = text.count("\n", 0, error.at) + 1
    start = text.rfind("\n", 0, error.at) + 1
    place = f"column {error.at - start + 1}"
    if line > 1:
        place = f"line {line}, {place}"
    print(f"sail query: {place}: {printable(str(error))}", file=sys.stderr)
    print(*excerpt(text, error.at), sep="\n", file=sys.stderr)
