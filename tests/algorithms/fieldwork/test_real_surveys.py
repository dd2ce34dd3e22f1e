"""Real meters' files, against their own tides and their owners' results."""

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from gravity_plugin.core.network.corrections import earth_tide
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.formats.gravimeters.files import read_dumps

from ...support.running import run
from ...support.shared import shared

COUNTS = {
    "almaty/CG-6_0527_06072025.dat": 89,
    "almaty/CG-6_0528_06072025.dat": 90,
    "almaty/CG-6_0531_06072025.dat": 91,
    "austria/e220706b.TXT": 70,
    "austria/l230406.TXT": 2334,
    "austria/n221005b.TXT": 45,
    "burris/B108_2017-12-05.txt": 536,
    "burris/B44_2017-12-05.txt": 708,
    "cage/CG-6_0452_CAGE.dat": 90,
    "cage/T093904.TXT": 107,
    "riga/2010-03-17_S36.txt": 31,
    "riga/2010-03-17_S36.obs": 31,
    "riga/2010-03-17_G191.obs": 22,
}
RIGA_BASE = {"BASE_STATION": "80006", "BASE_GRAVITY": 981772.192, "BASE_SD": 0.008}


def imported(name, **settings):
    return run("importgravimeter", INPUT=shared(f"data/gravimeters/{name}"), **settings)


def rows_of(name):
    with open(shared(f"data/gravimeters/{name}"), encoding="latin-1") as file:
        return [line.split() for line in file]


def from_owner(result, name):
    owner = {row[1]: float(row[2]) for row in rows_of(name) if len(row) == 5 and row[0].isdigit()}
    ours = dict(zip(result.values("station"), result["gravity"]))
    assert set(ours) == {*owner, "80006"}
    differences = np.array([ours[station] - value for station, value in owner.items()])
    print(name, (1000 * differences).round(1))
    return differences


@pytest.mark.parametrize("name", COUNTS)
def test_each_file_imports_whole_and_its_tide_is_ours(provider, name):
    result = imported(name)
    assert np.isfinite(result["reading"]).sum() == COUNTS[name]
    assert ("time zone" in result.warnings) == (name == "cage/T093904.TXT")
    if not name.endswith(".obs"):
        (dump,) = read_dumps(shared(f"data/gravimeters/{name}"), "", Monitor())
        time, tide, x, y = np.array([(r.clock - 3600 * r.zone, r.tide, *r.tide_place[:2]) for r in dump.readings]).T
        assert np.sqrt(np.mean((earth_tide(time, x, y) * 1e5 - tide) ** 2)) < 0.003


def test_the_tide_against_a_harmonic_series():
    rows = np.array([row for row in rows_of("austria/n221005b.TSF") if len(row) == 8], float)
    time = (np.datetime64("2022-10-05") - np.datetime64("2000-01-01")).astype(int) * 86_400 + rows[:, 3:6] @ [
        3600,
        60,
        1,
    ]
    assert np.std(earth_tide(time, 11.0253, 46.8677) * 1e9 + rows[:, 6]) < 10


def test_riga_from_the_dump_alone(provider):
    result = run("adjustsurvey", INPUT=imported("riga/2010-03-17_S36.txt").table(), **RIGA_BASE)
    assert abs(from_owner(result, "riga/GoF2010_S36.grav")).max() < 0.015
    assert all(row.geometry().isEmpty() for row in result.table().getFeatures())


def test_riga_with_both_meters(make):
    names, _, latitude, longitude, height = zip(*(row[:5] for row in rows_of("riga/coords.txt")))
    readings = imported("riga", POSITIONS=make.points(longitude, latitude, station=names, height=height)).table()
    assert readings.featureCount() == 53
    plain = run("adjustsurvey", INPUT=readings, **RIGA_BASE)
    on_ice = np.array([abs(each) > 0.02 for each in from_owner(plain, "riga/GoF2010.grav")])
    assert on_ice.sum() == 2
    assert "at station 10031702" in plain.warnings

    # The owner's weights, rejected readings, tare and drift, and the LaCoste's calibration with its periodic errors.
    variances = [*[1] * 4, *[5] * 7, *[1] * 11, *[0.5] * 3, 1, 1, *[4] * 14, 1.5, 1.5, *[0.5] * 10]
    calibration = [float(row[11]) for row in rows_of("riga/2010-03-17_G191.redu")[4:26]] + [0] * 31
    rows, provider, index = list(readings.getFeatures()), readings.dataProvider(), readings.fields().indexOf
    for row, variance, added in zip(rows, variances, calibration):
        changed = {index("sd"): 0.025 * variance**0.5, index("reading"): row["reading"] + added}
        provider.changeAttributeValues({row.id(): changed})
    provider.deleteFeatures([rows[10].id(), rows[15].id()])
    settings = {"KNOWN_SCALES": "36 = 0.9999024", "TARES": "G-191 2010-03-17 16:00", "METER_DEGREES": "G-191 = 2"}
    result = run("adjustsurvey", INPUT=readings, WEIGHTS=1, **settings, **RIGA_BASE)
    assert abs(from_owner(result, "riga/GoF2010.grav")).max() < 0.003


def test_almatys_scale_factors(make):
    table = [row.attributes() for row in QgsVectorLayer(shared("data/gravimeters/almaty/absolute.xlsx")).getFeatures()]
    gravity, _, h, a, b = np.array([row[1:6] for row in table], float).T
    ground, gradient = (gravity - a * h - b * h**2) / 1000, -(a + 0.21 * b) / 1000
    bases = make.points(0 * h, 0 * h, station=[row[0] for row in table], gravity=ground, gradient=gradient)
    settings = {"BASES": bases, "SCALE_FACTORS": True, "READINGS": "TEMPORARY_OUTPUT"}
    result = run("adjustsurvey", INPUT=imported("almaty").table(), **settings)
    scales = dict(zip(result.values("meter", "READINGS"), result.column("scale", "READINGS")))
    print(scales)
    assert scales == pytest.approx({"0527": 1.000226, "0528": 0.999666, "0531": 0.999642}, abs=2e-5)


def test_cage_reuses_numbers_on_its_lines(provider):
    gps = f"delimitedtext://file://{shared('data/gravimeters/cage/GPS.csv')}?xField=Lon&yField=Lat&crs=EPSG:4326"
    readings = imported("cage/CG-6_0452_CAGE.dat", POSITIONS=gps)
    heights = dict(zip(readings.values("station"), readings["height"]))
    assert (heights["1000"], heights["100/2001"], round(heights["200/2001"])) == (335, 379, 382)
    result = run("adjustsurvey", INPUT=readings.table(), BASE_STATION="1000", BASE_GRAVITY=979_400)
    assert np.median(result["sd"]) < 0.03


def test_two_burris_meters_agree(provider):
    found = []
    for name in ("B44", "B108"):
        readings = imported(f"burris/{name}_2017-12-05.txt").table()
        result = run("adjustsurvey", INPUT=readings, BASE_STATION="rg37", BASE_GRAVITY=0, FIND_TARES=True, OUTLIERS=1)
        found.append(dict(zip(result.values("station"), zip(result["gravity"], result["sd"]))))
    for station in ("rg26", "rg36", "rg57"):
        (one, one_sd), (other, other_sd) = (each[station] for each in found)
        assert abs(one - other) < 3 * np.hypot(one_sd, other_sd) < 0.03


def test_one_base_at_almaty_points_to_the_scale_and_not_the_clock(provider):
    readings = imported("almaty").table()
    warnings = run(
        "adjustsurvey", INPUT=readings, BASE_STATION=next(readings.getFeatures())["station"], BASE_GRAVITY=0
    ).warnings
    assert "SCALE_FACTORS" in warnings
    assert "time zone" not in warnings


def test_an_offset_that_the_meters_tide_speaks_against(provider):
    assert "enter 0" in imported("cage/CG-6_0452_CAGE.dat", UTC_OFFSET=8).warnings
