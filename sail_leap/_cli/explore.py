"""Run a script under many legal schedules, with its output hidden. Exits with 1 if one makes it fail."""

import argparse
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import partial

from leap.support.wording import printable_lines
from processes.kernel.current import current
from processes.kernel.shutdown import shut_down
from processes.kernel.tracebacks import format_error
from processes.policies import SWITCH_AT
from sail_leap._cli.arguments import positive
from sail_leap._cli.executors import add_job_options, executor_for
from sail_leap._cli.pipes import encode_any_text
from sail_leap._cli.scripts import Script, configure_script
from sail_leap._cli.stopping import reporting_ctrl_c
from sail_leap._exploring.explorer import Explorer
from sail_leap._exploring.report import headline, small_print
from sail_leap._progress import counting_bar
from sail_leap._shell import command_line


def _add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--runs", metavar="N", type=positive, default=1000, help="try at most N (default 1000)"
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, default=0, help="for the random schedules (default 0)"
    )
    parser.add_argument(
        "--switch-at",
        choices=SWITCH_AT,
        default="polls",
        help="where a process may be overtaken (default polls)",
    )
    parser.add_argument(
        "--reduce", action="store_true", help="skip schedules that only reorder independent operations"
    )
    add_job_options(parser)


def configure(parser: argparse.ArgumentParser) -> None:
    configure_script(parser, _add_options)


def _quietly(script: Script) -> None:
    """Run the script, and leave this job as it was, ready to run it again."""
    former = sys.modules["__main__"], sys.argv, sys.path[:], os.getcwd()
    with (
        open(os.devnull, "w", encoding="utf-8") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(nowhere),
    ):
        try:
            script.execute()
        finally:
            try:
                # Now, while what the script's `finally` blocks print is still hidden.
                shut_down(current().dispatcher)
            finally:
                sys.modules["__main__"], sys.argv, sys.path[:], folder = former
                os.chdir(folder)


def execute(options: argparse.Namespace) -> int:
    script = Script(options)
    with (
        reporting_ctrl_c(),
        executor_for(options) as executor,
        counting_bar("Exploring", options.runs) as advance,
    ):
        explorer = Explorer(partial(_quietly, script), options.switch_at, executor, advance)
        report = explorer.explore(options.runs, options.seed, options.reduce)
    encode_any_text()
    if report.failure is None:
        print(headline(report, "--switch-at lines"), *small_print(report), sep="\n")
        return 0
    replay = _replay_command(script, str(report.schedule), options.preempt)
    print(f"{headline(report)}\n\n{printable_lines(format_error(report.failure))}")
    print(*small_print(report), sep="\n")
    print(f"Shortest schedule found: {report.schedule}\nReplay it with:\n  {replay}")
    return 1


def _replay_command(script: Script, schedule: str, preempt: bool) -> str:
    words = ["sail", "run"]
    if preempt:
        words.append("--preempt")
    words += ["--schedule", schedule, "--trace", "trace.html", script.path]
    if script.arguments:
        words += ["--", *script.arguments]
    return command_line(words)
