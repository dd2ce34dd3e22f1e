"""A made-up airborne survey over a random field of plane waves, each of which decays exactly with height."""

import numpy as np
from scipy import interpolate, linalg, ndimage, spatial, special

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
        matrix = true_covariance(self.flight, self.flight) + noise**2 * np.eye(len(self.flight))
        weights = linalg.cho_solve(linalg.cho_factor(matrix), self.clean + noise * self.unit_noise)
        return float(np.std(true_covariance(self.targets, self.flight) @ weights - self.truth))


def true_covariance(one, other):
    k = 2 * np.pi / np.exp(np.log(18e3) + (np.arange(120) + 0.5) / 120 * np.log(111 / 18))
    distances, sums = np.arange(0, 500e3, 100.0), np.arange(-2000, 12e3, 20.0)
    table = 18**2 / len(k) * special.j0(np.outer(distances, k)) @ np.exp(-np.outer(k, sums))
    place = [
        spatial.distance.cdist(one[:, :2], other[:, :2]) / 100,
        (one[:, 2:] + other[:, 2] - 2 * GROUND + 2000) / 20,
    ]
    return ndimage.map_coordinates(table, place, order=1)


def low_passed(values, seconds, kind="Butterworth", blue=0):
    """Filter rows of one sample a second, so that a period of `seconds` keeps half its amplitude.

    `blue` makes the power rise with frequency first, as that of an aircraft's accelerations does.
    """
    ratio = np.fft.rfftfreq(values.shape[-1]) * seconds
    response = {
        "Butterworth": 1 / (1 + ratio**8),
        "Gaussian": 0.5 ** (ratio**2),
        "cosine": 0.5 + 0.5 * np.cos(np.pi * (ratio - 0.5).clip(0, 1)),
        "RC": (1 + 0.26 * ratio**2) ** -3,
        "boxcar": np.sinc(0.603 * ratio),
    }[kind]
    return np.fft.irfft(np.fft.rfft(values) * response * np.sqrt(1 + blue * ratio.clip(0, 1.5) ** 2), values.shape[-1])


class Flown(Simulation):
    """The same field as a contractor delivers it: flown at 100 m/s, low-passed along the lines, and rounded.

    As in real repeats after a 100 s filter, 0.45 of the noise is a bias for each line, and the rest has an
    autocorrelation of about 0.9, 0.65, 0.3, 0 and −0.3 at 10, 20, 30, 40 and 60 s. Ties run north.
    """

    def __init__(self, seed, seconds=100, kind="Butterworth", noise=1.0, side=300e3, ties=0, every=1, blue=4, **others):
        super().__init__(seed, side, 10e3, **others)
        random, rows, margin = self.random, int(side // 10e3) + 1, 400
        along = np.arange(-margin, side // 100 + margin + 1) * 100.0 - side / 2
        offsets = np.append(np.arange(rows) * 10e3, (np.arange(ties) + 0.5) * side / max(ties, 1) + 30) - side / 2
        x, y = np.meshgrid(along, offsets)
        z = random.uniform(5600, 7400, (len(x), 1)) + 200 * np.sin(x / 40e3 + y)
        x[rows:], y[rows:] = y[rows:].copy(), x[rows:].copy()
        places, inner = np.stack([x, y, z], axis=-1), np.s_[:, margin:-margin:every]
        # The field is smooth, so every tenth sample fixes it.
        coarse = self.field(places[:, ::10].reshape(-1, 3)).reshape(len(x), -1)
        signal = low_passed(interpolate.CubicSpline(along[::10], coarse, axis=1)(along), seconds, kind)[inner]
        errors = low_passed(random.normal(size=x.shape), seconds, kind, blue)[inner]
        self._places, self._filter, self._blue = places, (seconds, kind), blue
        self.bias = 0.45 * noise * random.normal(size=len(x))
        self.flight, self.clean = places[inner].reshape(-1, 3), signal.ravel()
        self.line = np.repeat(np.arange(len(x)), signal.shape[1])
        self.values = np.round(self.clean + 0.89 * noise * errors.ravel() / errors.std() + self.bias[self.line], 2)

    def best_error(self):
        """The RMS error of collocation with the true covariance, filter and noise of 1 mGal, on every 20th sample."""
        lines, count = self._places.shape[:2]
        impulse, index = np.eye(1, count)[0], np.arange(count)
        taken, knots = index[400:-400:20], index[200:-200:20]
        smoothing = 20 * low_passed(impulse, *self._filter)[taken[:, None] - knots]
        noise = low_passed(low_passed(impulse, *self._filter, self._blue), *self._filter, self._blue)
        noise = 0.89**2 * noise[taken[:, None] - taken] / noise[0] + 0.45**2 + 0.02**2 * np.eye(len(taken))
        places, operator = self._places[:, knots].reshape(-1, 3), np.kron(np.eye(lines), smoothing)
        matrix = operator @ true_covariance(places, places) @ operator.T + np.kron(np.eye(lines), noise)
        weights = operator.T @ linalg.solve(matrix, self.values.reshape(lines, -1)[:, ::20].ravel(), assume_a="sym")
        return float(np.sqrt(np.mean((true_covariance(self.targets, places) @ weights - self.truth) ** 2)))
