"""The --jobs and --cluster options, for commands that do many independent runs."""

import argparse
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from leap.errors import SailError
from sail_leap._cli.arguments import positive
from sail_leap._cli.file_options import note

_CONNECT_SECONDS = 10
_MOST_JOBS_ON_WINDOWS = 61  # Python's process pool refuses more there.


def add_job_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--jobs", metavar="N", type=positive, help="share the runs among N local processes")
    group.add_argument("--cluster", metavar="ADDRESS", help="share the runs out through this Dask scheduler")


@contextmanager
def executor_for(options: argparse.Namespace) -> Iterator[Executor | None]:
    """Raises SailError if the other jobs cannot be reached, or keep dying."""
    if options.cluster is not None:
        with _cluster(options.cluster) as executor:
            yield executor
    elif options.jobs is None or options.jobs == 1:
        yield None
    else:
        jobs = options.jobs
        if sys.platform == "win32" and jobs > _MOST_JOBS_ON_WINDOWS:
            note(f"Windows allows {_MOST_JOBS_ON_WINDOWS} jobs, so that many share the runs.")
            jobs = _MOST_JOBS_ON_WINDOWS
        # Ctrl-C reaches the whole process group, and only this process should answer it.
        pool = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL))
        try:
            yield pool
        except BrokenExecutor:
            raise SailError("One of the jobs died. Run without --jobs to see why.") from None
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise SailError(
            '--cluster needs Dask. In sail-leap\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise SailError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            print(f"The cluster at {address} has no workers yet; waiting for one.", file=sys.stderr)
        try:
            yield client.get_executor(pure=False)
        except KilledWorker:
            raise SailError(
                "The same run killed several workers. Run without --cluster to see why."
            ) from None
