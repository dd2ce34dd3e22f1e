"""One request through QGIS's network manager, which knows the user's proxy and certificates."""

from __future__ import annotations

from typing import Callable, NamedTuple

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QEventLoop, QTimer, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from ...core.tasks import POLL_SECONDS, Monitor

#: A connection that is silent for this long counts as lost.
SILENT_SECONDS = 60


class Answer(NamedTuple):
    """The HTTP status, or 0 if none came; the size that was announced; and what went wrong, or ""."""

    status: int
    size: int | None
    failure: str


def ask(address: str, monitor: Monitor, take: Callable[[bytes], None] | None = None) -> Answer:
    """Hand a file to `take` piece by piece. Without `take`, ask only whether it is there, and how large it is."""
    attributes, request = QNetworkRequest.Attribute, QNetworkRequest(QUrl(address))
    request.setAttribute(attributes.RedirectPolicyAttribute, QNetworkRequest.RedirectPolicy.NoLessSafeRedirectPolicy)
    request.setAttribute(attributes.CacheLoadControlAttribute, QNetworkRequest.CacheLoadControl.AlwaysNetwork)
    request.setAttribute(attributes.CacheSaveControlAttribute, False)
    # The announced size is then that of the file itself.
    request.setRawHeader(b"Accept-Encoding", b"identity")
    manager = QgsNetworkAccessManager.instance()
    reply = manager.get(request) if take else manager.head(request)
    # The work is done between turns of the loop, since an exception in a slot could not reach the caller.
    loop, timer, received, silent_turns = QEventLoop(), QTimer(), 0, 0
    timer.timeout.connect(loop.quit)
    reply.finished.connect(loop.quit)
    timer.start(round(1000 * POLL_SECONDS))
    try:
        while True:
            is_finished, piece = reply.isFinished(), reply.readAll().data() if reply.bytesAvailable() else b""
            status = int(reply.attribute(attributes.HttpStatusCodeAttribute) or 0)
            monitor.check()
            if take and piece and status == 200:
                received += len(piece)
                take(piece)
            silent_turns = 0 if piece else silent_turns + 1
            if is_finished or silent_turns * POLL_SECONDS > SILENT_SECONDS:
                return _answer(reply, status, received if take else None)
            loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    finally:
        timer.stop()
        reply.abort()
        reply.deleteLater()


def _answer(reply: QNetworkReply, status: int, received: int | None) -> Answer:
    length = reply.rawHeader(b"Content-Length").data()
    size = int(length) if length.isdigit() and not reply.hasRawHeader(b"Content-Encoding") else None
    if status not in (0, 200):
        return Answer(status, None, f"the server answered with the error {status}")
    if not reply.isFinished():
        return Answer(status, size, f"nothing arrived for {SILENT_SECONDS} seconds")
    is_broken = reply.error() != QNetworkReply.NetworkError.NoError
    if not status:
        return Answer(0, None, f"there is no connection ({reply.errorString()})")
    is_short = received is not None and size is not None and received != size
    return Answer(status, size, "the transfer was cut off" * (is_broken or is_short))
