"""The example's data as files, and for each algorithm and model a small job on them."""

from .running import run

FILES = {
    "OUTPUT": "stations.gpkg",
    "OUTPUT_DEM": "dem.tif",
    "OUTPUT_METER": "meter.txt",
    "OUTPUT_FLIGHTS": "flights.gpkg",
    "OUTPUT_WORLD": "world.tif",
    "OUTPUT_MODEL": "model.gfc",
}


def example_files(folder):
    """Return the paths by their stems, and the base's gravity."""
    made = run("example", **{key: str(folder / name) for key, name in FILES.items()}).outputs
    return {name.split(".")[0]: made[key] for key, name in FILES.items()} | {"base": made["BASE_GRAVITY"]}
