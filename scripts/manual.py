"""The README and the docs as the HTML manual that travels in the zip."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>
body {{ font: 16px/1.55 system-ui, sans-serif; color: #20262c; max-width: 58em; margin: 1.5em auto; padding: 0 1em; }}
nav {{ border-bottom: 1px solid #ccd3d9; padding-bottom: .6em; }} nav a {{ margin-right: 1.2em; }}
table {{ border-collapse: collapse; margin-bottom: 1.2em; }} img {{ max-width: 100%; }}
th, td {{ padding: .3em .8em; border-bottom: 1px solid #e3e7ea; text-align: left; vertical-align: top; }}
pre {{ background: #f3f5f7; padding: .8em; overflow-x: auto; }}
</style></head><body>
<nav><a href="index.html">Gravity</a><a href="tutorial.html">Tutorial</a><a href="algorithms.html">Algorithms</a>
<a href="inputs.html">Your data</a><a href="methods.html">Methods</a></nav>
{body}
</body></html>
"""


def manual_files() -> dict[str, bytes]:
    """Return each file by its name. An algorithm has a page of its own, since Windows drops a file URL's anchor."""
    texts = {page.stem: page.read_text(encoding="utf-8") for page in sorted((ROOT / "docs").glob("*.md"))}
    texts["index"] = (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    contents, *entries = re.split(r'<a id="(\w+)"></a>\s*#', texts["algorithms"])
    texts["algorithms"] = contents.replace("](#", "](algorithms.md#")
    texts |= {f"gravity-{name}": entry for name, entry in zip(entries[::2], entries[1::2])}
    images = {f"images/{file.name}": file.read_bytes() for file in sorted((ROOT / "docs" / "images").iterdir())}
    return {f"{name}.html": _as_html(text).encode() for name, text in texts.items()} | images


def _as_html(text: str) -> str:
    import markdown

    text = re.sub(r"\]\(algorithms\.md#(\w+)\)", r"](gravity-\1.html)", text)
    text = re.sub(r"\]\(([\w-]+)\.md", r"](\1.html", text)
    title = text.strip().splitlines()[0].strip("# ").replace("`", "")
    return PAGE.format(title=escape(title), body=markdown.markdown(text, extensions=["tables", "fenced_code", "toc"]))
