"""Output that cannot be delivered costs no file."""

import errno
import os
import subprocess
import sys

import pytest

from sail_leap._cli.pipes import is_closed_pipe

SAIL = [sys.executable, "-m", "sail_leap"]
SCRIPT = "from sail_leap import *\ndef 猫(): sleep(1)\njoin(sprout(猫))\n"


@pytest.mark.parametrize(
    ("arguments", "ending", "status"),
    [
        (["run", "s.py"], "", 0),
        (["run", "s.py"], "raise SystemExit(3)", 3),
        (["blocks", "--plan", "p"], "", 0),
    ],
)
@pytest.mark.parametrize("errors", [subprocess.STDOUT, subprocess.DEVNULL])
def test_a_trace_is_saved_when_the_reader_has_gone(tmp_path, arguments, ending, status, errors):
    (tmp_path / "s.py").write_text(SCRIPT + ending, encoding="utf-8")
    command = [*SAIL, *arguments, "--trace", "t.json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=errors) as child:
        child.stdout.close()
    assert (tmp_path / "t.json").exists() and child.returncode == status
    assert (tmp_path / "p").exists() == ("--plan" in arguments)


def test_a_name_that_the_terminal_cannot_encode_is_escaped(tmp_path):
    (tmp_path / "s.py").write_text(SCRIPT, encoding="utf-8")
    command, env = [*SAIL, "run", "s.py", "--trace", "t.json"], os.environ | {"PYTHONIOENCODING": "ascii"}
    assert rb"\u732b" in subprocess.check_output(command, cwd=tmp_path, env=env)
    assert (tmp_path / "t.json").exists()


def test_windows_reports_a_closed_pipe_as_an_invalid_argument(monkeypatch):
    for platform in ("linux", "win32"):
        monkeypatch.setattr(sys, "platform", platform)
        assert is_closed_pipe(OSError(errno.EINVAL, "Invalid argument")) == (platform == "win32")
        assert not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.txt"))
