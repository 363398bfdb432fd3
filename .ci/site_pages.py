"""For MkDocs: the pages that are not in docs/. They are the README, the demos and the API reference."""

import ast
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
MODULES = [
    "sail_leap",
    *[f"sail_leap.{name}" for name in ("simulation", "strips", "handeye", "handeye.physics", "patterns")],
    *[f"sail_leap.{name}" for name in ("planner", "conniver", "mlisp2", "lowlevel")],
]
# Links are written for reading in the repository.
LINKS = {
    r"\]\((?:\.\./)?demos/(\w+)\.py\)": r"](demos.md#\1)",
    r"\]\((?:\.\./)?demos/?\)": "](demos.md)",
    r"\]\((?:\.\./)?CONTRIBUTING\.md": "](contributing.md",
    r"\]\(docs/": "](",
}


def on_config(config):
    (api,) = (section["API"] for section in config.nav if "API" in section)
    api[:] = [{name: f"api/{name}.md"} for name in MODULES]


def on_files(files, config):
    pages = {
        "index.md": read("README.md"),
        "contributing.md": read("CONTRIBUTING.md"),
        "demos.md": "# Demos\n\n" + "\n".join(map(demo, sorted(ROOT.glob("demos/*.py")))),
        **{f"api/{name}.md": f"# `{name}`\n\n::: {name}\n" for name in MODULES},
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
