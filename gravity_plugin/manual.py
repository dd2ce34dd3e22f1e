"""Where the manual is. `make zip` turns the docs into the folder `help`, with a page for each algorithm."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def page_of(algorithm: str) -> str:
    """Return the URL of an algorithm's page, or in a checkout that of the whole reference, or else ""."""
    pages = (_PACKAGE / "help" / f"gravity-{algorithm}.html", _PACKAGE.parent / "docs" / "algorithms.md")
    return next((page.as_uri() for page in pages if page.is_file()), "")
