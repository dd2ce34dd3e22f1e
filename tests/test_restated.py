"""One survey and its DEM, restated at random, give the same anomaly within 5 µGal, or a message."""

import random

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from .support.files import saved
from .support.ground import centres, rough
from .support.making import project, reference
from .support.running import run
from .support.trials import trials

UTM, SHAPE, TRANSFORM = "EPSG:32613", (120, 130), (496_000, 60, 0, 4_210_000, 0, -60)
#: The same plane, with its origin 100 km farther west.
IN_FEET = "+proj=tmerc +lon_0=-105 +k=0.9996 +x_0=600000 +datum=WGS84 +units=ft"
US_FOOT = 1200 / 3937
#: By name: the unit in metres and with its sign, whether it is ellipsoidal, and a vertical CRS that says so.
HEIGHTS = {
    "m": (1, False, 5703),
    "ft": (0.3048, False, 8228),
    "US survey foot": (US_FOOT, False, 6360),
    "depth": (-1, False, 5715),
    "ellipsoidal": (1, True, None),
}
UNIT_OPTIONS = {"ft": 1, "US survey foot": 2}
#: These may drop a declaration. A run must then say that something is wrong.
FORGETFUL = (".shp", ".geojson", ".img", ".asc", ".nc")


def geoid_at(x, y):
    return -21 + 8 * (x + 105) - 5 * (y - 38)


def crs_with(horizontal, kind):
    _, is_ellipsoidal, vertical = HEIGHTS[kind]
    crs = reference(horizontal)
    if is_ellipsoidal:
        crs.PromoteTo3D()
    else:
        crs.SetCompoundCS("compound", reference(horizontal), reference(f"EPSG:{vertical}"))
    return crs.ExportToWkt(["FORMAT=WKT2"])


def restated(heights, lonlat, kind):
    unit, is_ellipsoidal, _ = HEIGHTS[kind]
    return (heights + geoid_at(*lonlat) * is_ellipsoidal) / unit


def station_settings(make, chooser, lonlat, heights, gravity):
    """Return the settings, and whether the files are sure to tell all."""
    crs = chooser.choice(["EPSG:4326", UTM, "EPSG:3857", "EPSG:32612", IN_FEET])
    kind, suffix = chooser.choice(list(HEIGHTS)), chooser.choice([".gpkg", ".gpkg", ".shp", ".geojson", ".fgb"])
    is_declared, option = kind == "depth" or chooser.random() < 0.6, chooser.randrange(5)
    values, gravity = restated(heights, lonlat, kind), gravity * (1, 1e-5, 1e-3, 1e3, 10)[option]
    in_z = is_declared or chooser.random() < 0.5
    layer = make.points(
        *project(*lonlat, "EPSG:4326", crs), z=values if in_z else None, h=values, gravity=gravity, n=range(len(values))
    )
    settings = {
        "INPUT": saved(layer, make.path(suffix), crs_with(crs, kind) if is_declared else crs),
        "HEIGHT_FIELD": chooser.choice([None, "h"]) if in_z else "h",
        "GRAVITY_UNIT": option,
    }
    if not is_declared:
        settings |= {"HEIGHT_UNIT": UNIT_OPTIONS.get(kind, 0), "HEIGHT_KIND": int(kind == "ellipsoidal")}
    return settings, suffix not in FORGETFUL


def dem_settings(make, chooser, ground):
    kind, suffix = chooser.choice(list(HEIGHTS)), chooser.choice([".tif", ".tif", ".vrt", ".gpkg", ".img", ".nc"])
    ways = ["crs", *["unit"] * (kind in UNIT_OPTIONS), *["setting"] * (kind != "depth")]
    way, scale = chooser.choice(ways), chooser.choice([1, 1, 0.3048])
    horizontal = UTM if scale == 1 else IN_FEET
    lonlat = project(*(axis.ravel() for axis in centres(SHAPE, TRANSFORM)), UTM, "EPSG:4326").reshape(2, *SHAPE)
    values, tiles, overlap = restated(ground, lonlat, kind), [], chooser.randrange(2)
    rows, columns = ([0, *sorted(chooser.sample(range(5, n - 5), chooser.randrange(2))), n] for n in SHAPE)
    for top, bottom in zip(rows, rows[1:]):
        for left, right in zip(columns, columns[1:]):
            x, step, _, y, *_ = np.divide(TRANSFORM, scale)
            transform = (x + (scale != 1) * 100e3 / scale + left * step, step, 0, y - top * step, 0, -step)
            part = values[top : bottom + overlap, left : right + overlap]
            plain = make.raster(part, transform, None, unit=kind if way == "unit" else None)
            # GDAL 3.12 aborts on writing a projected 3-D CRS to netCDF.
            is_stated = way == "crs" and (kind, suffix) != ("ellipsoidal", ".nc")
            crs = crs_with(horizontal, kind) if is_stated else reference(horizontal).ExportToWkt()
            gdal.Translate(tile := make.path(suffix), plain, outputSRS=crs)
            tiles.append(tile)
    chooser.shuffle(tiles)
    if chooser.random() < 0.3:
        gdal.BuildVRT(mosaic := make.path(".vrt"), tiles)
        tiles = [mosaic]
    settings = {"DEMS": tiles}
    if way == "setting":
        settings |= {"DEM_UNIT": 1 + UNIT_OPTIONS.get(kind, 0), "DEM_HEIGHT_KIND": 2 * (kind == "ellipsoidal")}
    return settings, suffix not in FORGETFUL


@pytest.mark.parametrize("seed", range(trials(2)))
def test_the_anomaly_does_not_depend_on_how_it_is_stated(make, seed):
    chooser, ground = random.Random(seed), 900 + rough(SHAPE, 80, 0)
    j, i = np.random.default_rng(0).integers(35, 85, (2, 12))
    lonlat = project(*(axis[j, i] + 11 for axis in centres(SHAPE, TRANSFORM)), UTM, "EPSG:4326")
    heights, gravity = ground[j, i] + 1, 979_750.0 + j
    cells = (-105.5, 0.1, 0, 38.5, 0, -0.1)
    common = {"GEOID": make.raster(geoid_at(*centres((10, 10), cells)), cells), "RADIUS": 2000}
    plain = {
        "INPUT": make.points(*lonlat, height=heights, gravity=gravity),
        "DEMS": [make.raster(ground, TRANSFORM, UTM)],
    }
    expected = run("bouguer", **plain, **common)
    assert not expected.warnings
    for _ in range(12):
        (stations, told), (dems, told_too) = (
            station_settings(make, chooser, lonlat, heights, gravity),
            dem_settings(make, chooser, ground),
        )
        try:
            result = run("bouguer", **stations, **dems, **common)
            error, message = (
                abs(result["bouguer"] - expected["bouguer"][result["n"].astype(int)]).max(),
                result.warnings,
            )
        except QgsProcessingException as refusal:
            error, message = np.inf, str(refusal)
        print(f"restated: {error:.5f} {message[:150]!r}")
        assert "Traceback" not in message
        assert error < 0.005 or (message and not (told and told_too)), (stations, dems, error, message)
