"""Spherical-harmonic models: ICGEM's .gfc files, and bare tables of degree, order, C and S."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.constants import Array
from ..core.errors import InputError
from ..core.harmonics.models import Kind, Model
from ..core.harmonics.series import Series
from ..core.tasks import Monitor
from .coefficient_lines import plain_rows
from .icgem_time import TimeTerms
from .text_files import open_text

HIGHEST_DEGREE = 10_800
USUAL_GM, USUAL_RADIUS = 3.986004415e14, 6_378_136.3
BATCH_LETTERS, BATCHES_A_ROUND, LONGEST_HEADER = 2_000_000, 8, 2000

_KEYS = ("gfc", "gfct", "trnd", "dot", "acos", "asin")
_ROW = re.compile(
    rf"\s*(?:(?:{'|'.join(_KEYS)})[\s,;]+)?\d+(?:\.0*)?[\s,;]+\d+(?:\.0*)?[\s,;]+[-+]?[\d.][-+\d.,eEdD]*(?:[\s,;]|$)",
    re.IGNORECASE,
)
_EXPONENTS = str.maketrans("dD\u2212", "ee-")


@dataclass(frozen=True)
class Request:
    """What the user says about a file. GM and the radius are for files that state none."""

    highest: int | None = None
    epoch: float | None = None
    gm: float | None = None
    radius: float | None = None
    #: Like `highest`, but a model that ends sooner is no surprise.
    limit: int = HIGHEST_DEGREE

    @property
    def last(self) -> int:
        """Return the last degree to keep."""
        return self.limit if self.highest is None else self.highest


def read_model(path: str, request: Request, monitor: Monitor) -> Model:
    """Read a model up to the degree that is wanted. What is assumed or left out is said through the monitor."""
    name, times = Path(path).name, TimeTerms(Path(path).name)
    with open_text(path, (".gfc",)) as (file, done):
        header, rows, number = _read_header(file, name)
        stated = _stated_degree(header, name)
        tables, seen, first, start = [], 0, rows[0], "".join(rows)
        while texts := [
            text for _ in range(BATCHES_A_ROUND) if (text := file.read(BATCH_LETTERS) + file.readline())
        ] or [""] * bool(start):
            texts[0], start = start + texts[0], ""
            _check_last_line(texts[-1], first, name)
            texts = [text if text.endswith("\n") else text + "\n" for text in texts]
            for text, table in zip(texts, monitor.part(done(), done()).map(plain_rows, texts)):
                lines = text.count("\n") if table is None else len(table)
                if table is None or not _valid(table).all():
                    table = _one_by_one(text.split("\n"), number, name, times)
                seen, number = max(seen, int(table[:, 0].max(initial=0))), number + lines
                tables.append(table[table[:, 0] <= request.last])
    table = np.concatenate(tables)
    changing = times.rows(request.epoch, monitor)
    seen = max(seen, int(changing[:, 0].max(initial=0)))
    degree = min(seen, request.last)
    series = _series(np.concatenate([table, changing[changing[:, 0] <= degree]]), degree, name)
    times.add_changes(series, request.epoch)
    _check_complete(name, len(table) + len(changing), degree, seen, stated, request.highest, monitor)
    if re.fullmatch(r"unnorm\w*", header.get("norm", "")):
        _normalize(series, name)
    return _model(name, header, series, request, monitor)


def _read_header(file: Iterable[str], name: str) -> tuple[dict[str, str], list[str], int]:
    """Return the header's keys, the first lines of coefficients, and the number of the first."""
    header: dict[str, str] = {}
    lines = list(itertools.islice(file, LONGEST_HEADER))
    # What comes before begin_of_head is free text, and nothing before end_of_head is a coefficient.
    begin, end = (
        next((index for index, line in enumerate(lines) if line.lstrip().lower().startswith(mark)), 0)
        for mark in ("begin_of_head", "end_of_head")
    )
    for index, line in enumerate(lines[begin:], begin):
        if index >= end and _ROW.match(line.replace("\u2212", "-")) and _is_degree_and_order(line):
            return header, lines[index:], index + 1
        header = _bare_constants(line) | header
        words = line.split()
        if len(words) > 1:
            header[words[0].lower()] = words[1] if words[0].lower() == "modelname" else words[1].lower()
    raise InputError(
        f"The file '{name}' is not a model of spherical harmonics: no line of it gives a degree, an order and "
        "coefficients. Choose a .gfc file from ICGEM, or a table with the columns n, m, C and S."
    )


def _bare_constants(line: str) -> dict[str, str]:
    """Return GM and the radius from a line that gives both as plain numbers, as SHTOOLS writes them."""
    found = {}
    for word in re.findall(r"\d*\.?\d+(?:[eEdD][-+]?\d{1,2})?", line):
        for key, usual in (("gravity_constant", USUAL_GM), ("radius", USUAL_RADIUS)):
            if abs(float(word.translate(_EXPONENTS)) / usual - 1) < 1e-3:
                found[key] = word
    return found if len(found) == 2 else {}


def _is_degree_and_order(line: str) -> bool:
    n, m = (float(word) for word in re.findall(r"\d+(?:\.0*)?", line)[:2])
    return m <= n


def _number(text: str, key: str, name: str) -> float:
    try:
        value = float(text.translate(_EXPONENTS).replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"The header of '{name}' has '{text}' as its {key}, which is not a positive number.")
    return value


def _stated_degree(header: dict[str, str], name: str) -> int | None:
    degree = int(_number(header["max_degree"], "max_degree", name)) if "max_degree" in header else None
    if degree and degree > HIGHEST_DEGREE:
        raise InputError(f"The header of '{name}' claims degree {degree:,}, and the limit is {HIGHEST_DEGREE:,}.")
    return degree


def _check_last_line(text: str, first: str, name: str) -> None:
    """Refuse a file of equal lines whose last is shorter and has no end: its last number may have lost digits."""
    before, last = ["", *text.rsplit("\n", 2)][-2:]
    if last.strip() and len(last.rstrip()) < len(before.rstrip()) - 2 and len(before.rstrip()) == len(first.rstrip()):
        raise InputError(f"The file '{name}' is cut short in its last line, '{last.strip()[:80]}'. Download it again.")


def _valid(table: Array) -> Array:
    n, m = table[:, 0], table[:, 1]
    whole = (n == np.round(n)) & (m == np.round(m))
    return np.asarray(whole & (m >= 0) & (m <= n) & (n <= HIGHEST_DEGREE) & np.isfinite(table).all(axis=1))


def _one_by_one(lines: list[str], first: int, name: str, times: TimeTerms) -> Array:
    rows, numbers = [], []
    for number, line in enumerate(lines, first):
        text = line.partition("#")[0].replace("\x1a", "").strip().lower()
        # Commas separate values if the line has decimal points, or nothing else that could.
        decimal = "." not in text and len(re.split(r"[\s;]+", text.replace(", ", ","))) >= 4
        words = text.replace(",", "." if decimal else " ").replace(";", " ").split()
        if not words:
            continue
        key = words.pop(0) if words[0] in _KEYS else "gfc"
        try:
            values = [float(word.translate(_EXPONENTS)) for word in words]
            # Some tables leave out S where the order is 0.
            row = [*values, 0.0] if len(values) == 3 and values[1] == 0 else [values[index] for index in range(4)]
        except (ValueError, IndexError):
            raise _bad_line(name, number, line) from None
        if key == "gfc":
            rows.append(row)
            numbers.append(number)
        elif not (_valid(np.array([row])).all() and times.take(key, row, values[4:])):
            raise _bad_line(name, number, line)
    table = np.array(rows).reshape(-1, 4)
    if not _valid(table).all():
        number = numbers[int(np.argmin(_valid(table)))]
        raise _bad_line(name, number, lines[number - first])
    return table


def _bad_line(name: str, number: int, line: str) -> InputError:
    return InputError(
        f"Line {number} of '{name}' is not a degree up to {HIGHEST_DEGREE:,}, an order and two coefficients: "
        f"'{line.strip()[:80]}'. The file may be cut short, or of another kind."
    )


def _series(table: Array, degree: int, name: str) -> Series:
    n, m = table[:, 0].astype(np.int64), table[:, 1].astype(np.int64)
    series = Series.of(degree, n, m, table[:, 2:])
    repeated = np.bincount(series.position(n, m))[series.position(n, m)] > 1
    if repeated.any():
        raise InputError(
            f"The file '{name}' gives degree {n[repeated][0]}, order {m[repeated][0]} more than once. Remove one."
        )
    return series


def _check_complete(
    name: str, count: int, degree: int, seen: int, stated: int | None, wanted: int | None, monitor: Monitor
) -> None:
    share = (count + 3) / ((degree + 1) * (degree + 2) / 2)
    if stated and seen < stated and share > 0.5 and (wanted is None or wanted >= seen):
        raise InputError(
            f"The file '{name}' ends at degree {seen}, but its header says {stated}. It is cut short: download it "
            "again."
        )
    if wanted and wanted > seen:
        monitor.warn(f"The model '{name}' ends at degree {seen}, so it is used only to there, and not to {wanted}.")
    if share < 0.999:
        monitor.warn(
            f"The file '{name}' has only {share:.1%} of the coefficients up to degree {degree}. The others are taken "
            "as zero. If that is not intended, the file is cut short."
        )


def _normalize(series: Series, name: str) -> None:
    from scipy.special import gammaln

    if series.degree > 140:
        raise InputError(
            f"The file '{name}' is unnormalized, which overflows beyond degree 140. Lower the maximum degree."
        )
    m, n = np.triu_indices(series.degree + 1)
    factor = np.exp((gammaln(n + m + 1) - gammaln(n - m + 1)) / 2) / np.sqrt((2 - (m == 0)) * (2 * n + 1))
    series.coefficients[:] *= factor[:, None]


def _model(name: str, header: dict[str, str], series: Series, request: Request, monitor: Monitor) -> Model:
    title, kind = header.get("modelname", name), Kind.PART
    if (
        "topography" in header.get("product_type", "")
        or abs(series.coefficients[1:]).max(initial=0) > 0.1
        or abs(series.zonal(0)) > 2
    ):
        return Model(title, Kind.HEIGHTS, series, 0.0, 0.0)
    if abs(series.zonal(0) - 1) < 0.01:
        kind = Kind.GRAVITY
    elif series.zonal(0) == 0 and abs(series.zonal(2) + 4.8417e-4) < 1e-6:
        monitor.inform(f"The model '{title}' has no degree 0. It is taken as 1.")
        kind, series.coefficients[0, 0] = Kind.GRAVITY, 1

    constants = []
    for keys, given, usual in (
        (("earth_gravity_constant", "gravity_constant"), request.gm, USUAL_GM),
        (("radius",), request.radius, USUAL_RADIUS),
    ):
        stated = next((_number(header[key], key, name) for key in keys if key in header), None)
        if stated and given and stated != given:
            monitor.warn(
                f"The file '{name}' states its {keys[-1]}, {stated:.10g}, which is used in place of {given:.10g}."
            )
        if not stated and not given:
            monitor.warn(
                f"The file '{name}' states no {keys[-1]}. {usual:.10g} is assumed; another can be set under Advanced."
            )
        constants.append(stated or given or usual)
        if abs(constants[-1] / usual - 1) > 0.01:
            raise InputError(
                f"The {keys[-1]} of '{name}' is {constants[-1]:.10g}, and the Earth's is near {usual:.10g}, in SI "
                "units."
            )
    return Model(title, kind, series, constants[0], constants[1], header.get("tide_system", "unknown"))
