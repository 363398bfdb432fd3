"""The `sail` command. Each subcommand is a module with `configure(parser)` and `execute(options)`."""

import errno
import sys
from collections.abc import Sequence
from importlib import import_module

from leap.errors import FileError, SailError
from leap.support.wording import printable
from sail_leap._cli.arguments import ArgumentParser
from sail_leap._cli.pipes import discard, is_closed_pipe, reader_optional

_COMMANDS = {
    "run": "run a script",
    "explore": "run a script under many schedules, to find one that makes it fail",
    "query": "search a file of triples",
    "jobs": "list the jobs that have a store open",
    "convert": "copy a file of triples into another format",
    "plan": "find a plan for a PDDL domain and problem",
    "validate": "check a plan against a PDDL domain and problem",
    "blocks": "solve a blocks-world problem with a simulated hand-eye robot",
}
_BAD_INPUT = 2
_INTERRUPTED = 130
_OUT_OF_MEMORY = "out of memory. The input and what is worked out from it must fit in memory together."
_OUTPUT_IS_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def _parser(chosen: str | None) -> ArgumentParser:
    from importlib.metadata import version

    parser = ArgumentParser(prog="sail", description="SAIL/LEAP as a Python DSL.")
    parser.add_argument("--version", action="version", version=f"sail-leap {version('sail-leap')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, allow_abbrev=False)
        if name == chosen:  # The others may need libraries that are slow to load.
            module = import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            module.configure(command)
            command.set_defaults(execute=module.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    parser = _parser(arguments[0] if arguments else None)
    options, extra = parser.parse_known_args(arguments or ["--help"])
    if extra:
        has_an_option = any(each.startswith("-") for each in extra)
        advice = "" if has_an_option else getattr(options, "advice_on_extra_arguments", "")
        parser.error(f"unrecognized arguments: {' '.join(extra)}{advice and '. '}{advice}")
    options.command_line = arguments
    status = 0
    try:
        status = int(options.execute(options))
        sys.stdout.flush()
    except SailError as error:
        if isinstance(error, FileError):
            details = getattr(error, "__notes__", [])
        else:
            details = []
        complaint = "\n".join(map(printable, [str(error), *details]))
    except KeyboardInterrupt:
        return _INTERRUPTED
    except MemoryError:  # Reported below, once the traceback has let go of what filled the memory.
        complaint = _OUT_OF_MEMORY
    except OSError as error:
        if is_closed_pipe(error):
            discard(sys.stdout)
            with reader_optional(sys.stderr):  # It may be the same pipe.
                return status
        if error.errno not in _OUTPUT_IS_FULL:
            raise
        discard(sys.stdout)
        complaint = f"{error.strerror}."
    else:
        return status
    with reader_optional(sys.stderr):
        print(f"sail {arguments[0]}: {complaint}", file=sys.stderr)
    return _BAD_INPUT
