"""Opening the pages that traces and replays write, and reading the data packed in them."""

import json
import re
import zlib
from base64 import b64decode


def open_page(page, path):
    """Returns once its scripts have started, or have said why they cannot."""
    page.goto(path.as_uri())
    page.evaluate("window.sailStarted")


def packed_json(path, name):
    """`name` is "timeline" or "replay"."""
    lines = re.search(f'id="sail-{name}-data">(.*?)</script>', path.read_text(encoding="utf-8"), re.DOTALL)[1]
    return zlib.decompress(b"".join(map(b64decode, lines.split()))).decode("ascii")


def packed_values(path, name):
    """By name, the parts that are not tables."""
    return dict(part for part in json.loads(packed_json(path, name)) if len(part) == 2)
