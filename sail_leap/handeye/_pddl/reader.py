"""Reading a blocks-world problem from a PDDL file."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TypeVar

from leap.files.codepages import evident_code_page
from leap.files.text_decoder import decode
from sail_leap import FileError
from sail_leap.handeye._model.actions import IPC_2000, IPC_2023
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, TABLE, Place, Scene
from sail_leap.handeye._pddl.domain import spelling_of
from sail_leap.handeye._pddl.parser import Atom, Parsed, parse_domain, parse_problem

_COMMENT = re.compile(rb";[^\r\n]*")
_USER_FRAME = 3
_Result = TypeVar("_Result")


def read_problem(path: str | PathLike[str], domain: str | PathLike[str] | None = None) -> Problem:
    """Read a PDDL problem. Plans use the action names of the `domain` file, or else those it implies.

    Raises FileError unless the start is one whole, possible scene, and the domain is the four-action
    blocks world. The goal may be impossible.
    """
    parsed, problem = _read(path, _parsed_problem)
    if domain is None:
        return problem
    spelling = _read(domain, lambda text: spelling_of(parse_domain(text), parsed, problem.start))
    return replace(problem, _spelling=spelling)


def _read(path: str | PathLike[str], interpret: Callable[[str], _Result]) -> _Result:
    notes: list[str] = []

    def code_page_of(data: bytes) -> str:
        code = _COMMENT.sub(b"", data)  # Comments are dropped, so any code page will do for them.
        return "latin-1" if code.isascii() else evident_code_page(code, notes, "save it as UTF-8")

    try:
        result = interpret(decode(Path(path).read_bytes(), code_page_of))
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from None
    except FileError as error:
        raise FileError(f"Cannot use {path}: {error}") from None
    for note in notes:
        warnings.warn(f"{path}: {note}", stacklevel=_USER_FRAME)
    return result


def _parsed_problem(text: str) -> tuple[Parsed, Problem]:
    parsed = parse_problem(text)
    start, goal = _facts_of(parsed.init), _facts_of(parsed.goal)
    atoms = [*parsed.init, *parsed.goal]
    for atom in atoms:
        _check_names(atom, parsed.objects)
    scene = _scene_of(start, start.blocks() | goal.blocks())
    spelled_as_in_2023 = any(atom.predicate in ("on-table", "arm-empty") for atom in atoms)
    return parsed, Problem(parsed.name, scene, goal, IPC_2023 if spelled_as_in_2023 else IPC_2000)


def _facts_of(atoms: list[Atom]) -> Facts:
    places: set[tuple[str, Place]] = set()
    clear: set[str] = set()
    hand_empty = False
    for atom in atoms:
        match atom.meaning, atom.arguments:
            case "on", (block, support):
                places.add((block, support))
            case "ontable", (block,):
                places.add((block, TABLE))
            case "holding", (block,):
                places.add((block, HAND))
            case "clear", (block,):
                clear.add(block)
            case "handempty", ():
                hand_empty = True
            case _:
                raise FileError(
                    f"{atom} is no fact of the blocks world, which has "
                    "(on X Y), (ontable X), (clear X), (holding X) and (handempty)."
                )
    return Facts(frozenset(places), frozenset(clear), hand_empty)


def _check_names(atom: Atom, declared: set[str]) -> None:
    for name in atom.arguments:
        if not name.isprintable():
            raise FileError(f"the name {name} has a character that cannot be printed.")
        # A problem without :objects takes its blocks from the constants of its domain.
        if declared and name not in declared:
            raise FileError(f"{atom} mentions {name}, which is not among its :objects.")


def _scene_of(start: Facts, blocks: set[str]) -> Scene:
    held = {block for block, support in start.places if support is HAND}
    # Some files call the held block clear. No plan depends on that.
    if contradiction := replace(start, clear=start.clear - held).contradiction():
        raise FileError(f"its start is impossible: {contradiction}.")
    scene = dict(sorted(start.places))
    if unplaced := blocks - scene.keys():
        raise FileError(f"its :init does not say where {min(unplaced)} is: on a block, on the table or held.")
    # In PDDL what is not said is false, so a plan that took these for granted would be invalid.
    if unsaid := blocks - held - start.clear - set(scene.values()):
        raise FileError(f"nothing is on {min(unsaid)} at the start, so :init needs (clear {min(unsaid)}).")
    if blocks and not held and not start.hand_empty:
        raise FileError("no block is held at the start, so :init needs (handempty) or (arm-empty).")
    return scene
