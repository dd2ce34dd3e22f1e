"""Write the template for translators: python -m scripts.translations FILE.ts

The texts reach `tr` in variables, where Qt's own tool would miss them, so they are caught as they are asked for.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from gravity_plugin.algorithms import ALGORITHMS
from gravity_plugin.translation import CONTEXT, tr

from .headless import start


class _Listener(QTranslator):
    def __init__(self) -> None:
        super().__init__()
        self.texts: dict[str, None] = {}

    def translate(self, context: str, text: str, *_: Any) -> Any:
        if context == CONTEXT:
            self.texts[text] = None


def dialog_texts() -> list[str]:
    """Return every text that can be translated."""
    from gravity_plugin.models.opening import TITLE

    listener = _Listener()
    QCoreApplication.installTranslator(listener)
    tr(TITLE)
    for algorithm in ALGORITHMS:
        made = algorithm().create()
        for ask in (made.displayName, made.group, made.tags, made.shortHelpString):
            ask()
    QCoreApplication.removeTranslator(listener)
    return list(listener.texts)


def write_template(path: Path) -> None:
    """Write them as a file for Qt Linguist."""
    root = ElementTree.Element("TS", version="2.1")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = CONTEXT
    for text in dialog_texts():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "translation", type="unfinished")
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", True)


if __name__ == "__main__":
    start()
    write_template(Path(sys.argv[1]))
