"""A real PostgreSQL server in a temporary folder, for the tests and the benchmarks. It has no TCP port."""

import glob
import os
import shutil
import signal
import subprocess
import tempfile
import time
from itertools import count
from pathlib import Path
from urllib.parse import quote

HOW_TO_GET_ONE = (
    "PostgreSQL's server is not installed, so the store in PostgreSQL is not tested. "
    "Get it with `apt install postgresql`, `brew install postgresql` or `conda install postgresql`."
)


def find_postgres():
    """The folder of its programs, or None."""
    debians = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"), reverse=True)
    for program in filter(None, [shutil.which("initdb"), *debians]):
        folder = Path(program).resolve().parent
        if (folder / "postgres").exists():
            return folder
    return None


class PostgresServer:
    def __init__(self, *, fsync=False):
        """Without `fsync` it still loses nothing unless the whole machine stops."""
        self._programs = find_postgres()
        self._fsync = "on" if fsync else "off"
        self._schemas = count()
        self._process = None

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="leap", dir="/tmp"))  # A socket's path must be short.
        self._user = {}
        if os.geteuid() == 0:  # It refuses to run as root.
            shutil.chown(self.folder, "nobody")
            self._user = {"user": "nobody", "cwd": self.folder}
        options = ["--auth=trust", "--username=leap", "--no-sync", "--encoding=UTF8", "--locale=C"]
        command = [self._programs / "initdb", *options, self.folder / "data"]
        subprocess.run(command, check=True, capture_output=True, **self._user)
        self.address = f"postgresql://leap@/postgres?host={self.folder}"
        self.start()
        return self

    def __exit__(self, *exception):
        self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        import psycopg

        settings = ["-c", "listen_addresses=", "-c", f"fsync={self._fsync}", "-k", self.folder]
        with open(self.folder / "log", "a") as log:
            command = [self._programs / "postgres", "-D", self.folder / "data", *settings]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._user)
        deadline = time.monotonic() + 60
        while True:
            try:
                return psycopg.connect(self.address).close()
            except psycopg.OperationalError:
                if time.monotonic() > deadline or self._process.poll() is not None:
                    raise RuntimeError((self.folder / "log").read_text()) from None
                time.sleep(0.02)

    def crash(self):
        """Stop it at once, so that it has to recover when it starts again."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def run(self, statement, address=None):
        import psycopg

        with psycopg.connect(address or self.address, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_schema(self):
        """The address of an empty one."""
        schema = f"lab{next(self._schemas)}"
        self.run(f"CREATE SCHEMA {schema}")
        return f"{self.address}&options={quote(f'-csearch_path={schema}')}"
