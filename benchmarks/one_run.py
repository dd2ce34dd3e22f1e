"""Runs one algorithm as asked on standard input, and answers with its seconds, peak GB and log.

`repeats` takes the median of several runs. `warm_up` are the parameters of a run that is not timed.
`cancel_after` cancels at that second, and reports the delay.
`cores` limits the process to that many. With `in_memory`, INPUT is first copied to a memory layer, and so is OUTPUT.
"""

from __future__ import annotations

import json
import os
import re
import statistics
import sys
import threading
import time
from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsProcessingFeedback, QgsVectorLayer

from scripts.headless import start


def main() -> None:
    """Serve the one request."""
    request = json.load(sys.stdin)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: request.get("cores")])
    processing, times = start(), []
    if "warm_up" in request:
        processing.run(request["algorithm"], request["warm_up"])
    if request.get("in_memory"):
        layer = QgsVectorLayer(request["parameters"]["INPUT"])
        request["parameters"] |= {"INPUT": layer.materialize(QgsFeatureRequest()), "OUTPUT": "TEMPORARY_OUTPUT"}
    for _ in range(request.get("repeats", 1)):
        feedback, began = QgsProcessingFeedback(), time.perf_counter()
        if "cancel_after" in request:
            threading.Timer(request["cancel_after"], feedback.cancel).start()
        processing.run(request["algorithm"], request["parameters"], feedback=feedback)
        times.append(time.perf_counter() - began - request.get("cancel_after", 0))
    # Unlike getrusage, this does not inherit the parent's peak.
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e9
    print(json.dumps({"seconds": statistics.median(times), "gigabytes": peak, "log": feedback.textLog()}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
