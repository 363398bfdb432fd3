"""Makes sure that the four inner packages, whose names are common ones, lead to our modules.

They are namespace packages, so that they share no `__init__.py` with another distribution. The price is that
a module or regular package of the same name wins, wherever it is on the path.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, module_from_spec

_HOME = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
_NAMES = ("leap", "processes", "events", "matching")


def check_folder(folder: str, script: str) -> None:
    """For a script's folder, which joins the path after our packages are loaded."""
    for name in _NAMES:
        spec = PathFinder.find_spec(name, [folder])
        if spec is None or spec.origin == script:
            continue
        if spec.origin is not None:
            raise _clash(name, spec.origin)
        _check_modules(name, _folders(spec))


def _claim(name: str) -> None:
    ours = PathFinder.find_spec(name, [_HOME])
    if ours is None:
        raise ImportError(f"sail_leap cannot find its package `{name}`. Install sail-leap again.", name=name)
    try:
        spec = find_spec(name) or ours
    except ValueError:  # Somebody put a module without a spec in sys.modules.
        raise _clash(name, repr(sys.modules[name])) from None
    folders = _folders(spec)
    if spec.origin is not None and not any(_is_ours(name, folder) for folder in folders):
        if _is_script_of_sail_run(spec.origin):
            sys.modules[name] = module_from_spec(ours)
            return
        if not (folders and _is_installed(folders[0])):
            raise _clash(name, spec.origin)
    _check_modules(name, folders)
    if not any(_is_ours(name, folder) for folder in folders):
        # Another distribution's package. In one site-packages the two would share a folder anyway.
        package = import_module(name)
        package.__path__ = [*package.__path__, os.path.join(_HOME, name)]
    elif spec.origin is None and name not in sys.modules:
        sys.modules[name] = module_from_spec(spec)  # Or the import would search the whole path again.


def _check_modules(name: str, folders: list[str]) -> None:
    """A folder of the same name is harmless, unless it has a namesake of one of our modules."""
    for folder in folders:
        if _is_ours(name, folder):
            return
        for entry in sorted({*os.listdir(os.path.join(_HOME, name))} - {"py.typed"}):
            found = PathFinder.find_spec(entry.removesuffix(".py"), [folder])
            if found is not None and found.origin is not None:
                raise _clash(name, found.origin)


def _folders(spec: ModuleSpec) -> list[str]:
    return list(spec.submodule_search_locations or ())


def _is_ours(name: str, folder: str) -> bool:
    ours = os.path.join(_HOME, name)
    return folder == ours or os.path.realpath(folder) == os.path.realpath(ours)


def _is_installed(path: str) -> bool:
    return not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def _is_script_of_sail_run(origin: str) -> bool:
    """As seen by a job that the script has spawned. `python` would have put its folder first on the path."""
    script = os.path.realpath(sys.argv[0]) if sys.argv else ""
    return origin == script and os.path.dirname(script) != os.path.realpath(sys.path[0])


def _clash(name: str, found: str) -> ImportError:
    if _is_installed(found):
        advice = "Uninstall its distribution, or use a fresh environment."
    else:
        advice = "Rename it. If it is your script, `sail run` can also run it as it is."
    message = f"sail_leap needs its own package `{name}`, but Python finds {found}. {advice}"
    return ImportError(message, name=name)


for _name in _NAMES:
    _claim(_name)
