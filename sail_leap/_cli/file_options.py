"""What the commands that use files share: options, checks of outputs, a progress bar, and notes."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations

from leap.errors import FileError
from leap.files.addresses import shown
from leap.files.atomic_write import check_writable, replacing
from leap.files.formats import LITERALS
from leap.store import Store, load_store
from leap.support.wording import printable
from sail_leap._cli.paths import is_same_file
from sail_leap._progress import progress_bar


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--columns",
        metavar="A,B,C",
        help="for a table: each column's role, as in relation,subject,object; "
        "or the header's names for the subject, relation and object",
    )
    parser.add_argument(
        "--key",
        metavar="NAME",
        help="for a table with a row for each thing: the column that names the things",
    )
    parser.add_argument("--encoding", metavar="NAME", help="of the text file that is read, such as cp1250")
    parser.add_argument(
        "--literals",
        choices=LITERALS,
        default="exact",
        help="values: read numbers and ISO dates as values, however the file spells them; default: exact",
    )


def load_with_options(path: str, options: argparse.Namespace) -> Store:
    with working(f"Loading {shown(path)}") as progress:
        return load_store(path, options.columns, options.key, options.encoding, options.literals, progress)


def check_outputs(options: argparse.Namespace, inputs: Sequence[str], outputs: Sequence[str]) -> None:
    """A bad output is refused now, not after the work. `inputs` and `outputs` name options."""
    given = {name: getattr(options, name) for name in (*inputs, *outputs)}
    paths = {name: path for name, path in given.items() if path is not None}
    for name in filter(paths.__contains__, outputs):
        check_writable(paths[name])
    for (name, path), (later, other) in combinations(paths.items(), 2):
        if later in outputs and is_same_file(path, other):
            raise FileError(f"--{later} would overwrite the {name} file, {path}. Give it another.")


def write_text(path: str, text: str) -> None:
    with replacing(path) as target, open(target, "wb") as file:
        file.write(text.encode())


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
