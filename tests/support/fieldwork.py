"""Made-up gravimeter surveys, and the files that meters would write for them."""

# ruff: noqa: E501 (the samples keep their formats' long lines)

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from gravity_plugin.core.constants import EPOCH
from gravity_plugin.core.network.corrections import earth_tide

START = 24 * 365.25 * 86_400 + 7 * 3600


@dataclass
class Fieldwork:
    """True gravity and places by station; the rest by reading. Gravity is in mGal."""

    gravity: np.ndarray
    places: np.ndarray
    station: np.ndarray
    day: np.ndarray
    time: np.ndarray
    inst_h: np.ndarray
    drift: np.ndarray
    tide: np.ndarray
    reading: np.ndarray

    def columns(self):
        return {
            "station": [f"S{each}" for each in self.station],
            "meter": [f"M{day % 2}" for day in self.day],
            "time_utc": [f"{EPOCH + timedelta(seconds=each):%Y-%m-%dT%H:%M:%S}" for each in self.time],
            "reading": self.reading,
            "inst_h": self.inst_h,
        }

    def layer(self, make, **more):
        return make.points(*self.places[self.station].T, name="readings", **{**self.columns(), "height": 100, **more})

    def base(self):
        return {"BASE_STATION": "S0", "BASE_GRAVITY": float(self.gravity[0])}

    def errors(self, result):
        return result["gravity"] - self.gravity[[int(name[1:]) for name in result.values("station")]]


def fieldwork(seed=0, routes=None, stations=12, days=4, repeats=3, noise=0.005, setup=0.0, minutes=25, curve=0.0):
    """Two meters on alternate days. A route lists a day's visits; by default every station, from and to the base."""
    random = np.random.default_rng(seed)
    routes = routes or [[0, *random.permutation(np.arange(1, stations)), 0] for _ in range(days)]
    count = max(map(max, routes)) + 1
    gravity = 979_500 + random.uniform(-60, 60, count)
    places = np.column_stack([random.uniform(10, 10.5, count), random.uniform(45, 45.5, count)])
    visits = np.array(
        [(day, order, station) for day, route in enumerate(routes) for order, station in enumerate(route)]
    )
    day, order, station = np.repeat(visits, repeats, axis=0).T
    elapsed = order * minutes * 60.0 + np.tile(np.arange(repeats), len(visits)) * 60
    time, hours = START + day * 86_400 + elapsed, elapsed / 3600
    inst_h = np.repeat(random.uniform(0.2, 0.5, len(visits)).round(3), repeats)
    drift = random.normal(0, 0.02, len(routes))[day] * hours + curve * hours**2
    tide = earth_tide(time, *places[station].T) * 1e5
    errors = random.normal(0, noise, len(day)) + np.repeat(random.normal(0, setup, len(visits)), repeats)
    zero = random.uniform(-975_000, -974_000, len(routes))[day]
    reading = gravity[station] + zero + drift - tide - 0.3086 * inst_h + errors
    return Fieldwork(gravity, places, station, day, time, inst_h, drift, tide, reading)


def with_faults(seed, **settings):
    work = fieldwork(seed, **settings)
    tare, blunder = np.flatnonzero(work.day == 1)[18], np.flatnonzero(work.day == 2)[16]
    work.reading[tare : tare + 21] += 0.15
    work.reading[blunder] -= 0.3
    return work, tare, blunder


CG5 = """
/\tCG-5 SURVEY
/\tSurvey name:   \thill
/\tInstrument S/N:\t40123
/\tLONG:        \t51.4000000 E
/\tLAT:         \t35.7000000 N
/\tGMT DIFF.:   \t-3.5

/\tCG-5 OPTIONS
/\tTide Correction:    YES
/\tTerrain Corr.:       NO
Line\t   1.000N
/------LINE-----STATION-----ALT.------GRAV.---SD.--TILTX--TILTY-TEMP---TIDE---DUR-REJ-----TIME----DEC.TIME+DATE--TERRAIN---DATE
 1.0000000  100.0000000   21.5000   4200.150 0.012    1.5   -2.5 -1.20 0.050  60   0 09:00:00     45300.37440    0.0000  2024/02/10
 1.0000000  101.5000000   21.5000   4190.270 0.020 -101.5-202.5 -1.20 -0.030  60   0 10:00:00     45300.41600    0.0000  2024/02/10
# 1.0000000  102.0000000   21.5000   4191.000 0.020    1.5   -2.5 -1.20 -0.030  60   0 10:30:00     45300.43680    0.0000  2024/02/10
 1.0000000  100.0000000   21.5000   4200.130 0.015 ****** ****** -1.20 0.010  60   0 11:00:00     45300.45760    0.0000  2024/02/10
"""

CG5_POSITIONS = """/\tCG-5 SURVEY
/\tInstrument S/N:\t40123
/\tGMT DIFF.:   \t0.0
/\tTide Correction:    NO
/\tNote:   \tMühle 45.0 44.0
35.7000100  51.4000100  1200.5000   4200.100 0.012    1.5   -2.5 -1.20 0.050  60   0 05:30:00     45300.37440    0.0000  2024/02/10
/\tNote:   \t880
/\tNote:   \t950
35.7100100  51.4000100  1250.5000   4190.300 0.020    1.5   -2.5 -1.20 -0.030  60   0 06:30:00     45300.41600    0.0000  2024/02/10
/\tNote:   \tMühle 46.0
35.7000200  51.4000100  1200.5000   4200.120 0.015    1.5   -2.5 -1.20 0.010  60   0 07:30:00     45300.45760    0.0000  2024/02/10
"""

_CG6_HEADER = (
    "/Station Date Time CorrGrav Line StdDev StdErr RawGrav X Y SensorTemp TideCorr TiltCorr TempCorr DriftCorr "
    "MeasurDur InstrHeight LatUser LonUser ElevUser LatGPS LonGPS ElevGPS Corrections[drift-temp-na-tide-tilt]"
)
CG6 = "/\t\tCG-6 Survey\n/\t\tInstrument Serial Number:\t000000021010333\n" + (
    f"""{_CG6_HEADER}
100 2024-02-10 05:30:00 4200.1500 1 0.012 0.002 4200.0 1 2 1.0 0.0500 0 0.1 0 60 0.2 35.7 51.4 1200 -- -- -- 01011
101 2024-02-10 06:30:00 4190.3000 1 0.020 0.002 4190.0 1 2 1.0 -0.0300 0 0.1 0 60 0.2 35.7 51.4 1200 35.71 51.4 1250 11001
100 2024-02-10 07:30:00 4200.1300 2 0.015 0.002 4200.0 1 2 1.0 0.0100 0 0.1 0 60 0.2 35.7 51.4 1200 -- -- -- 01011
""".replace(" ", "\t")
)

BURRIS = """100 op B7 2024/02/10 05:30:00 4200.15 4200 0.1 0.05 0 0 0 0.2 1200 35.7 51.4
101 B7 2024/02/10 06:30:00 4190.27 4200 -9.7 -0.03 0 0 0 0.2 1250 35.71 51.4
100 op B7 2024/02/10 07:30:00 4200.13 4200 0.1 0.01 0 0 0 0.2 1200 35.7 51.4
"""

BOOK = """# G-77 hill survey
100 2024-02-10 05:30:00 4000.100 0.01 250 -999.9
101 2024-02-10 06:30:00 3990.200 0.01 260 880.5
100 2024-02-10 07:30:00 4000.120 0.01 250 -999.9
"""
DIAL_TABLE = "# G-76\n3900 4000.0 1.01\n# G-77\n3900\t4100.000\t1.00000\n4000\t4200.000\t1.00100\n"

SAMPLES = {"cg5": CG5, "cg5-positions": CG5_POSITIONS, "cg6": CG6, "burris": BURRIS, "book": BOOK}
