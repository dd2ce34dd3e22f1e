"""A made-up airborne survey over a random field of plane waves, each of which decays exactly with height."""

import numpy as np
from scipy import linalg, special

PLANE = "+proj=aeqd +lat_0=38 +lon_0=-105 +datum=WGS84"
GROUND = 2300.0


class Simulation:
    """Wavelengths of 18 to 111 km, 18 mGal SD on the ground; lines 10 km apart at 5.4 to 7.6 km, a point every 2 km."""

    def __init__(self, seed, side=300e3, step=2e3, targets=500, waves=1500):
        self.random = random = np.random.default_rng(seed)
        self.k = 2 * np.pi / np.exp(random.uniform(np.log(18e3), np.log(111e3), waves))
        self.azimuth, self.phase = random.uniform(0, 2 * np.pi, (2, waves))
        self.amplitude = 18 * np.sqrt(2 / waves)
        x, y = np.meshgrid(np.arange(0, side + 1, step) - side / 2, np.arange(0, side + 1, 10e3) - side / 2)
        z = random.uniform(5600, 7400, (len(x), 1)) + 200 * np.sin(x / 40e3 + y)
        self.flight = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
        x, y = random.uniform(-side / 2 + 20e3, side / 2 - 20e3, (2, targets))
        self.targets = np.column_stack([x, y, GROUND + 400 * np.sin(x / 30e3) * np.cos(y / 45e3)])
        self.clean, self.truth = self.field(self.flight), self.field(self.targets)
        self.unit_noise = random.normal(size=len(self.flight))

    def field(self, places):
        east, north, values = self.k * np.sin(self.azimuth), self.k * np.cos(self.azimuth), []
        for x, y, z in (part.T[..., None] for part in np.array_split(places, len(places) // 2000 + 1)):
            values.append((np.cos(x * east + y * north + self.phase) * np.exp(-self.k * (z - GROUND))).sum(axis=1))
        return self.amplitude * np.concatenate(values)

    def lonlat(self, places):
        # The core's tests run without GDAL.
        from .making import project

        return project(places[:, 0], places[:, 1], PLANE, "EPSG:4326")

    def limit(self, noise):
        """The SD of the error of collocation with the true covariance, which no method beats on average."""
        k = 2 * np.pi / np.exp(np.log(18e3) + (np.arange(120) + 0.5) / 120 * np.log(111 / 18))
        distances, sums = np.arange(0, 450e3, 100.0), np.arange(-2000, 12e3, 20.0)
        table = 18**2 / len(k) * special.j0(np.outer(distances, k)) @ np.exp(-np.outer(k, sums))

        def between(one, other):
            from scipy import ndimage, spatial

            place = [
                spatial.distance.cdist(one[:, :2], other[:, :2]) / 100,
                (one[:, 2:] + other[:, 2] - 2 * GROUND + 2000) / 20,
            ]
            return ndimage.map_coordinates(table, place, order=1)

        matrix = between(self.flight, self.flight) + noise**2 * np.eye(len(self.flight))
        weights = linalg.cho_solve(linalg.cho_factor(matrix), self.clean + noise * self.unit_noise)
        return float(np.std(between(self.targets, self.flight) @ weights - self.truth))
