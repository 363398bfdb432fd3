"""Running a function in another job, which is an operating-system process, through any Executor.

`calls.py` sends one call and brings back its result or exception. `datums.py` sends the datums that the call
needs. `runs.py` builds on both, to share out many runs that each start from the same datums, which
`rewinding.py` puts back.
"""

from leap.support.wording import brief


def check_executor(executor: object, user: str) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"{user} needs a concurrent.futures.Executor, but got {brief(executor)}. "
            "Write executor=ProcessPoolExecutor(), or for Dask client.get_executor()."
        )
