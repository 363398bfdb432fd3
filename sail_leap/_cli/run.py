"""Run a script as the main process. If it fails, the traceback shows its own frames only."""

import argparse
import os
import sys

from leap.errors import FileError, SailError
from leap.support.wording import printable_lines
from processes.kernel.current import current
from processes.kernel.tracebacks import EXITS, format_error
from processes.scheduler import Scheduler, warn_of_unfinished
from sail_leap._cli.paths import is_same_file
from sail_leap._cli.pipes import is_closed_pipe
from sail_leap._cli.scripts import Script, configure_script
from sail_leap._cli.stopping import reporting_ctrl_c
from sail_leap._cli.trace_options import add_trace_options, trace_for, traced
from sail_leap._cli.user_functions import is_ours


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--schedule", metavar="TEXT", help="replay a schedule that `sail explore` reported")
    add_trace_options(parser)
    parser.add_argument(
        "--real-time", action="store_true", help="follow the wall clock, and wait for other jobs"
    )


def configure(parser: argparse.ArgumentParser) -> None:
    configure_script(parser, _add_options)


def _check_trace_spares_inputs(trace_path: str, script: Script) -> None:
    for path in filter(os.path.isfile, [script.path, *script.arguments]):
        if is_same_file(path, trace_path):
            raise FileError(f"--trace would overwrite {path}, which this run is given. Give it another file.")


def execute(options: argparse.Namespace) -> int:
    script = Script(options)
    trace = trace_for(options)
    if trace is not None:
        _check_trace_spares_inputs(options.trace, script)
    try:
        scheduler = Scheduler(schedule=options.schedule, real_time=options.real_time)
    except ValueError as error:
        raise SailError(str(error)) from None
    try:
        with reporting_ctrl_c(), scheduler, traced(trace, options.trace, sys.stdout):
            script.execute()
            warn_of_unfinished(current().dispatcher)
    except BaseException as error:
        if isinstance(error, EXITS) or is_closed_pipe(error):
            raise
        sys.stdout.flush()
        sys.stderr.write(printable_lines(format_error(error, is_ours)))
        return 1
    return 0
