"""Copy a file of triples into another format.

The suffixes give the formats: .leap .tsv .csv .txt .nt .ttl .nq .trig .rdf .owl .jsonld. IN may also be
.json, .jsonl or .xlsx. All but .leap may be followed by .gz.
"""

import argparse

from leap.errors import FileError
from leap.files.atomic_write import check_writable
from leap.files.formats import format_of
from sail_leap._cli.file_options import add_file_options, load_with_options, working
from sail_leap._cli.paths import is_same_file


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="IN", help="the file to read, or a postgresql:// address")
    parser.add_argument("target", metavar="OUT", help="the file to write; one that is there is replaced")
    add_file_options(parser)


def execute(options: argparse.Namespace) -> int:
    # A bad target is refused now, not after a long load.
    format_of(options.target, to_save=True)
    check_writable(options.target)
    if is_same_file(options.source, options.target):
        raise FileError(f"{options.target} is the file to read. Give OUT another name.")
    store = load_with_options(options.source, options)
    with working(f"Saving {options.target}"):
        store.save(options.target)
    return 0
