"""List the jobs that have a store open: where each runs, what it serves, and what it has claimed."""

import argparse
import json
from typing import Any

from leap.durable.opening import check_place, is_shared, jobs_and_records
from leap.durable.registry import OFFER, JobRecord
from leap.files.addresses import shown
from leap.files.job_folder import Job
from leap.files.labels import text_of
from leap.files.native import check_header
from leap.language.triples import trusted_triple
from leap.support.wording import printable
from sail_leap._cli.pipes import encode_any_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="a .leap file, or a postgresql:// address")
    parser.add_argument("--json", action="store_true", help="print an array with an object for each job")


def execute(options: argparse.Namespace) -> int:
    encode_any_text()
    listing = _listing(options.store)
    if options.json:
        print(json.dumps(listing, indent=2))
    elif not listing:
        print(printable(f"No job has {shown(options.store)} open."))
    else:
        for job in listing:
            print(*map(printable, _lines_about(job)), sep="\n")
    return 0


def _listing(where: str) -> list[dict[str, Any]]:
    check_place(where)
    if not is_shared(where):
        check_header(where)  # If that passes, save() wrote it, and no job has opened it since.
        return []
    jobs, records = jobs_and_records(where)
    by_job: dict[int, list[JobRecord]] = {job.number: [] for job in jobs}
    for record in records:
        by_job.get(record.key.job, []).append(record)
    in_order = sorted(jobs, key=lambda job: (job.host, job.pid))
    return [_described(job, by_job[job.number]) for job in in_order]


def _described(job: Job, records: list[JobRecord]) -> dict[str, Any]:
    return {
        "host": job.host,
        "pid": job.pid,
        "script": job.script,
        "serves": sorted({record.subject for record in records if record.kind == OFFER}),
        "claims": [text_of(trusted_triple(parts)) for record in records for parts in record.claimed()],
    }


def _lines_about(job: dict[str, Any]) -> list[str]:
    lines = [f"{job['script']}, process {job['pid']} on {job['host']}"]
    if job["serves"]:
        lines.append(f"  serves {', '.join(job['serves'])}")
    lines += [f"  has claimed {triple}" for triple in job["claims"]]
    return lines
