"""For MkDocs: the pages that are not in docs/. They are the README, the demos and the API reference."""

import ast
import inspect
import re
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
PINNED = (ROOT / "tests/sail_leap/interface.txt").read_text(encoding="utf-8").splitlines()
# Links are written for reading in the repository.
LINKS = {
    r"\]\((?:\.\./)?demos/(\w+)\.py\)": r"](demos.md#\1)",
    r"\]\((?:\.\./)?demos/?\)": "](demos.md)",
    r"\]\((?:\.\./)?CONTRIBUTING\.md": "](contributing.md",
    r"\]\(docs/": "](",
}


def on_config(config):
    (api,) = (section["API"] for section in config.nav if "API" in section)
    api[:] = [{name: f"api/{name}.md"} for name in api_pages()]


def on_files(files, config):
    pages = {
        "index.md": read("README.md"),
        "contributing.md": read("CONTRIBUTING.md"),
        "demos.md": "# Demos\n\n" + "\n".join(map(demo, sorted(ROOT.glob("demos/*.py")))),
        **{f"api/{name}.md": text for name, text in api_pages().items()},
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown, **_):
    for pattern, replacement in LINKS.items():
        markdown = re.sub(pattern, replacement, markdown)
    return markdown


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def demo(path):
    source = read(path)
    summary, code = ast.get_docstring(ast.parse(source)), source.split('"""', 2)[2].strip()
    output = read(path.with_suffix(".out"))
    return f"## {path.stem}\n\n{summary}\n\n```python\n{code}\n```\n\n```text\n{output}```\n"


@cache
def api_pages():
    """Each pinned name with its docstring. (mkdocstrings cannot follow names into namespace packages.)"""
    pages = {}
    for line in filter(lambda line: line.startswith("sail_leap."), PINNED):
        path, bracket, parameters = line.partition("(")
        above, name = path.rsplit(".", 1)
        owner = resolve_name(above)
        is_member = inspect.isclass(owner)
        module = above.rsplit(".", 1)[0] if is_member else above
        pages.setdefault(module, f"# `{module}`\n\n{as_markdown(resolve_name(module).__doc__)}\n")
        title = path.removeprefix(module + ".")
        call = title + bracket + re.sub(r"^(self|cls)(, (/, )?)?", "", parameters)
        thing = inspect.getattr_static(owner, name)
        text = as_markdown(docstring_of(getattr(thing, "__func__", thing)))
        pages[module] += f'\n##{"#" * is_member} `{call}` {{ #{title} data-toc-label="{name}" }}\n\n{text}\n'
    return pages


def docstring_of(thing):
    """A constant would show its class's, and a tuple's field one that Python made up."""
    has_own = inspect.isroutine(thing) or isinstance(thing, type | property)
    return thing.__doc__ if has_own and not thing.__doc__.startswith("Alias for field") else ""


def as_markdown(docstring):
    """Outside code, the signs of a call such as f(*values) are not emphasis."""
    parts = re.split(r"(`[^`]*`|^    .*$)", inspect.cleandoc(docstring or ""), flags=re.MULTILINE)
    parts[::2] = [re.sub(r"[*\[]", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)
