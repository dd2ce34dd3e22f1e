"""gravity:importgrid"""

import gzip
import struct
import zlib

import numpy as np
import pytest
from osgeo import gdal, osr
from scipy.io import netcdf_file

from gravity_plugin.core.errors import InputError
from gravity_plugin.formats.grids.files import read_grid_file

from ...support.ground import centres
from ...support.running import refusal, run
from ...support.shared import shared

VALUES = np.array([[1, 2, 3], [4, np.nan, -6]])
GRI = "35.0 35.5 51.0 52.0 0.5 0.5\n1 2 3\n4.0 9999.00-6.0\n"
GDF = """functional gravity_anomaly
unit mgal
gridstep 0.5
number_of_gridpoints 6
gapvalue 9999999.0
end_of_head ====
51.0 35.5 1
51.5 35.5 2
52.0 35.5 3
51.0 35.0 4
51.5 35.0 9999999.0000
52.0 35.0 -6
"""


def geosoft(kind="f4", order=1, degrees=0, blocks=0):
    dummy = {"f4": -1e32, "f8": -1e32, "i2": -32767, "u1": 255}[kind]
    raw = np.nan_to_num((VALUES[::-1] + 10) * 2, nan=dummy).astype(f"<{kind}")
    raw = raw if order == 1 else raw.T
    storage = (raw.itemsize + 1024 * bool(blocks), "uif".index(kind[0]), *raw.shape[::-1], order)
    header = struct.pack("<5i7d", *storage, 0.5, 0.5, 51, 35, degrees, -10, 2).ljust(512, b"\0")
    if not blocks:
        return header + raw.tobytes()
    parts = [bytes(16) + zlib.compress(part.tobytes()) for part in np.array_split(raw, blocks)]
    starts = 528 + 12 * blocks + np.cumsum([0, *map(len, parts[:-1])])
    return header + struct.pack(f"<4i{blocks}q{blocks}i", 0, 2, blocks, 1, *starts, *map(len, parts)) + b"".join(parts)


SAMPLES = {
    "gri": GRI.encode(),
    "gri in utf-16": GRI.replace("\n", "\r\n").encode("utf-16"),
    "gdf": GDF.encode(),
    "gdf packed": gzip.compress(GDF.encode()),
    "gdf from the south": (GDF[: GDF.index("51.0")] + "\n".join(GDF.splitlines()[:5:-1])).encode(),
    "float": geosoft(),
    "double in columns": geosoft("f8", -1),
    "short in blocks": geosoft("i2", blocks=2),
    "byte": geosoft("u1"),
}


def saved(make, data):
    path = make.folder / make.path(".grd")
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return str(path)


def nodes(result):
    return centres(result.grid().shape, gdal.Open(result.outputs["OUTPUT"]).GetGeoTransform())


def epsg(result):
    return osr.SpatialReference(gdal.Open(result.outputs["OUTPUT"]).GetProjection()).GetAuthorityCode(None)


@pytest.mark.parametrize("kind", SAMPLES)
def test_every_kind_gives_the_same_nodes(make, kind):
    result = run("importgrid", INPUT=saved(make, SAMPLES[kind]), CRS="EPSG:4326")
    assert result.grid() == pytest.approx(VALUES, nan_ok=True)
    assert np.array(nodes(result)) == pytest.approx(np.array(np.meshgrid([51, 51.5, 52], [35.5, 35])))


def test_a_turned_geosoft_grid_and_its_crs(make):
    path = saved(make, geosoft(degrees=90))
    result = run("importgrid", INPUT=path)
    assert np.array(nodes(result))[:, 1, 2] == pytest.approx([51, 36])
    assert "does not tell its CRS" in result.warnings
    (make.folder / f"{path}.xml").write_text('<projection type="PROJECTED" wellknown_epsg="32639"/>')
    assert epsg(run("importgrid", INPUT=path)) == "32639"


def test_gravsoft_in_utm_and_with_a_rounded_spacing(make):
    utm = saved(make, "3950000 3951000 500000 502000 1000 1000\n1 39\n1 2 3 4 5 6\n")
    assert epsg(run("importgrid", INPUT=utm)) == "32639"
    assert "not degrees" in refusal("importgrid", INPUT=utm, CRS="EPSG:4326")
    result = run("importgrid", INPUT=saved(make, "35 35 40 60 0.0083 0.0083\n" + "7 " * 2401))
    assert nodes(result)[0][0] == pytest.approx(40 + np.arange(2401) / 120)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GRI[:-16], "cut short"),
        (GRI.replace("2 3", "2 ***"), "Line 2 of"),
        ("-80 80 0 360 0.0001 0.0001\n1", "claims"),
        (GDF[:-13], "ends at line 11"),
        (GDF[:-4], "Line 12 of"),
        (geosoft()[:-1], "cut short"),
        (geosoft(blocks=2)[:-3], "cut short"),
        ("shopping list", "not a grid"),
        ("", "empty"),
    ],
    ids=range(9),
)
def test_bad_files(make, data, cause):
    assert cause in refusal("importgrid", INPUT=saved(make, data))


def test_any_damage_gives_a_grid_or_a_message(make):
    random, read = np.random.default_rng(0), 0
    for sample in [*SAMPLES.values()] * 100:
        data = bytearray(sample)
        for at in random.integers(0, len(data), 2) % (600 if random.random() < 0.5 else 80):
            data[at : at + 1] = bytes([random.choice([0, 255, 127, *b"019 -.\ne"])])
        try:
            grid = read_grid_file(saved(make, bytes(data)))
        except InputError:
            continue
        read += grid is not None and grid.values.ndim == 2 and np.isfinite(grid.transform).all()
    assert read > 100


@pytest.mark.parametrize("name", ["float", "compress"])
def test_geosofts_own_files(provider, name):
    result = run("importgrid", INPUT=shared(f"data/grids/geosoft-{name}.grd"))
    with netcdf_file(shared("data/grids/geosoft-expected.nc"), mmap=False) as file:
        expected = {key: each[:] for key, each in file.variables.items()}
    x, y = nodes(result)
    assert (x[0] == expected.pop("easting")).all()
    assert (y[::-1, 0] == expected.pop("northing")).all()
    assert result.grid()[::-1] == pytest.approx(expected.popitem()[1], abs=1e-5, nan_ok=True)


def test_the_other_real_samples(provider):
    dem = run("importgrid", INPUT=shared("data/grids/gravsoft-dem.gri"))
    assert (dem.grid().shape, dem.grid()[0, 0], epsg(dem)) == ((42, 36), 2159, "4326")
    assert np.array(nodes(dem))[:, -1, -1] == pytest.approx([-105.0375, 31.52916667], abs=1e-9)
    with_height = run("importgrid", INPUT=shared("data/grids/icgem-with-height.gdf"), OUTPUT_HEIGHT="TEMPORARY_OUTPUT")
    assert (with_height.grid()[0, 1], with_height.grid("OUTPUT_HEIGHT")[0, 1]) == (1, 180)
    assert run("importgrid", INPUT=shared("data/models/egm96-icgem-gravity.gdf")).grid()[0, 0] == pytest.approx(
        983208.154488, abs=1e-6
    )
    path = shared("data/grids/surfer7-with-blanks.grd")
    theirs = gdal.Open(path).ReadAsArray()
    assert run("importgrid", INPUT=path).grid() == pytest.approx(np.where(theirs > 1e30, np.nan, theirs), nan_ok=True)


def test_a_gmt_grid_in_degrees_is_on_wgs_84(make):
    result = run("importgrid", INPUT=make.netcdf({"lat": [35, 35.5], "lon": [51, 51.5, 52]}, {"z": VALUES}))
    assert (gdal.Open(result.outputs["OUTPUT"]).GetSpatialRef().GetAuthorityCode(None), result.warnings) == ("4326", "")
