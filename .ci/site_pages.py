"""Gathers the site's pages for Zensical: docs/, the README, CONTRIBUTING, the demos and the API reference."""

import ast
import inspect
import re
import shutil
import tomllib
from pathlib import Path
from pkgutil import resolve_name

ROOT = Path(__file__).parent.parent
PINNED = (ROOT / "tests/sail_leap/interface.txt").read_text(encoding="utf-8").splitlines()
# Links are written for reading in the repository.
LINKS = {
    r"\]\((?:\.\./)?demos/(\w+)\.py\)": r"](demos.md#\1)",
    r"\]\((?:\.\./)?demos/?\)": "](demos.md)",
    r"\]\((?:\.\./)?CONTRIBUTING\.md": "](contributing.md",
    r"\]\((?:\.\./)?README\.md": "](index.md",
    r"\]\(docs/": "](",
}
CODE = re.compile(r"```.*?```|`[^`]*`|^    [^\n]*", flags=re.DOTALL | re.MULTILINE)
LOCAL_LINK = re.compile(r"(?<!\\)\[[^\]]*\]\((?!\w+:)([^)#\s]+)")


def main():
    config = tomllib.loads(read("zensical.toml"))["project"]
    pages = all_pages()
    folder = ROOT / config["docs_dir"]
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(ROOT / "docs", folder)  # For the pictures.
    for name, text in pages.items():
        path = folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(with_site_links(text), encoding="utf-8")
    faults = [*navigation_faults(config["nav"], set(pages)), *link_faults(folder)]
    if faults:
        raise SystemExit("\n".join(faults))


def all_pages():
    """The text of each page, by its path in the site."""
    manual = ROOT / "docs"
    return {
        **{path.relative_to(manual).as_posix(): read(path) for path in manual.rglob("*.md")},
        "index.md": read("README.md"),
        "contributing.md": read("CONTRIBUTING.md"),
        "demos.md": "# Demos\n\n" + "\n".join(map(demo, sorted(ROOT.glob("demos/*.py")))),
        **{f"api/{name}.md": text for name, text in api_pages().items()},
    }


def pages_in(entry):
    """An entry of the navigation is a page, a list of entries, or a title with an entry."""
    if isinstance(entry, str):
        yield entry
        return
    for part in entry.values() if isinstance(entry, dict) else entry:
        yield from pages_in(part)


def navigation_faults(navigation, pages):
    """Zensical does not check the navigation."""
    listed = set(pages_in(navigation))
    for name in sorted(pages - listed):
        yield f"Add {name} to nav in zensical.toml."
    for name in sorted(listed - pages):
        yield f"nav in zensical.toml lists {name}, which is no page."


def link_faults(folder):
    """Zensical checks links to pages, anchors and pictures, but not one to a source file or a folder."""
    for page in sorted(folder.rglob("*.md")):
        for target in LOCAL_LINK.findall(CODE.sub("", read(page))):
            if not (page.parent / target).is_file():
                yield f"{page.relative_to(folder)} links to {target}, which is not in the site."


def with_site_links(markdown):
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


if __name__ == "__main__":
    main()
