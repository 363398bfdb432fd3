"""Other jobs for a test. Each runs a few lines with the store `lab` open and current, in real time."""

import subprocess
import sys
import textwrap

_OPENING = """\
import os, sys, time
from sail_leap import *
from sail_leap.jobs import *
on, free, task, done, money = items("on free task done money")
WHERE = {where!r}
lab = Store.open(WHERE)
with lab, Scheduler(real_time=True):
"""


class OtherJobs:
    def __init__(self, where):
        self.where = where
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for job in self._started:
            job.kill()
            job.wait()
            for pipe in (job.stdin, job.stdout, job.stderr):
                pipe.close()

    def python(self, *arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        job = subprocess.Popen([sys.executable, "-u", *arguments], encoding="utf-8", **pipes)
        self._started.append(job)
        return job

    def start(self, source):
        return self.python(
            "-c", _OPENING.format(where=self.where) + textwrap.indent(textwrap.dedent(source), "    ")
        )

    def start_until_it_prints(self, source):
        job = self.start(source)
        assert job.stdout.readline(), job.stderr.read()
        return job

    def finish(self, job):
        output, errors = job.communicate(timeout=60)
        assert (job.returncode, errors) == (0, "")
        return output.strip()

    def run(self, source):
        return self.finish(self.start(source))

    def kill(self, job):
        job.kill()
        job.wait()
