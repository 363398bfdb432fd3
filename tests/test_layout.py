"""What docs/architecture.md says of the source."""

import ast
from collections import defaultdict
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("leap", "processes", "events", "matching", "sail_leap")
# Those of Python's own objects, and of notebooks.
OTHERS_NAMES = {"_asdict", "_fields", "_getframe", "_make", "_replace", "_exit"}
# A Process is an Item, and fills in the fields that it inherits.
INHERITED = {ROOT / "processes/kernel/process.py": {"_name", "_serial", "_datum", "_datum_type"}}


@cache
def nodes_in(package):
    paths = sorted((ROOT / package).rglob("*.py"))
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]


def names_defined_in(package):
    names = set()
    for _, node in nodes_in(package):
        match node:
            case ast.FunctionDef(name) | ast.Name(name, ast.Store()):
                names.add(name)
            case ast.Attribute(ast.Name("self"), name, ast.Store()):
                names.add(name)
    return names


def test_no_package_touches_the_underscore_names_of_another():
    trespasses = []
    for package in PACKAGES:
        allowed = names_defined_in(package) | OTHERS_NAMES
        for path, node in nodes_in(package):
            match node:
                case ast.Attribute(_, name) if name.startswith("_") and not name.startswith("__"):
                    names = {name} - allowed - INHERITED.get(path, set())
                case ast.ImportFrom(module, aliases) if module.split(".")[0] in set(PACKAGES) - {package}:
                    names = {alias.name for alias in aliases if alias.name.startswith("_")}
                case _:
                    continue
            trespasses += [f"{path.relative_to(ROOT)}:{node.lineno} {name}" for name in names]
    assert trespasses == []


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for package in PACKAGES:
        for path, node in nodes_in(package):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}
