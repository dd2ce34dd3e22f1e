"""What a run tells its user."""

from __future__ import annotations

from collections.abc import Sequence
from typing import SupportsInt

from qgis.core import QgsProcessingFeedback


class Log:
    """Speaks through Processing's feedback, and remembers what it said for the report."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def note(self, text: str) -> None:
        """Say what was assumed or done."""
        if text not in self.notes:
            self.notes.append(text)
            self._feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        """Say why a result may not be what the user thinks it is."""
        if text not in self.warnings:
            self.warnings.append(text)
            self._feedback.pushWarning(text)


def counted(count: SupportsInt, noun: str) -> str:
    """Return "1 station" or "1,200 stations"."""
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 5) -> str:
    """Return the first few items, separated by commas."""
    return ", ".join(map(str, items[:most])) + (", …" if len(items) > most else "")
