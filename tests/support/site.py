"""One small site, and for every algorithm a job on it, so that a kind of input can be tried on them all."""

import os
from dataclasses import dataclass, field

import numpy as np
import pytest
from osgeo import gdal

from gravity_plugin.algorithms import ALGORITHMS
from gravity_plugin.core.anomalies.normal_gravity import GRS80

from .fieldwork import CG6, fieldwork
from .ground import centres, rough
from .making import project
from .mirror import EGM2008, Mirror
from .running import run
from .trials import trials

SIDE, STEP = 160, 0.001
GFC = "earth_gravity_constant 3.986e14\nradius 6378137\nmax_degree 2\nend_of_head\n" + "".join(
    f"gfc {n} {m} {(1, 0, -4.8417e-4)[n] * (m == 0)} 0\n" for n in range(3) for m in range(n + 1)
)


@dataclass(frozen=True)
class Job:
    """`points` are the parameters that take the stations, and `rasters` maps others to the site's rasters."""

    settings: dict
    points: tuple = ("INPUT",)
    rasters: dict = field(default_factory=dict)
    #: The stations' field that it cannot do without, and the field, number or raster that stands for its result.
    needs: str = "value"
    result: str = "OUTPUT"


HEIGHT, VALUE, DEMS = {"HEIGHT_FIELD": "height"}, {"VALUE_FIELD": "value"}, {"DEMS": "dem"}
NEAR = {**HEIGHT, "RADIUS": 1500}
DOWN = {**VALUE, **HEIGHT, "TARGET_HEIGHT_FIELD": "low", "NOISE": 0.1}
MOHO = {"SEISMIC_FIELD": "depth", "PASS_KM": 9, "STOP_KM": 6, "DEPTH_KM": 3}
JOBS = {
    "bouguer": Job(NEAR, rasters={**DEMS, "GEOID": "field"}, needs="gravity", result="bouguer"),
    "freeair": Job(HEIGHT, rasters={"GEOID": "field"}, needs="gravity", result="disturb"),
    "terrain": Job(NEAR, rasters=DEMS, needs="height", result="topo_eff"),
    "sphericalbouguer": Job(HEIGHT, rasters=DEMS, needs="gravity", result="bouguer_sp"),
    "isostatic": Job(
        {**NEAR, "BOUGUER_FIELD": "value", "MODELS": [0, 3]},
        rasters={**DEMS, "MOHO": "depth"},
        needs="height",
        result="moho_iso",
    ),
    "rtm": Job(NEAR, rasters={**DEMS, "REFERENCE": "depth"}, needs="height", result="rtm_eff"),
    "masslayer": Job(
        {**NEAR, "BOTTOM_VALUE": -4000, "CONTRAST_VALUE": 300},
        rasters={"TOP": "dem"},
        needs="height",
        result="layer_eff",
    ),
    "density": Job({**NEAR, "VALUE_FIELD": "free_air", "TREND": 2}, rasters=DEMS, needs="free_air", result="topo_eff"),
    "gaussian": Job({**VALUE, "RADIUS_KM": 2}, result="regional"),
    "spectrum": Job({"VALUE_FIELDS": ["value"], "SHORTEST_KM": 3, "LONGEST_KM": 7, "FREQUENCIES": 8}, result="value"),
    "modelpoints": Job(HEIGHT, needs="height", result="ggm_g"),
    "grid": Job(VALUE, result="CV_RMS"),
    "compare": Job(VALUE, ("POINTS",), {"INPUT": "field"}, result="diff"),
    "mohoparker": Job(MOHO, ("SEISMIC",), {"INPUT": "field"}, "depth", "SEISMIC_SD"),
    "mohoregion": Job(
        {**MOHO, "SEISMIC_USE": 0, "DEPTH_KM": 12}, ("SEISMIC",), {"INPUT": "field", **DEMS}, "depth", "SEISMIC_SD"
    ),
    "mohovmm": Job(MOHO, ("SEISMIC",), {"INPUT": "field"}, "depth", "SEISMIC_SD"),
    "collocation": Job({**DOWN, "COVARIANCE": 1}, ("INPUT", "TARGETS"), result="continued"),
    "poisson": Job({**DOWN, "CELL_KM": 0.5}, ("INPUT", "TARGETS"), result="continued"),
    "covariance": Job({**VALUE, **HEIGHT, "NOISE": 0.1}, result="C0"),
    "thinlines": Job({**VALUE, **HEIGHT, "LINE_FIELD": "line", "SPACING": 2500}, result="value"),
    "crossovers": Job({**VALUE, **HEIGHT, "LINE_FIELD": "track"}, result="RMS"),
    "levellines": Job({**VALUE, **HEIGHT, "LINE_FIELD": "track"}, result="levelled"),
    "eotvos": Job({**HEIGHT, "LINE_FIELD": "line", "TIME_FIELD": "seconds"}, needs="seconds", result="eotvos"),
    "importgravimeter": Job(HEIGHT, ("POSITIONS",), needs="height", result="height"),
    "terraingrid": Job({"RADIUS": 1500}, (), DEMS),
    "modelgrid": Job({"RADIUS": 1500, "QUANTITY": 4, "MATCH_MODEL": False, "HEIGHT": 3000}, (), DEMS),
    "interface": Job({"DEPTH_KM": 3}, (), {"INPUT": "depth"}),
    "continuegrid": Job({}, (), {"INPUT": "field"}),
    "gridfilter": Job({}, (), {"INPUT": "field"}),
    "trend": Job(VALUE, result="residual"),
    "gridspectrum": Job({}, (), {"INPUT": "dem"}, result="DEPTH_1_KM"),
    "adjustsurvey": Job({}, (), result="gravity"),
    "importtable": Job({}, (), result="height"),
    "importgrid": Job({}, ()),
    "getdem": Job({"RADIUS": 1500, "FINE_DEM": 3}, ()),
    "getmodel": Job({}, (), result=""),
    "example": Job({}, (), result="gravity"),
}


# sphericalbouguer reads its stations and its DEMs by the same steps as bouguer, and takes ten times as long.
QUICK = {name: job for name, job in JOBS.items() if name != "sphericalbouguer" or trials(1) > 1}


def taking(*keys):
    names = [each.NAME for each in ALGORITHMS if set(keys) <= {one.name() for one in each().parameters()}]
    return pytest.mark.parametrize("name", [name for name in names if name in QUICK and name != "adjustsurvey"])


with_points = pytest.mark.parametrize("name", [name for name, job in QUICK.items() if job.points])
with_rasters = pytest.mark.parametrize("name", [name for name, job in QUICK.items() if job.rasters])
with_dems = pytest.mark.parametrize(
    "name", [name for name, job in QUICK.items() if "DEMS" in job.rasters and "moho" not in name]
)


class Site:
    """A hundred stations within 4 km of a place, and rasters round them: in degrees, or in metres at a pole."""

    def __init__(self, make, longitude=-105.0, latitude=38.0):
        self.make, self.middle, plane = (
            make,
            (longitude, latitude),
            f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84",
        )
        self.crs, (x, y), step = (plane, (0, 0), 100) if latitude == 90 else ("EPSG:4326", self.middle, STEP)
        self.transform = (x - SIDE / 2 * step, step, 0, y + SIDE / 2 * step, 0, -step)
        row, column = np.indices((SIDE, SIDE))
        waves = np.round(5 * np.sin(column / 17) * np.cos(row / 23), 3)
        self.grids = {"dem": 900 + rough((SIDE, SIDE), 60, 0), "field": waves, "depth": np.round(3 + waves / 50, 3)}
        random = np.random.default_rng(0)
        j, i = 44 + 8 * np.indices((10, 10)).reshape(2, -1) + random.integers(-2, 3, (2, 100))
        self.x, self.y = project(*(axis[j, i] for axis in centres((SIDE, SIDE), self.transform)), self.crs, "EPSG:4326")
        height, value = self.grids["dem"][j, i] + 0.5, np.round(waves[j, i] + random.normal(0, 0.1, 100), 2)
        self.columns = {
            "station": [str(100 + number) for number in range(100)],
            "height": height,
            "low": height - 100,
            "value": value,
            "free_air": np.round(0.11 * height + value, 2),
            "gravity": np.round(GRS80.gravity(self.y, height) * 1e5 + 0.11 * height + value, 2),
            "depth": np.round(3 + value / 9, 2),
            "line": np.arange(100) // 10,
            "track": [{2: "T"}.get(each % 10, {3: "A", 6: "B"}.get(each // 10)) for each in range(100)],
            "seconds": np.arange(100) * 97.5,
        }

    def points(self, x=None, y=None, crs="EPSG:4326", z=None, **changes):
        return self.make.points(
            self.x if x is None else x, self.y if y is None else y, crs, z, **{**self.columns, **changes}
        )

    def raster(self, values):
        return self.make.raster(values, self.transform, self.crs)

    def saved(self, text):
        path = self.make.folder / self.make.path(".txt")
        path.write_text(text)
        return str(path)

    def parameters(self, name, points=None, raster=None, **changes):
        """`raster` makes a layer or a path, or a list of them, from a grid's values."""
        job = JOBS[name]
        found = dict.fromkeys(job.points, self.points() if points is None else points) | job.settings
        for key, grid in job.rasters.items():
            made = (raster or self.raster)(self.grids[grid])
            found[key] = [made] if key == "DEMS" and not isinstance(made, list) else made
        if name == "sphericalbouguer":
            found["DEMS"].append(self.make.raster(np.full((18, 36), 900.0), (-180, 10, 0, 90, 0, -10)))
        if name in ("modelpoints", "modelgrid"):
            found["MODEL"] = self.saved(GFC)
        if name in ("terraingrid", "modelgrid"):
            x, y = self.middle
            found |= {"EXTENT": f"{x - 0.042},{x + 0.042},{y - 0.042},{y + 0.042} [EPSG:4326]", "CELL_SIZE": 0.007}
        if name in ("getdem", "getmodel"):
            mirror = Mirror(self.make)
            for west in (-120, -105):
                mirror.etopo(west, 45, np.add)
            mirror.put(EGM2008, GFC.encode())
            found |= {"MIRROR": str(mirror.folder), "FOLDER": str(self.make.folder / "downloads")}
            found |= {"EXTENT": "-105.1,-104.9,37.9,38.1 [EPSG:4326]"} if name == "getdem" else {}
        if name == "adjustsurvey":
            found |= {"INPUT": (work := fieldwork()).layer(self.make), **work.base()}
        texts = {
            "importgravimeter": CG6,
            "importtable": "lon,lat,height\n10,45,7.5\n",
            "importgrid": "37 39 -106 -104 2 2 1 2 3 4",
        }
        return found | ({"INPUT": self.saved(texts[name])} if name in texts else {}) | changes

    def as_files(self, name):
        """Return the parameters with a GeoPackage in place of each memory layer."""
        import processing

        def saved(layer):
            return processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": self.make.path(".gpkg")})["OUTPUT"]

        return {key: saved(each) if hasattr(each, "fields") else each for key, each in self.parameters(name).items()}

    def run(self, name, **given):
        return run(name, **self.parameters(name, **given))

    def values(self, name, result):
        """Return what stands for a result: a field, a number, or a raster's values at the stations."""
        key = JOBS[name].result
        if not key:
            return np.array([os.path.getsize(result.outputs["OUTPUT"])], float)
        if key != "OUTPUT":
            return (
                np.array([result.outputs[key]], float)
                if key.isupper()
                else np.array([np.nan if not each and each != 0 else float(each) for each in result.values(key)])
            )
        dataset = gdal.Open(result.outputs[key])
        x, y = project(self.x + 1e-5, self.y + 1e-5, "EPSG:4326", dataset.GetProjection())
        transform = dataset.GetGeoTransform()
        inverse, x = gdal.InvGeoTransform(transform), (x - transform[0] + 180) % 360 - 180 + transform[0]
        column, row = np.array([gdal.ApplyGeoTransform(inverse, *place) for place in zip(x, y)], int).T
        return result.grid()[row, column]

    def found(self, name, **given):
        return self.values(name, self.run(name, **given))
