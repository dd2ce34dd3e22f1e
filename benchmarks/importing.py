"""The importers on long files: their time for ten times the rows, and their memory."""

from __future__ import annotations

from datetime import datetime, timedelta
from typing import Callable

from .measuring import WORK, ours, target

DEFINITION = "DEFN 1 ST=RECD,RT=;STATION:A10;LON:F12.6;LAT:F12.6;AHD:F9.2:UNIT=m;GRAV:F12.2:UNIT=um/s^2;END DEFN\n"


def station(n: int) -> tuple[str, float, float, float, float]:
    """Return a name, a position, a height and gravity."""
    return f"S{n}", 10 + n % 1999 / 1e3, 45 + n % 2003 / 1e3, 200 + n % 9973 / 10, 980_400 + n % 9967 / 100


def reading(n: int) -> tuple[int, datetime, float]:
    """Return a station's number, a time and a reading."""
    return n // 4 % 5000, datetime(2020, 1, 1) + timedelta(minutes=n), 4000 + n % 9973 / 1000


#: For each file: its algorithm, its header, its row, and its most rows. A meter's file is limited to 100 MB.
FILES: dict[str, tuple[str, str, Callable[[int], str], int]] = {
    "table.csv": (
        "importtable",
        "station,lon,lat,height,gravity\n",
        lambda n: "{},{:.6f},{:.6f},{:.2f},{:.3f}\n".format(*station(n)),
        2_000_000,
    ),
    "aseg.dat": ("importtable", "", lambda n: "{:10}{:12.6f}{:12.6f}{:9.2f}{:11.1f}0\n".format(*station(n)), 500_000),
    "lines.xyz": (
        "importtable",
        "/ Lon Lat Height Gravity\n",
        lambda n: f"Line {n}\n" * (n % 5000 == 0) + "{:.6f} {:.6f} {:.2f} {:.3f}\n".format(*station(n)[1:]),
        500_000,
    ),
    "book.csv": (
        "importgravimeter",
        "station,date,time,reading\n",
        lambda n: "{},{:%Y-%m-%d,%H:%M},{:.3f}\n".format(*reading(n)),
        2_000_000,
    ),
    "cg5.txt": (
        "importgravimeter",
        "/\tCG-5 SURVEY\n/\tInstrument S/N:\t40123\n/\tTide Correction: YES\n",
        lambda n: "1.0 {0}.0 0.0 {2:.3f} 0.03 0.5 -1.0 -2.3 0.010 60 0 {1:%H:%M:%S 45388.3 0.0 %Y/%m/%d}\n".format(
            *reading(n)
        ),
        200_000,
    ),
}


def main() -> None:
    """Run it."""
    WORK.mkdir(parents=True, exist_ok=True)
    for name, (algorithm, header, row, most) in FILES.items():
        found = []
        for count in (most // 10, most):
            path = WORK / f"{count}-{name}"
            if not path.exists():
                path.write_text(header + "".join(map(row, range(count))))
            if name == "aseg.dat":
                path.with_suffix(".dfn").write_text(DEFINITION)
            found.append(ours(algorithm, {"INPUT": str(path), "OUTPUT": str(WORK / "out.gpkg")}))
        tenth, whole = found
        print(f"\nImporting {most:,} rows of {name}: {whole['seconds']:.1f} s, a tenth {tenth['seconds']:.1f} s")
        target(f"Time for ten times the rows of {name}", whole["seconds"] / tenth["seconds"], most=12)
        if algorithm == "importtable":
            target(f"Peak memory for {name}, GB", whole["gigabytes"], most=1)
        else:
            print(f"  Peak memory: {whole['gigabytes']:.2f} GB")
