"""The dialogs' texts in the user's language, where i18n/gravity_<language>.qm exists."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, QTranslator

CONTEXT = "Gravity"


def tr(text: str) -> str:
    """Translate a text."""
    return str(QCoreApplication.translate(CONTEXT, text))


def install_translator() -> QTranslator:
    """Load the translation for QGIS's language, if there is one. It lasts as long as the result is kept."""
    translator = QTranslator()
    if translator.load(QLocale(QgsApplication.locale()), "gravity", "_", str(Path(__file__).with_name("i18n"))):
        QCoreApplication.installTranslator(translator)
    return translator
