"""Grids of the gravity of two layers of point masses, summed in space."""

import numpy as np

from .ground import centres
from .making import project

#: A CRS, a grid's middle in it, and the cell sides there that are about 1 km.
FRAMES = {
    "projected": ("EPSG:32633", (500e3, 5000e3), (1000, 1000)),
    "geographic": ("EPSG:4326", (180, 60), (0.018, 0.009)),
    "oblong cells": ("EPSG:4326", (20, -45), (0.009, 0.009)),
}


def layer_of_masses(x, y, depth, random, count):
    """Return a field with an SD of 1 at x and y in km. The masses reach beyond the grid."""
    field, reach = np.zeros(x.shape, np.float32), 3 * depth
    east, north = (random.uniform(axis.min() - reach, axis.max() + reach, count).tolist() for axis in (x, y))
    x, y = x.astype(np.float32), y.astype(np.float32)
    for one, other, mass in zip(east, north, random.normal(size=count).tolist()):
        square = (x - one) ** 2 + (y - other) ** 2 + depth**2
        field += mass / (square * np.sqrt(square))
    return field.astype(float) / field.std()


def planted(frame, depths, seed, side=200, count=600):
    """Return a clean field in mGal; the same with noise, a trend and blank corners; and their transform and CRS."""
    crs, (east, north), (across, down) = FRAMES[frame]
    transform = (east - side * across / 2, across, 0, north + side * down / 2, 0, -down)
    (longitude,), (latitude,) = project([east], [north], crs, "EPSG:4326")
    plane = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
    x, y = project(*(axis.ravel() for axis in centres((side, side), transform)), crs, plane).reshape(2, side, -1) / 1000
    random, (row, column) = np.random.default_rng(seed), np.indices((side, side)) / side
    clean = sum(sd * layer_of_masses(x, y, depth, random, count) for sd, depth in zip((10, 1.5), depths))
    spoiled = clean + random.normal(0, 0.1, x.shape) + 0.5 * x - 0.3 * y + 30 * np.sin((x + y) / 150 + 1) - 100
    return clean, np.where((row + column < 0.3) | (column - row > 0.7), np.nan, spoiled), transform, crs
