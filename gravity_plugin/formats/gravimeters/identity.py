"""Which meter made which readings, and which readings stand in several files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from math import isnan
from typing import NamedTuple

from ...core.constants import EPOCH, HOUR
from ...core.errors import InputError
from ...core.network.loops import NIGHT
from .book_rows import KIND as BOOK
from .readings import Dump, Reading

#: Two files may stamp one reading with its start and with its middle.
_SAME_SECONDS = 150
#: What the readers call a meter whose file does not name it.
UNNAMED = ("", "CG-5", "CG-6")
#: In mGal. One meter's readings differ by less at one station on one day, and from one station to the next.
_LARGEST_DRIFT, _LARGEST_STEP = 5.0, 500.0


class _Run(NamedTuple):
    """Readings of one file and one meter's name, in the order of time."""

    name: str
    readings: list[Reading]


def settle_meters(dumps: Sequence[Dump], given: str = "") -> None:
    """Keep each reading once, name the meters that have no name, and refuse what one meter cannot have read."""
    for dump in dumps if given else ():
        for reading in dump.readings:
            reading.meter = given if reading.meter in UNNAMED else reading.meter
    if len(dumps) > 1 or dumps[0].kind != BOOK:
        _drop_repeats(dumps)
    runs: dict[str, list[_Run]] = defaultdict(list)
    for dump in dumps:
        for run in (each for part in dump.parts() for each in _runs_of(dump.kind, *part)):
            runs[run.readings[0].meter].append(run)
    for meter, own in runs.items():
        groups: list[list[_Run]] = []
        for run in own:
            conflicts = [
                next(filter(None, (_conflict(each, run, meter in UNNAMED) for each in group)), "") for group in groups
            ]
            if conflicts and conflicts[0] and meter not in UNNAMED:
                raise InputError(
                    f"One meter, {meter}, cannot have made all these readings: {conflicts[0]}. If a file is a "
                    "corrected "
                    "copy, import only that one. If there are two meters, give them different names."
                )
            if "" not in conflicts:
                groups.append([])
            groups[[*conflicts, ""].index("")].append(run)
        for group in groups if meter in UNNAMED else ():
            for reading in (each for run in group for each in run.readings):
                reading.meter = group[0].name if len(groups) > 1 else meter or "book"
        if len(groups) > 1:
            dumps[0].notes.append(
                "Some files name no meter, and one meter cannot have made them all. Each meter is named after its "
                "first "
                f"file: {', '.join(group[0].name for group in groups)}."
            )


def _runs_of(kind: str, name: str, readings: list[Reading]) -> Iterator[_Run]:
    """A meter writes in the order of time, so a dump that goes back was joined from several."""
    by_meter: dict[str, list[list[Reading]]] = {}
    for reading in readings:
        runs = by_meter.setdefault(reading.meter, [[]])
        if kind != BOOK and reading.meter in UNNAMED and runs[-1] and reading.clock < runs[-1][-1].clock - 2 * HOUR:
            runs.append([])
        runs[-1].append(reading)
    for runs in by_meter.values():
        for number, run in enumerate(runs):
            yield _Run(f"{name}:{run[0].row}" if number else name, sorted(run, key=lambda each: each.clock))


def _conflict(one: _Run, other: _Run, is_unnamed: bool) -> str:
    """Return why one meter cannot have made both runs, or ""."""
    gap = max(one.readings[0].clock, other.readings[0].clock) - min(one.readings[-1].clock, other.readings[-1].clock)
    if gap > NIGHT:
        return ""
    merged = sorted(((each, run.name) for run in (one, other) for each in run.readings), key=lambda pair: pair[0].clock)
    last: dict[str, tuple[Reading, str]] = {}
    for earlier, later in zip(merged, merged[1:]):
        last[earlier[0].station] = earlier
        for (first, name), limit in ((earlier, _LARGEST_STEP), (last.get(later[0].station, later), _LARGEST_DRIFT)):
            second, seconds = later[0], later[0].clock - first.clock
            # A named meter may have been reset between two files, but not back and forth.
            is_jump = abs(second.gravity - first.gravity) > limit and seconds < NIGHT and (is_unnamed or gap < 0)
            if name != later[1] and (
                not seconds or is_jump or (is_unnamed and gap < 0 and first.station != second.station)
            ):
                return (
                    f"'{name}' has {first.gravity:.3f} at station {first.station} at "
                    f"{EPOCH + timedelta(seconds=first.clock):%Y-%m-%d %H:%M:%S} "
                    f"(line {first.row}), and '{later[1]}' has {second.gravity:.3f} at station {second.station} "
                    f"{f'{seconds / 60:.0f} minutes later' if seconds else 'at the same time'} (line {second.row})"
                )
    return ""


def _drop_repeats(dumps: Sequence[Dump]) -> None:
    """Keep one of the readings that files share: a meter dumps its whole memory, and a book may copy a dump."""
    seen: dict[tuple[str, float], list[tuple[Reading, Dump]]] = defaultdict(list)
    for dump in sorted(dumps, key=lambda each: each.kind == BOOK):
        kept, sources = [], {}
        for reading in dump.readings:
            earlier = seen[reading.station, round(reading.gravity, 4)]
            twins = (each for each in earlier if _is_twin(reading, dump, *each))
            twin = min(twins, key=lambda each: abs(each[0].clock - reading.clock), default=None)
            if twin is None:
                kept.append(reading)
                earlier.append((reading, dump))
                continue
            sources[twin[1].name] = True
            for name in ("instrument_height", "pressure"):
                if isnan(getattr(twin[0], name)):
                    setattr(twin[0], name, getattr(reading, name))
        if sources:
            repeated = len(dump.readings) - len(kept)
            dump.warnings *= bool(kept)
            dump.warnings.append(
                f"'{dump.name}' repeats readings of {', '.join(sources)}: {repeated:,}. Each is imported once, with "
                "the instrument height and pressure that either gives."
            )
        dump.readings = kept


def _is_twin(reading: Reading, dump: Dump, other: Reading, other_dump: Dump) -> bool:
    if dump.kind == other_dump.kind:
        # A field book may note the same value twice in a minute.
        may_repeat = dump is not other_dump or dump.kind != BOOK
        return may_repeat and (reading.meter, reading.clock) == (other.meter, other.clock)
    return abs(reading.clock - other.clock) <= _SAME_SECONDS
