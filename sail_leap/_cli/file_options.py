"""What the commands that read a file share: options, a progress bar, and notes."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from leap.files.formats import LITERALS
from leap.store import Store, load_store
from leap.support.reprs import printable
from sail_leap._progress import progress_bar


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--columns",
        metavar="A,B,C",
        help="for a table: each column's role, as in relation,subject,object; "
        "or the header's names for the subject, relation and object",
    )
    parser.add_argument("--encoding", metavar="NAME", help="of the text file that is read, such as cp1250")
    parser.add_argument(
        "--literals",
        choices=LITERALS,
        default="exact",
        help="values: read numbers and ISO dates as values, however the file spells them; default: exact",
    )


def load_with_options(path: str, options: argparse.Namespace) -> Store:
    with working(f"Loading {path}") as progress:
        return load_store(path, options.columns, options.encoding, options.literals, progress)


def note(message: str) -> None:
    print(f"note: {printable(message)}", file=sys.stderr)


@contextmanager
def working(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes how much is done, and of how much."""
    with warnings_as_notes(), progress_bar(label) as progress:
        yield progress


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        note(str(warning.message))
