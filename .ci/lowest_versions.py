"""Prints pip constraints that pin each requirement of the tests to its lower bound in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]
extras = [group for name, group in project["optional-dependencies"].items() if name != "bench"]
for group in (project["dependencies"], *extras):
    for requirement in group:
        if ">=" in requirement:
            without_extras = re.sub(r"\[.*\]", "", requirement)  # A constraint may have none.
            print(without_extras.replace(">=", "=="))
        elif not requirement.startswith(project["name"]):
            raise SystemExit(f"{requirement} has no lower bound in pyproject.toml.")
